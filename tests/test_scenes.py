"""Several files in one fit, swaths, the date line and the globe."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from tests import files
from tests.files import FIXED, LAT, LON, cloudy, load, sea

SST = "sea_surface_temperature"


def test_a_repeated_file_is_used_once(mra):
    shutil.copy(files.grid("a.nc"), "copy.nc")
    outcome = mra("inspect", "a.nc", "copy.nc", "./a.nc", "--json")
    assert outcome.json["n"] == 664
    assert "used once" in outcome.stderr


def test_repeated_and_nearly_repeated_places(mra):
    lon, lat = (
        np.tile(part.ravel()[::3], 3)
        for part in np.meshgrid(np.linspace(177.1, 180, 30)[::-1], LAT)
    )
    lon[240:480] += 1e-9
    lon[480:] -= 360
    values = np.tile(sea().ravel()[::3], 3) + np.random.default_rng(0).normal(0, 0.1, 720)
    mra(
        "init",
        files.table("a.csv", "lon,lat,sst", lon, lat, values),
        covariance__family="exponential",
    )
    assert mra("fit", "--json").json["parameters"]["nugget"] == pytest.approx(0.01, rel=0.25)
    mra("fill", "a.csv", covariance=FIXED | {"nugget": 0})
    assert np.abs(load("filled.nc").sst - 20).max() < 5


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


@pytest.mark.parametrize("start", [-180, 0])
def test_a_swath_over_the_date_line_equals_one_over_greenwich(mra, start):
    lon, lat = files.swath(-2.013)
    values, options = (
        cloudy(sea() + lon),
        {"input__mask": "none", "covariance__family": "exponential"},
    )
    mra("fill", files.l2p("a.nc", values, (lon, lat)), "-o", "greenwich.nc", **options)
    mra(
        "fill",
        files.l2p("b.nc", values, ((lon + 180 - start) % 360 + start, lat)),
        "-o",
        "far.nc",
        **options,
    )
    near, far = load("greenwich.nc"), load("far.nc")
    np.testing.assert_allclose(far.lon % 360, near.lon + 180)
    np.testing.assert_allclose(far[SST], near[SST], atol=2e-3)
    np.testing.assert_allclose(far[f"{SST}_sd"], near[f"{SST}_sd"], atol=2e-3)


def test_cells_far_outside_a_swath_stay_empty(mra):
    along, across = np.indices((24, 30))
    files.l2p("a.nc", cloudy(sea()), (-40 + 0.1 * (across + along), 30 + 0.1 * (along - across)))
    mra("fill", "a.nc", covariance=FIXED)
    source = load("filled.nc")[f"{SST}_source"].squeeze()
    assert source[0, 0] == source[-1, -1] == 0
    assert source.sel(lon=-37.5, lat=29.7, method="nearest") == 2
    mra("fill", "a.nc", covariance=FIXED, output__extent="all")
    assert load("filled.nc")[SST].notnull().all()


@pytest.mark.parametrize(
    "hint",
    [{}, {"plot_hint_subtitle": "over 2015-Aug, Region 165.0E, 10.0N, 165.0W, 34.0N"}],
    ids=["bare", "hinted"],
)
def test_only_the_ordered_box_of_a_padded_giovanni_map_is_filled(mra, hint):
    values = np.full((24, 360), np.nan)
    values[:, np.arange(-15, 15)] = cloudy(sea())
    attributes = {"userstartdate": "2015-08-01T00:00:00Z"} | hint
    mra(
        "fill",
        files.grid(
            "a.nc",
            values,
            lon=np.arange(-179.5, 180),
            lat=np.arange(10.5, 34),
            attributes=attributes,
            units="C",
        ),
    )
    filled = load("filled.nc").sst.notnull()
    assert filled.sum() == filled[:, np.arange(-15, 15)].sum() == 720


def test_the_globe_has_no_seam_and_one_value_at_each_pole(mra):
    lon, lat = np.arange(-180.0, 181, 6), np.arange(-90.0, 91, 6)
    x, y = np.meshgrid(np.radians(lon), np.radians(lat))
    truth = 28 * np.cos(y) ** 2 + 3 * np.cos(y) * np.sin(x + 1) + np.cos(y) ** 2 * np.sin(3 * x)
    values = np.where(
        (np.abs(x) > 2.9) & (np.abs(y) < 0.5) | (y < -1.3),
        np.nan,
        truth + np.random.default_rng(0).normal(0, 0.05, x.shape),
    )
    mra(
        "fill",
        files.grid("a.nc", values, "air", lon, lat),
        covariance={"range": 10_000, "fixed": "range"},
    )
    result = load("filled.nc").air.values
    np.testing.assert_allclose(result[:, 0], result[:, -1], atol=0.02)
    assert np.ptp(result[[0, -1]], axis=1).max() < 0.02
    assert np.abs(result - truth).max() < 0.8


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


def test_tiles_are_joined_on_their_own_lattice(mra):
    files.grid("west.nc", cloudy(sea())[:, :12], lon=LON[:12])
    files.grid("east.nc", cloudy(sea())[:, 12:], lon=LON[12:])
    mra("fill", "west.nc", "east.nc", "-o", "joined.nc", covariance=FIXED)
    mra("fill", files.grid("whole.nc"), covariance=FIXED)
    xr.testing.assert_allclose(load("joined.nc"), load("filled.nc"), atol=1e-3)


def test_the_outlier_screen_drops_the_planted_pixels_and_no_others(mra):
    values, planted = sea(), ([2, 10, 10, 20], [3, 12, 13, 25])
    values[planted] -= 6
    assert mra("inspect", files.grid("a.nc", values), "--json", input__outliers=5).json[
        "dropped"
    ] == {"outlier": 4}
    assert "Dropped 4 outliers" in mra("fill", "a.nc", input__outliers=True).stderr
    result = load("filled.nc")
    assert (result.sst_source.values[planted] == 2).all()
    assert np.abs(result.sst - sea()).max() < 1


def test_a_glob_passes_over_the_jobs_own_output(mra):
    files.grid("a.nc")
    Path("config.yaml").write_text("input:\n  files: '*.nc'\n")
    mra("fit", covariance=FIXED)
    mra("predict", "--grid")
    assert mra("fit", "--json", covariance=FIXED).json["n"] == 664


@pytest.mark.parametrize("shift", [0, 218.55])
def test_the_extent_that_inspect_shows_is_a_region_that_keeps_every_pixel(mra, shift):
    lon = (files.LON + shift + 180) % 360 - 180
    found = mra("inspect", files.grid("scene.nc", sea(), lon=lon), "--json").json
    assert found["extent"] == pytest.approx([lon[0], lon[-1], files.LAT[0], files.LAT[-1]])
    assert mra("inspect", "scene.nc", "--json", input__region=found["extent"]).json["n"] == 720


def test_data_in_place_of_a_configuration_points_to_init(mra):
    assert "mra init" in mra("validate", files.grid("scene.nc"), expect=2).stderr


def test_anomalies_in_kelvin_and_in_celsius_are_the_same_numbers(mra):
    files.grid("a.nc", sea() - 20, "sst_anomaly")
    files.grid("b.nc", sea()[::-1] - 20, "sst_anomaly", units="K")
    found = mra("inspect", "a.nc", "b.nc", "--json").json
    assert (found["n"], found["min"]) == (1440, pytest.approx(sea().min() - 20))
