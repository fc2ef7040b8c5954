"""From a step's granules to its scene: empty granules, one unit, and the time window."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from tests import files, series
from tests.files import FIXED, LAT, LON, cloudy, load, sea
from tests.nights import deliver, true_day
from tests.series import DAY_4, NOTHING


def test_empty_granules_are_skipped(mra):
    files.l2p("good.nc", cloudy(sea()))
    files.l2p("fill.nc", np.full((24, 30), np.nan))
    files.l2p("bad.nc", sea() + 9, quality=1)
    outcome = mra("fill", "fill.nc", "good.nc", "bad.nc", "-o", "all.nc", covariance=FIXED)
    assert outcome.stderr.count("Skipped") == 2
    mra("fill", "good.nc", "-o", "one.nc", covariance=FIXED)
    xr.testing.assert_equal(load("all.nc"), load("one.nc"))
    assert "720 quality" in mra("fill", "fill.nc", "bad.nc", "-o", "none.nc", expect=4).stderr
    assert not Path("none.nc").exists()


def test_sensors_get_one_unit_an_offset_and_their_own_noise(mra):
    truth, random = sea(noise=0), np.random.default_rng(4)
    first, second = (
        cloudy(truth + random.normal(0, 0.1, truth.shape)),
        truth + 273.15 + 1.5 + random.normal(0, 0.6, truth.shape),
    )
    files.grid("a.nc", first, attributes={"sensor": "infrared"})
    files.grid("b.nc", second, attributes={"sensor": "microwave"}, units="kelvin")
    mra("fill", "a.nc", "b.nc", covariance__family="exponential")
    result = load("filled.nc")
    assert abs((result.sst - truth)[8:15, 10:18].mean()) < 0.2
    assert 0 < result.sst_sd.max() < 0.5
    parameters = json.loads(result.mra_parameters)
    assert parameters["nugget"] < 0.05
    assert parameters["nugget_2"] == pytest.approx(0.36, rel=0.25)
    assert (
        "cannot be converted"
        in mra("fill", "a.nc", files.grid("c.nc", units="m s-1"), expect=3).stderr
    )


def test_an_error_layer_is_scaled_and_never_offset(mra):
    x, y = (part.ravel()[::2] for part in np.meshgrid(LON, LAT))
    celsius, halves = sea().ravel()[::2], (slice(180), slice(180, None))
    for name, half in zip("ab", halves, strict=True):
        files.table(
            f"{name}.csv",
            "lon,lat,sst (degC),error",
            x[half],
            y[half],
            celsius[half],
            0 * x[half] + 0.5,
        )
    files.table(
        "f.csv",
        "lon,lat,sst (degF),error",
        x[180:],
        y[180:],
        celsius[180:] * 1.8 + 32,
        0 * x[180:] + 0.9,
    )
    for name in "bf":
        mra("fill", "a.csv", f"{name}.csv", "-o", f"{name}.nc", covariance=FIXED)
    xr.testing.assert_allclose(load("b.nc"), load("f.nc"))
    np.testing.assert_allclose(load("b.nc").sst_predictive_sd ** 2 - load("b.nc").sst_sd ** 2, 0.26)


def test_the_days_before_see_under_todays_cloud_in_a_stack_as_in_daily_files(mra, tmp_path):
    days = {1: true_day(1), 3: true_day(3), 4: cloudy(true_day(4))}
    files.grid("stack.nc", np.array(list(days.values())), days=[0, 2, 3])
    for day, values in days.items():
        deliver(tmp_path, day, values)
    options = ("--date", "2020-01-04", "--set", "covariance.family=exponential")
    options += ("--set", "time.history=off")
    mra("fill", "stack.nc", "-o", "alone.nc", *options)
    mra("fill", "stack.nc", "-o", "stack_out.nc", *options, time__window=[3, 0])
    mra("fill", "in/{date:%Y%m%d}.nc", "-o", "daily.nc", *options, time__window=[3, 0])
    alone, together = (
        np.abs(load(name).sst[0] - true_day(4))[8:15, 10:18].mean()
        for name in ("alone.nc", "daily.nc")
    )
    assert together < 0.7 * alone
    xr.testing.assert_allclose(load("stack_out.nc"), load("daily.nc"))


def test_a_window_does_not_call_a_stack_skipped_for_one_empty_step(mra):
    series.stack(changed={3: NOTHING})
    assert "Skipped" not in mra("fill", "stack.nc", *DAY_4, time__window=[1, 1]).stderr
