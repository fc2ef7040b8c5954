"""The parameters that a fit finds."""

import re
from dataclasses import replace

import numpy as np
import pytest

from mra_cli.data.scene import Scene
from mra_cli.learn.learning import learn, refit
from mra_cli.learn.specification import Specification
from mra_cli.model.simulation import gaussian_field
from mra_cli.solvers.engine import Engine
from tests import files
from tests.files import FIXED, LAT, load, sea


def test_the_fit_finds_planted_parameters(mra):
    mra(
        "simulate",
        "-o",
        "s.nc",
        "--rows",
        150,
        "--columns",
        150,
        "--range",
        30,
        "--variance",
        2,
        "--nugget",
        0.2,
        "--smoothness",
        1.5,
    )
    mra("init", "s.nc", covariance__family="matern")
    fit = mra("fit", "--json").json
    for name, planted in {"range": 30, "variance": 2, "nugget": 0.2, "smoothness": 1.5}.items():
        assert abs(fit["parameters"][name] - planted) < 3.5 * fit["standard_errors"][name] < planted


def test_fixed_parameters_are_evaluated_once(mra):
    mra("init", files.grid("scene.nc"), covariance=FIXED)
    block, exact = (
        mra("fit", "--json", approximation__variant=variant).json for variant in ("block", "exact")
    )
    assert block["evaluations"] == 1
    assert block["parameters"]["range"] == 100
    assert block["loglik"] == pytest.approx(exact["loglik"], abs=2)


def test_two_scales_are_named_by_their_ranges_and_still_give_their_likelihood(mra):
    random, shape = np.random.default_rng(0), (60, 60)
    values = gaussian_field(shape, (0.4, 0.4), 1.5, random) + 3 * gaussian_field(
        shape, (0.03, 0.03), 0.5, random
    )
    files.grid("scene.nc", 15 + values, lon=np.arange(60) / 11.1 - 30, lat=np.arange(60) / 11.1)
    mra("init", "scene.nc", covariance={"family": "two_scale", "local_variance": False})
    fit = mra("fit", "--json", covariance={"range": 300, "large_range": 25}).json
    found = fit["parameters"]
    assert found["range"] < found["large_range"] and found["smoothness"] == 1.5
    again = mra("fit", "--json", covariance=found | {"fixed": "all"}).json
    assert again["loglik"] == pytest.approx(fit["loglik"], abs=2)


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


def test_a_range_beyond_the_scene_is_warned_of(mra):
    mra("init", files.grid("scene.nc"), covariance={"variance": 500, "fixed": "variance"})
    assert re.search("range stopped at its upper bound|longer than the scene", mra("fit").stderr)


def test_a_refit_keeps_which_of_two_scales_is_the_smooth_one():
    places = np.random.default_rng(0).uniform(0, 10, (400, 2))
    scene = Scene.of(places, np.sin(places).sum(axis=1) + np.cos(40 * places[:, 0]) / 10)
    specification = Specification(family="two_scale", local_variance=False)
    model = learn([scene], specification).model
    exchanged = {"smoothness": 1.5, "large_smoothness": 0.5, "range": 0.1, "large_range": 30.0}
    last = replace(model, field=replace(model.field, parameters=model.field.parameters | exchanged))
    short = replace(specification, given={"range": 0.1}, fixed=frozenset({"range"}))
    found = refit(scene, last, short, Engine()).model.field.parameters
    assert (found["smoothness"], found.get("large_smoothness")) == (1.5, 0.5)
