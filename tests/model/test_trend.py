"""The trend's columns, on a globe and far from a small patch of data."""

import numpy as np
import pytest

from mra_cli.data.geometry import Geometry
from mra_cli.data.scene import Scene
from mra_cli.data.sites import Sites
from mra_cli.model.effects import Design
from mra_cli.model.mean import Mean
from mra_cli.model.trend import Trend
from tests import files
from tests.files import load, sea
from tests.problems import lattice

WIDE = {"lon": -50 + 0.1 * np.arange(120), "lat": 25 + 0.1 * np.arange(100)}


@pytest.mark.parametrize(
    ("name", "rows", "width"),
    [("none", 9, 0), ("linear", 9, 3), ("quadratic", 9, 6), ("quadratic", 1, 3)],
)
def test_a_trend_keeps_only_the_columns_that_the_data_tell_apart(name, rows, width):
    scene = Scene.of(places := lattice(9, rows) + 1e6, np.zeros(len(places)))
    effects = list(Mean(name).effects(scene, Geometry.around("plane", places), 1.0))
    columns = Design(effects, scene).at(scene.sites, scene.sensors)
    np.testing.assert_allclose(columns.T @ columns / len(scene), np.eye(width), atol=1e-9)


def test_a_global_trend_has_no_seam_and_one_value_at_a_pole():
    places = lattice(36, 17) * 10 - (180, 80)
    trend = Trend(Geometry.around("sphere", places), 2, places)
    sites = Sites.at(np.array([[180.0, 20], [-180, 20], [10, 90], [150, 90]]))
    east, west, pole, same_pole = trend.polynomial(sites, np.zeros(4, int))
    assert np.abs(east - pole).max() > 1
    np.testing.assert_allclose([east, pole], [west, same_pole], atol=1e-9)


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


def test_far_from_the_data_the_trend_has_faded_to_their_mean():
    places = lattice(9)
    far = Sites.at(np.array([[8.0, 8], [60, 4]]))
    edge, beyond = Trend(Geometry("plane"), 1, places).polynomial(far, np.zeros(2, int))
    assert np.abs(beyond).max() < 1e-6 < 1 < np.abs(edge).max()
