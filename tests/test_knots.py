"""Knots that follow the data and the covariance, and the lattice that stands in for deep cells."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_array

from mra_cli.data.geometry import Geometry
from mra_cli.data.sites import Sites
from mra_cli.model.lattice import LEAST_DEPTHS, LatticePosterior
from mra_cli.model.simulation import cloud_mask, cloudiness
from mra_cli.solvers.block import factor_store
from mra_cli.solvers.block.cuts.chart import Chart
from mra_cli.solvers.block.cuts.layouts import FOR_PREDICTION
from mra_cli.solvers.covariance import Component, Covariance
from mra_cli.solvers.parallel.workers import Workers
from tests.problems import drawn, gap, lattice, marginals, matern, solver

STANDARD = FOR_PREDICTION["standard"]


def stretched(ratio, angle, length=1.0, geometry=None):
    """Two scales, with ranges of 5 and 30 pixels of this length."""
    scaling = (geometry or Geometry("plane")).stretch(ratio, angle) / length
    fine = Component(0.2, 0.5, scaling / 5, is_local=True)
    return Covariance((fine, Component(1.0, 1.5, scaling / 30)), (0.005,))


def clouds(side, share, width=18, seed=0):
    return cloud_mask(cloudiness((side, side), width, np.random.default_rng(seed)).ravel(), share)


def assert_is_near_exact(posterior, problem, covariance, places, compared):
    means, variances = (part[compared] for part in marginals(posterior, len(places)))
    exact = solver(problem, "exact").condition(covariance, Sites.at(places[compared]))
    exact_means, exact_variances = marginals(exact, len(means))
    errors = (means - exact_means)[:, 1:] / np.sqrt(exact_variances)[:, None]
    assert np.sqrt(np.mean(errors**2)) < 0.05
    assert np.abs(errors).max() < 0.25
    np.testing.assert_allclose(np.sqrt(variances / exact_variances), 1, atol=0.04)


@pytest.mark.parametrize("share", [0.3, 0.7])
@pytest.mark.parametrize(("ratio", "angle"), [(1, 0), (4, 0), (4, 90), (4, 35), (2, -50)])
@pytest.mark.parametrize("surface", ["plane", "sphere"])
def test_gaps_are_filled_as_the_exact_solver_fills_them_under_anisotropy(
    share, ratio, angle, surface
):
    places, hidden = lattice(56), clouds(56, share, seed=ratio)
    places, length = (places / 20 + (179, 40), 5.0) if surface == "sphere" else (places, 1.0)
    covariance = stretched(ratio, angle, length)
    problem = drawn(places[~hidden], covariance, surface, draws=5)
    posterior = solver(problem).condition(covariance, Sites.at(places))
    assert_is_near_exact(posterior, problem, covariance, places, hidden)


def test_the_likelihood_keeps_its_gap_under_anisotropy():
    covariance = Covariance(
        (Component(0.95, 0.5, Geometry("plane").stretch(4, 35) / 9.6),), (0.05,)
    )
    assert 0 < gap(drawn(lattice(50), covariance, draws=100), covariance) < 1.2e-3


@given(st.floats(-180, 180), st.sampled_from([-90.0, -35.0, 0.0, 70.0, 90.0]), st.floats(-90, 90))
def test_a_chart_can_be_undone_and_makes_the_field_isotropic_at_its_centre(
    longitude, latitude, angle
):
    geometry = Geometry("sphere", (longitude, latitude))
    chart = Chart(geometry, stretch=geometry.stretch(3, angle)[:2, :2])
    flat = np.random.default_rng(0).uniform(-1, 1, (20, 2)) * np.repeat([1, 3000], 10)[:, None]
    places = chart.coordinates(flat)
    np.testing.assert_allclose(chart.place(places).T, flat, atol=1e-4)
    in_metric = geometry.embed(places[:10]) @ geometry.stretch(3, angle).T
    np.testing.assert_allclose(in_metric[:, :2], flat[:10], atol=1e-4)


def test_a_cut_over_its_cap_leaves_its_neighbours_to_another_tree(monkeypatch):
    places, hidden, covariance = lattice(72), clouds(72, 0.4), stretched(1, 0)
    problem = drawn(places[~hidden], covariance, draws=5)
    layout = STANDARD._replace(cap=90)
    monkeypatch.setitem(FOR_PREDICTION, "standard", layout)
    tree = solver(problem).plan(covariance, Sites.at(places), layout, may_defer=True).tree
    assert 0.02 < tree.is_deferred.mean() < 0.7
    posterior = solver(problem).condition(covariance, Sites.at(places))
    rows = np.concatenate([piece.rows for piece in posterior.marginals()])
    np.testing.assert_array_equal(np.sort(rows), np.arange(len(places)))
    assert_is_near_exact(posterior, problem, covariance, places, hidden)


def test_a_few_targets_cost_less_than_a_likelihood():
    problem = drawn(lattice(2), matern())
    places = lattice(200)
    problem = replace(problem.subset(np.zeros(len(places), int)), sites=Sites.at(places))
    targets = Sites.at(np.random.default_rng(0).uniform(0, 200, (4, 2)))
    schedule = solver(problem).plan(matern(), targets, STANDARD)
    # A likelihood is the upward half of its tree's work.
    assert schedule.work[-1] < 1.2 * solver(problem).factor(matern()).schedule.work[-1] / 2
    assert schedule.tree.is_visited.mean() < 0.05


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


def test_panels_in_a_scratch_file_change_no_bit(monkeypatch):
    problem, targets = drawn(lattice(60), matern()), Sites.at(lattice(60) + 0.3)
    held = marginals(solver(problem).condition(matern(), targets), 3600)
    monkeypatch.setattr(factor_store, "_MOST_HELD_BYTES", 1e4)
    assert solver(problem, workers=2).factor(matern()).factorisation.panels._filed
    filed = marginals(solver(problem, workers=2).condition(matern(), targets), 3600)
    np.testing.assert_array_equal(np.column_stack(held), np.column_stack(filed))
