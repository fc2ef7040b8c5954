# The taper full-scale approximation (M = 1): one set of knots, then one tapered remainder.
# J is left open, so the second level is made fine enough to resolve the data.
input:
  files: ../sample_data/simulated_sst.nc
covariance:
  family: exponential
approximation:
  variant: taper
  r0: 36
  M: 1
  accuracy: high  # wider tapers, without which two levels cannot bridge a large gap
output:
  model: ../output/full_scale_taper.json
  grid: ../output/full_scale_taper.nc
