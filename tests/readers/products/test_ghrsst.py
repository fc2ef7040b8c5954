"""GHRSST's biases, errors, flags and pixel times."""

import numpy as np
import pytest

from mra_cli.data.times import parse_time
from tests import files
from tests.files import cloudy, sea
from tests.reading import assert_is_the_scene, read


def test_ghrsst_bias_errors_and_flags(mra):
    error, flags = np.full((24, 30), 0.3), np.zeros((24, 30), int)
    error[0, :2], flags[1, :3] = (np.nan, 0), (2, 4, -32768)
    files.l2p("a.nc", sea(), bias=0.25, error=error, flags=flags)
    pixels = read("a.nc")
    assert pixels.dropped == {"land_flag": 1, "ice_flag": 1}
    assert pixels.observations.values[0] == pytest.approx(sea()[0, 0] + 273.15 - 0.25, abs=0.006)
    np.testing.assert_allclose(pixels.observations.errors, 0.3)
    outcome = mra("inspect", "a.nc", "--json")
    assert (outcome.json["product"], outcome.json["error_fallbacks"]) == ("GHRSST L2P", 2)
    assert "median" in outcome.stderr


def test_adjusted_sst_is_preferred_and_not_corrected_twice(tmp_path):
    more = {"adjusted_sea_surface_temperature": (cloudy(sea()), {}), "sses_bias": (sea(), {})}
    assert_is_the_scene(
        files.grid(tmp_path / "a.nc", sea(seed=3), "sea_surface_temperature", more=more)
    )


def test_pixel_times_fall_on_their_own_day(mra):
    start = int(parse_time("2020-03-01T23:58") - parse_time("1981-01-01"))
    files.l2p("a.nc", sea(), start=start, delays=np.linspace(0, 300, 24)[:, None])
    counts = [
        mra("inspect", "a.nc", "--date", day, "--json").json["n"]
        for day in ("2020-03-01", "2020-03-02")
    ]
    assert counts == [10 * 30, 14 * 30]
    assert mra("inspect", "a.nc", "--json").json["n"] == 720


def test_a_second_retrieval_has_its_own_layers(tmp_path):
    layers = {
        "quality_level": (np.full((24, 30), 5, "i1"), {}),
        "quality_level_4um": (np.where(np.isnan(cloudy(sea())), 1, 5).astype("i1"), {}),
        "sses_bias_4um": (np.ones((24, 30)), {}),
    }
    assert_is_the_scene(
        files.grid(tmp_path / "a.nc", sea() + 1, "sea_surface_temperature_4um", more=layers)
    )


def test_an_empty_adjusted_layer_is_passed_over(mra):
    for adjusted, chosen in ((np.nan, "sea_surface_temperature"), (0, "adjusted_sea")):
        more = {"adjusted_sea_surface_temperature": (sea() + adjusted, {"units": "degC"})}
        files.grid(
            "a.nc", None, "sea_surface_temperature", more=more, attributes={"gds_version_id": "2"}
        )
        assert mra("inspect", "a.nc", "--json").json["variable"].startswith(chosen)
