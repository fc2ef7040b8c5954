# Written for release 0.2.0, on simulated data. Never edit this folder.
input:
  files:
  - file: in.nc
    sensor: first
  - file: second.nc
    sensor: second
  - file: buoy.csv
    noise: 0.1
    sensor: buoy
