"""Learning a model from plain arrays."""

import re
from pathlib import Path

import numpy as np
import pytest

from mra_cli.data.scene import Scene
from mra_cli.errors import TooLittleDataError
from mra_cli.learn.learning import learn
from mra_cli.learn.specification import Specification
from tests.problems import drawn, lattice, matern


def test_the_ten_lines_of_the_manual_run_and_their_intervals_hold():
    page = (Path(__file__).parents[2] / "docs/architecture.md").read_text()
    code = re.search(r"```python\n(.*?)```", page, re.DOTALL)[1]
    assert len([line for line in code.splitlines() if line]) <= 10
    exec(code, names := {})
    field, truth = names["field"], np.sin(names["targets"]).sum(axis=1)
    assert np.abs(field.location - truth).mean() < 0.05
    assert 0.5 < np.std((field.location - truth) / field.scale) < 1.5


def test_a_planted_covariance_is_found_and_its_intervals_hold():
    places = lattice(50)
    values = 3 + drawn(places, matern(5, nugget=0.1, variance=1)).columns[:, 1]
    is_hidden = np.random.default_rng(0).random(len(places)) < 0.3
    scene = Scene.of(places[~is_hidden], values[~is_hidden])
    model = learn([scene]).model
    parameters = model.field.parameters
    assert parameters["variance"] / parameters["range"] == pytest.approx(1 / 5, rel=0.2)
    assert model.noise.nuggets[""] == pytest.approx(0.1, rel=0.3)
    predictive = model.condition(scene).at(places[is_hidden]).measurement
    assert 0.93 < predictive.scores(values[is_hidden])["coverage"] < 0.97


def test_what_is_fixed_is_held_and_makes_the_noise_gaussian():
    scene = Scene.of(places := lattice(12), drawn(places, matern()).columns[:, 1])
    held = Specification(given={"range": 7.0, "nugget": 0.3}, fixed=frozenset(["range", "nugget"]))
    fit = learn([scene], held)
    assert (fit.search.parameters["range"], fit.search.parameters["nugget"]) == (7, 0.3)
    assert (fit.model.noise.freedom, learn([scene]).model.noise.freedom) == (None, 4)


@pytest.mark.parametrize(
    ("scenes", "words"),
    [
        ([], "no scene"),
        ([Scene.of(lattice(3), np.arange(9))], "9 places"),
        ([Scene.of(lattice(9), np.ones(81))], "constant"),
    ],
)
def test_too_little_to_learn_from_is_refused(scenes, words):
    with pytest.raises(TooLittleDataError, match=words):
        learn(scenes)
