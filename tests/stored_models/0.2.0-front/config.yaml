# Written for release 0.2.0, on simulated data. Never edit this folder.
input:
  files: in.nc
