"""The lattice that stands in for the cells deep in a gap."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_array

from mra_cli.data.sites import Sites
from mra_cli.model.lattice import LEAST_DEPTHS, LatticePosterior
from mra_cli.solvers.parallel.workers import Workers
from tests.problems import assert_is_near_exact, drawn, lattice, matern, solver, stretched


def islands(side=200):
    """Return a grid, and which of its cells lie outside three small clear patches."""
    places = lattice(side)
    distances = [np.hypot(*(places - centre).T) for centre in ((30, 40), (150, 60), (90, 170))]
    return places, np.min(distances, axis=0) > 14


def on_lattice(problem, covariance, axes, cells):
    condition = solver(problem).condition
    return LatticePosterior(
        lambda sites: condition(covariance, sites),
        problem,
        covariance,
        axes,
        cells,
        LEAST_DEPTHS["standard"],
        Workers(2),
    )


@pytest.mark.parametrize("amplitude", [None, lambda at: 1.5 + np.tanh((at[:, 0] - 110) / 9)])
def test_deep_cells_are_interpolated_without_loss(amplitude):
    (places, hidden), covariance = islands(), stretched(2, 20, 4.0)
    problem = drawn(places[~hidden], covariance, draws=5, amplitude=amplitude)
    cells = np.flatnonzero(places[:, 0] + places[:, 1] < 330)  # the rest is masked
    posterior = on_lattice(problem, covariance, (np.arange(200.0),) * 2, cells)
    assert posterior.count < 0.4 * len(cells)
    compared = hidden[cells] & (np.arange(len(cells)) % 7 == 0)
    assert_is_near_exact(posterior, problem, covariance, places[cells], compared)


@given(st.integers(2, 70), st.integers(2, 70), st.integers(0, 1000))
def test_any_grid_gets_each_cell_once(columns, rows, seed):
    """Uneven axes that run either way, any mask, and data that may lie off the grid."""
    random = np.random.default_rng(seed)
    x, y = (random.choice([-1, 1]) * random.uniform(0.7, 1.3, n).cumsum() for n in (columns, rows))
    cells = np.flatnonzero(random.random(columns * rows) < random.choice([0.05, 1]))
    cells = cells if len(cells) else np.zeros(1, int)
    places = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)[cells]
    problem = drawn(random.uniform(-3, 3, (20, 2)) + random.choice([0, 100]), matern(60), draws=2)
    posterior = on_lattice(problem, matern(60), (x, y), cells)
    assert_is_near_exact(posterior, problem, matern(60), places, np.ones(len(cells), bool))


def test_area_means_and_draws_stay_right_far_from_the_data():
    (places, hidden), covariance = islands(90), stretched(1, 0, 2.0)
    problem = drawn(places[~hidden], covariance)
    posterior = on_lattice(problem, covariance, (np.arange(90.0),) * 2, np.arange(len(places)))
    boxes = np.array(
        [(np.abs(places - at) < 8).all(axis=1) for at in ((70, 70), (60, 78), (45, 45))]
    )
    weights, used = csr_array(boxes / boxes.sum(axis=1, keepdims=True)), boxes.any(axis=0)
    exact = solver(problem, "exact").condition(covariance, Sites.at(places[used]))
    (means, found), (exact_means, expected) = (
        posterior.combinations(weights),
        exact.combinations(weights[:, used]),
    )
    np.testing.assert_allclose(means, exact_means, atol=0.03)
    np.testing.assert_allclose(found, expected, atol=0.01)
    draws = posterior.deviations(1500, np.random.default_rng(0))
    np.testing.assert_allclose(np.cov(weights @ draws), expected, atol=0.1)
    # Neighbours differ as the model says, also across every cut.
    steps = np.diff(draws.reshape(90, 90, -1)[70:], axis=1).var(axis=-1)
    pair = problem.points(Sites.at(places[:2]))
    np.testing.assert_allclose(steps, -2 * np.diff(covariance.between(pair, pair))[0, 0], rtol=0.25)
