# Written for release 0.1.0, on simulated data. Never edit this folder.
input:
  files: in.nc
