"""Which cells are filled: the land, a mask, and a swath's outline."""

import numpy as np

from tests import files, series
from tests.files import FIXED, SST, cloudy, load, sea
from tests.series import NOTHING, seen


def test_land_stays_empty_but_for_what_was_observed_there(mra):
    lon, lat = -11 + 0.1 * np.arange(30), 38.8 + 0.1 * np.arange(24)  # off Portugal
    values = np.where(lon < -9.6, cloudy(sea()), np.nan)
    values[3, 25] = 21
    mra(
        "fill",
        files.grid("coast.nc", values, lon=lon, lat=lat),
        "-o",
        "out.nc",
        output__keep_observed=True,
    )
    result = load("out.nc")
    assert (result.sst_source[3, 25], result.sst[3, 25]) == (1, 21)
    assert result.sst[4:15, 24:].isnull().all()
    assert (result.sst_source[8:15, 10:14] == 2).all()
    np.testing.assert_array_equal(
        result.sst.values[np.isfinite(values)], values[np.isfinite(values)]
    )


def test_a_mask_file_limits_the_fill(mra):
    files.grid("mask.nc", (np.indices((24, 30))[1] < 14).astype("i1"), "mask")
    mra(
        "fill",
        files.grid("scene.nc"),
        "-o",
        "out.nc",
        input__mask={"file": "mask.nc"},
        covariance=FIXED,
    )
    np.testing.assert_array_equal(
        load("out.nc").sst_source[10, 9:19], [1, 2, 2, 2, 2, 0, 0, 0, 0, 1]
    )


def test_an_empty_day_keeps_the_files_own_mask(mra):
    mask = np.ones(series.SHAPE, "i1")
    mask[:4] = 0
    values = {step: np.where(mask, seen(step), np.nan) for step in range(4)} | {2: NOTHING}
    mra("fill", series.stack(steps=range(4), changed=values, more={"mask": (mask, {})}))
    assert (load("filled.nc").sst.notnull() == mask).all()


def test_cells_far_outside_a_swath_stay_empty(mra):
    along, across = np.indices((24, 30))
    files.l2p("a.nc", cloudy(sea()), (-40 + 0.1 * (across + along), 30 + 0.1 * (along - across)))
    mra("fill", "a.nc", covariance=FIXED)
    source = load("filled.nc")[f"{SST}_source"].squeeze()
    assert source[0, 0] == source[-1, -1] == 0
    assert source.sel(lon=-37.5, lat=29.7, method="nearest") == 2
    mra("fill", "a.nc", covariance=FIXED, output__extent="all")
    assert load("filled.nc")[SST].notnull().all()
