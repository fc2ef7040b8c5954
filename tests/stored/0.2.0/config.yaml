# Written for release 0.2.0, on simulated data. Never edit this folder.
# The inputs of December were deleted, so the nightly state alone remembers them.
input:
  files:
    - {file: 'in/a{date:%Y%m%d}.nc', sensor: first}
    - {file: 'in/b{date:%Y%m%d}.nc', sensor: second, variable: temperature, units: K}
output:
  model: model.json
  grid: 'out/{date:%Y%m%d}.nc'
nightly:
  state: state
  drift: 1
