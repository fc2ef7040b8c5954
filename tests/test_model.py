"""Geometry, trend, parameters and scores."""

import numpy as np
import pytest
import scoringrules
from hypothesis import given
from hypothesis import strategies as st

from mra_cli.data.geometry import Geometry
from mra_cli.data.predictive import Predictive
from mra_cli.data.scene import Scene
from mra_cli.data.sites import Sites
from mra_cli.learn.search_space import SearchSpace
from mra_cli.learn.tiles import sample_tiles
from mra_cli.model.covariance import Scales
from mra_cli.model.effects import Design
from mra_cli.model.mean import Mean
from mra_cli.model.simulation import gaussian_field
from mra_cli.model.trend import Trend
from mra_cli.solvers.correlation import matern
from tests.problems import lattice

longitudes, latitudes = st.floats(-360, 360), st.floats(-90, 90)


@given(longitudes, latitudes, longitudes, latitudes, st.booleans())
def test_embedded_distance_is_the_chord(lon, lat, other_lon, other_lat, is_global):
    first, second = Geometry("sphere", (20.0, -35.0), is_global).embed(
        np.array([[lon, lat], [other_lon, other_lat]])
    )
    a, b, turn = np.radians([lat, other_lat, lon - other_lon])
    haversine = np.sin((a - b) / 2) ** 2 + np.cos(a) * np.cos(b) * np.sin(turn / 2) ** 2
    assert np.linalg.norm(first - second) == pytest.approx(2 * 6371 * np.sqrt(haversine), abs=1e-6)


def test_anisotropy_reaches_further_along_its_angle():
    stretch, turn = Geometry("plane").stretch(4, 30), np.radians(30)
    along, across = (
        np.array([np.cos(turn), np.sin(turn), 0]),
        np.array([-np.sin(turn), np.cos(turn), 0]),
    )
    assert np.linalg.norm(stretch @ across) / np.linalg.norm(stretch @ along) == pytest.approx(4)


@pytest.mark.parametrize("smoothness", [0.5, 1.5, 2.5])
def test_the_closed_forms_are_the_matern(smoothness):
    distances = np.linspace(0, 6, 50)
    np.testing.assert_allclose(
        matern(distances, smoothness), matern(distances, smoothness + 1e-9), atol=1e-7
    )


@given(st.floats(0.001, 1), st.floats(1.01, 20), st.floats(-89, 89), st.sets(st.integers(0, 3)))
def test_parameters_survive_the_search_space(nugget, ratio, angle, held):
    parameters = {
        "variance": 2.0,
        "nugget": nugget,
        "anisotropy_ratio": ratio,
        "anisotropy_angle": angle,
    }
    space = SearchSpace(
        parameters,
        [name for i, name in enumerate(parameters) if i not in held],
        Scales(1, 0.1, 1, 100),
    )
    assert space.parameters(space.vector(parameters)) == pytest.approx(parameters, abs=1e-8)


@pytest.mark.parametrize(
    ("name", "rows", "width"),
    [("none", 9, 0), ("linear", 9, 3), ("quadratic", 9, 6), ("quadratic", 1, 3)],
)
def test_a_trend_keeps_only_the_columns_that_the_data_tell_apart(name, rows, width):
    scene = Scene.of(places := lattice(9, rows) + 1e6, np.zeros(len(places)))
    effects = list(Mean(name).effects(scene, Geometry.around("plane", places), 1.0))
    columns = Design(effects, scene).at_data(scene.sites, scene.sensors)
    np.testing.assert_allclose(columns.T @ columns / len(scene), np.eye(width), atol=1e-9)


def test_a_global_trend_has_no_seam_and_one_value_at_a_pole():
    places = lattice(36, 17) * 10 - (180, 80)
    trend = Trend(Geometry.around("sphere", places), 2, places)
    sites = Sites.at(np.array([[180.0, 20], [-180, 20], [10, 90], [150, 90]]))
    east, west, pole, same_pole = trend.polynomial(sites, np.zeros(4, int))
    assert np.abs(east - pole).max() > 1
    np.testing.assert_allclose([east, pole], [west, same_pole], atol=1e-9)


@pytest.mark.parametrize("is_log", [False, True])
def test_scores_match_an_independent_library(is_log):
    location, scale, truth = np.random.default_rng(0).uniform(0.2, 2, (3, 200))
    predictive = Predictive(location, scale, is_log)
    oracle = scoringrules.crps_lognormal if is_log else scoringrules.crps_normal
    scores = predictive.scores(truth)
    assert scores["crps"] == pytest.approx(oracle(truth, location, scale, backend="numpy").mean())
    assert scores["interval_score"] == pytest.approx(
        scoringrules.interval_score(truth, *predictive.interval(), 0.05, backend="numpy").mean()
    )


def test_a_simulated_field_has_its_covariance():
    random = np.random.default_rng(0)
    fields = np.array([gaussian_field((40, 40), (0.2, 0.1), 1.5, random) for _ in range(300)])
    measured = [
        np.mean(fields**2),
        np.mean(fields[:, 5:] * fields[:, :-5]),
        np.mean(fields[..., 5:] * fields[..., :-5]),
    ]
    np.testing.assert_allclose(measured, matern(np.array([0, 1, 0.5]), 1.5), atol=0.05)


def test_sampled_tiles_are_whole_and_spread_evenly():
    chosen = np.zeros(600 * 600, bool)
    chosen[sample_tiles(lattice(600), 60_000, np.random.default_rng(0))] = True
    image = chosen.reshape(600, 600)
    assert 50_000 < chosen.sum() < 70_000
    assert (image[:, 1:] & image[:, :-1]).sum() > 0.88 * chosen.sum()
    np.testing.assert_allclose(
        image.reshape(2, 300, 2, 300).mean(axis=(1, 3)), chosen.mean(), rtol=0.25
    )
