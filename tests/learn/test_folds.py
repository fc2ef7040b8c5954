"""Training cases, and the folds that hide their pixels."""

from dataclasses import replace

import numpy as np
import pytest

from mra_cli.data.grid import Grid
from mra_cli.data.history import BinnedStep, History
from mra_cli.data.scene import Scene
from mra_cli.learn.folds import cross_validate, folds_of, training_case
from mra_cli.learn.learning import learn
from mra_cli.learn.specification import Specification
from mra_cli.solvers.engine import Engine
from tests import files
from tests.problems import lattice


def day_of(grid, cells, other_cells):
    other = BinnedStep(1.0, other_cells, np.zeros(len(other_cells), "f4"), 0.0)
    scene = Scene.of(grid.centres(cells), np.sin(cells))
    return replace(scene, history=History(grid, 1.0, [other]))


@pytest.mark.parametrize("seed", range(5))
def test_a_box_holds_the_first_sensor_however_narrow_its_swath(seed):
    grid = Grid.of("plane", np.arange(2000.0), np.arange(500.0))
    cells = np.arange(0, 1_000_000, 37)
    scene = day_of(grid, cells, cells)
    scene = replace(scene, sensors=(cells % 2000 < 1980).astype("i1"), sensor_names=("a", "b"))
    case = training_case(scene, np.random.default_rng(seed))
    assert case.history.grid.shape == (400, 400)
    assert np.bincount(case.sensors).min() > 100


def test_a_day_is_hidden_under_another_days_clouds_and_wholly():
    grid, cells = Grid.of("plane", np.arange(30.0), np.arange(30.0)), np.arange(900)
    clouded, blind = list(
        folds_of([day_of(grid, cells, cells[:200])] * 4, np.random.default_rng(0))
    )[:2]
    np.testing.assert_array_equal(clouded.hidden, cells >= 200)
    assert (clouded.is_blind, blind.is_blind, len(blind.training)) == (False, True, 0)
    assert clouded.hidden[clouded.tested].all()


def test_hidden_values_reach_no_prediction_of_them():
    scene = Scene.of(lattice(30, 24), files.sea().ravel())
    model = learn([scene], Specification("exponential", local_variance=True)).model
    predictions = []
    for factor in (1, 5):
        fold = next(folds_of([scene], np.random.default_rng(0)))
        values = np.where(fold.hidden, factor * scene.values, scene.values)
        fold = replace(fold, scene=replace(fold.scene, values=values))
        errors, field = cross_validate(model, fold, Engine())[:2]
        predictions.append([values[fold.tested] - errors, field])
    np.testing.assert_allclose(*predictions)
