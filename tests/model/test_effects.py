"""The columns of the effects, and their priors."""

import numpy as np
import pytest

from mra_cli.data.scene import Scene
from mra_cli.model.effects import Design, Effect
from tests.problems import lattice

SCENE = Scene.of(lattice(5), np.zeros(25))
ROWS = SCENE.sites, SCENE.sensors


def ones(sites, sensors):
    return np.ones((len(sites), 1))


def eastward(sites, sensors):
    return sites.coordinates[:, :1] - 2


def test_a_repeated_column_goes_unless_a_prior_tells_it_apart():
    effects = [Effect("first", ones), Effect("flat", ones), Effect("known", ones, 0.0)]
    design = Design([*effects, Effect("with a prior", ones, 0.25)], SCENE)
    assert design.at(*ROWS).shape == (25, 2)
    np.testing.assert_allclose(design.prior(np.eye(3)), np.diag([0, 4, 0]))
    assert design.by_name(np.array([2.0, 3.0])) == pytest.approx({"first": 2, "with a prior": 3})


def test_what_no_observation_informs_keeps_its_prior_and_has_no_column():
    design = Design([Effect("level", ones), Effect("far", eastward, 9.0, is_informed=False)], SCENE)
    assert design.width == 1
    np.testing.assert_allclose(design.uninformed(*ROWS), 3 * eastward(*ROWS))


def test_a_g_prior_shrinks_the_estimate_by_its_share():
    design = Design([Effect("level", ones), Effect("slope", eastward, shrinkage=3.0)], SCENE)
    columns = np.column_stack([design.at(*ROWS), 7 + 2 * eastward(*ROWS)])
    gram = columns.T @ columns
    gram += design.prior(gram)
    estimates = design.by_name(np.linalg.solve(gram[:-1, :-1], gram[:-1, -1]))
    assert estimates == pytest.approx({"level": 7, "slope": 2 / (1 + 3)})
