# A Level-4 analysis every morning. Copy this beside your data, and see docs/operations.md.
#   30 5 * * *  /opt/mra/bin/mra nightly /srv/sst/nightly.yaml --quiet
input:
  files: 'incoming/*{date:%Y%m%d}*.nc' # every granule of the day being filled
  region: [-19, -11, 25, 31]           # fixes the grid, whatever each day's passes cover
time:
  history: auto                        # the 30 days before inform each day
  window: [1, 0]                       # so one night without a file still gets its map
nightly:
  refit_days: 7                        # fit again this often,
  drift: 0.02                          # or sooner if the old parameters lose this much
  least_pixels: 200                    # a thinner day keeps the last good parameters
  catch_up_days: 7                     # look this far back for missed nights and late files
  fill_missing_days: true              # false: a day with no file fails, so cron mails you
output:
  grid: 'analyses/{date:%Y%m%d%H%M%S}-MRA-L4_GHRSST-SSTblend-MRA-REG-v02.0-fv01.0.nc'
  format: ghrsst_l4
  attributes:                          # only you know these
    institution: Your institution
    license: Your licence
