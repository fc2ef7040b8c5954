"""Sane maps from little data, and the bounds on any map."""

from pathlib import Path

import numpy as np
import pytest

from mra_cli.learn.scales import measure_scales
from tests import files, series
from tests.files import FIXED, load, sea
from tests.series import NOTHING, coverage, seen, truth

WIDE = {"lon": -50 + 0.1 * np.arange(120), "lat": 25 + 0.1 * np.arange(100)}


@pytest.mark.parametrize("shape", [(12, 14), (2, 11)], ids=str)
@pytest.mark.parametrize("seed", range(3))
def test_a_small_patch_does_not_tilt_or_streak_the_sea(mra, shape, seed):
    patch = np.exp(sea(shape, seed) - 20 + 0.3 * np.arange(shape[1]))
    values = np.full((100, 120), np.nan)
    values[40 : 40 + shape[0], 30 : 30 + shape[1]] = patch
    path = files.grid("chl.nc", values, "chlor_a", units="mg m-3", **WIDE)
    (step,) = mra("fill", path, "--json", output__bounds="none").json["steps"]
    result = load("filled.nc")
    assert 0.9 * patch.min() < result.chlor_a.min() < result.chlor_a.max() < 1.1 * patch.max()
    assert step["parameters"]["anisotropy_ratio"] < 2
    far = np.log(result.isel(lon=slice(90, None)))
    assert np.ptp(far.chlor_a.values) < 0.3 * np.log(patch).std()
    assert (far.chlor_a_upper - far.chlor_a).min() > 2 * np.log(patch).std()


@pytest.mark.parametrize(
    "time", [{"window": [2, 0], "history": "off"}, {"window": [2, 0]}, {}], ids=str
)
@pytest.mark.parametrize("family", ["auto", "exponential"])
def test_one_cold_pixel_does_not_move_the_map(mra, time, family):
    lone = NOTHING.copy()
    lone[3, 3] = truth(5)[3, 3] - 2
    for name, values in (("empty.nc", NOTHING), ("filled.nc", lone)):
        series.stack(steps=range(6), changed={5: values})
        mra(
            "fill",
            "stack.nc",
            "--date",
            "2020-01-06",
            "-o",
            name,
            time=time,
            covariance__family=family,
        )
    result = load("filled.nc")
    assert np.abs(result.sst - load("empty.nc").sst).median() < 0.15
    assert coverage(result, 5, 0) > 0.85


def test_the_outlier_screen_finds_a_days_only_pixel(mra):
    lone = NOTHING.copy()
    lone[3, 3] = truth(2)[3, 3] - 3
    series.stack(steps=range(3), changed={2: lone})
    settings = {"time": {"window": [2, 0], "history": "off"}, "input__outliers": 5}
    mra("fill", "stack.nc", "--date", "2020-01-03", **settings)
    assert (load("filled.nc").sst_source == 2).all()


def test_an_empty_day_with_one_neighbour_has_an_uncertain_level(mra):
    series.stack(steps=range(2), changed={0: seen(0) - 0.4, 1: NOTHING})
    covariance = FIXED | {"time_range": 1000}
    settings = {"time": {"window": [1, 0], "history": "off"}, "covariance": covariance}
    mra("fill", "stack.nc", "--date", "2020-01-02", "--samples", 200, **settings)
    assert load("filled.nc").sst_sample.mean(["lat", "lon"]).std() > 0.2


def test_one_buoy_is_not_enough(mra):
    rows = [
        f"-40,30,2020-01-01T{half // 2:02}:{half % 2 * 3}0,{20 + half / 99}" for half in range(48)
    ]
    Path("buoy.csv").write_text("\n".join(["lon,lat,time,sst", *rows]))
    assert (
        "lie at 1 place"
        in mra("fill", "buoy.csv", "--like", files.grid("like.nc"), expect=4).stderr
    )


@pytest.mark.parametrize("passes", [1, 3, 6])
def test_the_pixels_spacing_is_the_sensors_however_many_passes(passes):
    one = np.column_stack([*np.indices((20, 20)).reshape(2, -1), np.zeros(400)])
    shifts = np.random.default_rng(0).random((passes, 1, 3)) * (1, 1, 0)
    positions, views = (one + shifts).reshape(-1, 3), np.repeat(np.arange(passes), 400)
    assert measure_scales(positions, positions[:, 0], views).spacing == pytest.approx(1)


def cooling(warmest):
    values = warmest - np.arange(24.0)[:, None] + (sea() - 20) / 100
    values[12:] = np.nan
    return files.grid("scene.nc", values)


@pytest.mark.parametrize(("warmest", "is_held"), [(10, True), (40, False), (-10, False)])
def test_the_sea_is_held_at_freezing_unless_the_data_are_colder(mra, warmest, is_held):
    outcome = mra(
        "fill", cooling(warmest), "--samples", 2, covariance=FIXED, input__valid_range="none"
    )
    result = load("filled.nc")
    assert ("physically possible" in outcome.stderr) == is_held
    assert ("physically possible" in result.comment) == is_held
    assert (min(result.sst.min(), result.sst_sample.min()) == pytest.approx(-1.8)) == is_held


def test_bounds_and_the_greatest_sd_can_be_given(mra):
    mra("fill", cooling(10), "-o", "free.nc", covariance=FIXED, output__bounds="none")
    free = load("free.nc")
    assert free.sst.min() < -2.5
    mra("fill", "scene.nc", covariance=FIXED, output={"bounds": [None, 5], "max_sd": 0.6})
    result = load("filled.nc")
    np.testing.assert_allclose(result.sst, free.sst.clip(max=5).where(free.sst_sd <= 0.6))
    assert ((result.sst_source == 0) == (free.sst_sd > 0.6)).all()
    assert result.sst.isnull().any()
    assert "low" in mra("fill", "scene.nc", output__bounds=[5, 1], expect=2).stderr


def test_the_input_is_refused_as_its_own_truth(mra):
    mra("init", files.grid("scene.nc"), covariance=FIXED)
    assert "none is held out" in mra("validate", "--truth", "scene.nc", expect=3).stderr
    files.grid("other.nc", files.cloudy(sea(noise=0)))
    assert mra("validate", "--truth", "other.nc", "--json").json["scores"]["truth"]["n"] == 664
