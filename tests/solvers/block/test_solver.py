"""The block solver, against the exact one and against its definition."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mra_cli.data.geometry import Geometry
from mra_cli.data.sites import Sites
from mra_cli.learn.objective import Objective, differences
from mra_cli.learn.parametrisation import Parametrisation
from mra_cli.learn.search_space import SearchSpace
from mra_cli.model.covariance import Scales
from mra_cli.solvers.block import factor_store
from mra_cli.solvers.block.branch import make_branch, panel
from mra_cli.solvers.block.cuts import plan
from mra_cli.solvers.block.cuts.chart import Chart
from mra_cli.solvers.block.cuts.layouts import FOR_PREDICTION
from mra_cli.solvers.block.tasks import panels_of
from tests.paper import RANDOM
from tests.problems import dense, drawn, gap, lattice, marginals, matern, solver


@pytest.mark.parametrize("family", ["exponential", "two_scale"])
@pytest.mark.parametrize("seen_today", [True, False])
def test_several_days_are_predicted_as_the_exact_solver_predicts_them(family, seen_today):
    places = lattice(30)
    clear = [np.abs(places - centre).max(axis=1) > 6 for centre in ((8, 20), (18, 12), (15, 15))]
    clear[-1] &= seen_today
    days = np.repeat([-2.0, -1.0, 0.0], [is_clear.sum() for is_clear in clear])
    model = Parametrisation(family, Geometry("plane"), has_time=True)
    covariance = model.covariance(model.start(Scales(1.0, 0.1, 1.0, 42.0), {}))
    problem = drawn(
        np.vstack([places[is_clear] for is_clear in clear]), covariance, days=days, draws=20
    )
    (exact, exact_variances), (means, variances) = (
        marginals(solver(problem, variant).condition(covariance, Sites.at(places)), len(places))
        for variant in ("exact", "block")
    )
    errors = (means - exact)[:, 1:] / np.sqrt(exact_variances)[:, None]
    assert np.sqrt(np.mean(errors**2)) < 0.06
    np.testing.assert_allclose(np.sqrt(variances / exact_variances), 1, atol=0.04)


@pytest.mark.parametrize(
    ("accuracy", "bound"), [("fast", 2.5e-3), ("standard", 1e-3), ("high", 2e-4)]
)
def test_each_accuracy_keeps_its_gap(accuracy, bound):
    assert 0 < gap(drawn(lattice(56), matern(), draws=200), matern(), accuracy=accuracy) < bound


def test_a_forty_pixel_gap_is_filled_as_the_exact_solver_fills_it():
    coordinates = lattice(70)
    hidden = (np.abs(coordinates - (32.5, 37.5)) < 20).all(axis=1)
    problem = drawn(coordinates[~hidden], matern())
    (exact, exact_variances), (means, variances) = (
        marginals(
            solver(problem, variant).condition(matern(), Sites.at(coordinates)), len(coordinates)
        )
        for variant in ("exact", "block")
    )
    assert (np.abs(means - exact)[:, 1] / np.sqrt(exact_variances))[hidden].max() < 0.1
    assert np.abs(np.sqrt(variances / exact_variances) - 1)[hidden].max() < 0.03


@pytest.mark.parametrize(
    "options",
    [
        {"variant": "exact"},
        {},
        {"accuracy": "high"},
        {"r0": 9, "J": 4, "M": 2},
        {"r0": 16, "J": 2, "M": 3, "remainder": False},
    ],
    ids=str,
)
@pytest.mark.parametrize(("family", "surface"), [("matern", "plane"), ("two_scale", "sphere")])
def test_the_gradient_matches_finite_differences(options, family, surface):
    random = np.random.default_rng(1)
    coordinates, days = random.uniform(0, 1, (420, 2)), np.repeat([-1.0, 0.0], 210)
    length = 1 if surface == "plane" else 111
    base = drawn(
        coordinates, replace(matern(0.3 * length), nuggets=(0.05, 0.1)), surface, 0.01, days
    )
    problem = replace(base, amplitude=lambda places: 1 + places[:, 0] / 2)
    model = Parametrisation(family, problem.geometry, has_time=True, sensors=2)
    scales = Scales(1.0, 0.1, 0.03 * length, 1.4 * length)
    start = model.start(
        scales, {"anisotropy_ratio": 1.6, "anisotropy_angle": 25, "smoothness": 0.8}
    )
    space = SearchSpace(start, list(start), scales)
    objective = Objective(
        solver(problem, **options), 420, lambda vector: model.covariance(space.parameters(vector))
    )
    vector = space.vector(start)
    np.testing.assert_allclose(
        objective.gradient(vector), differences(objective.value, vector, 1e-4), rtol=2e-4, atol=2e-4
    )


def test_leave_one_out_scores_are_those_of_leaving_one_out():
    problem = drawn(lattice(10), matern())
    sigma, data = dense(problem, matern()), problem.columns[:, 1]
    weights = np.linalg.solve(sigma[1:, 1:], sigma[1:, 0])
    expected = data[0] - weights @ data[1:], sigma[0, 0] - weights @ sigma[1:, 0]
    found = solver(problem).factor(matern()).leave_one_out(np.array([0.0, 1.0]))
    assert np.array(found)[:, 0] == pytest.approx(expected)


@pytest.mark.parametrize("options", [{"workers": 2}, {"workers": 3, "memory": 1e5}], ids=str)
def test_workers_and_memory_change_no_bit(options):
    problem, targets = drawn(lattice(50), matern()), Sites.at(lattice(50) + 0.3)
    results = []
    for block in (solver(problem), solver(problem, **options)):
        factor = block.factor(matern())
        gradient = factor.gradient(np.array([0.1, 1.0]), False)
        results.append(
            [
                factor.gram,
                factor.log_determinant,
                gradient,
                *marginals(block.condition(matern(), targets), 2500),
            ]
        )
    for first, second in zip(*results, strict=True):
        np.testing.assert_array_equal(first, second)


@given(
    st.integers(0, 10_000),
    st.integers(1, 400),
    st.sampled_from([0.5, 1.5, 2.5]),
    st.sampled_from([1e-10, 0.1]),
    st.booleans(),
)
def test_any_points_give_finite_means_and_sound_variances(seed, count, smoothness, nugget, snapped):
    """Repeats, a long range and next to no nugget, predicted at the data, on cuts and outside."""
    random = np.random.default_rng(seed)
    coordinates = random.uniform(0, 10, (count, 2)) * random.choice([0, 1, 1, 1], 2)
    coordinates = np.round(coordinates) if snapped else coordinates
    covariance = matern(random.choice([1, 300]), smoothness, nugget)
    targets = np.vstack([coordinates, lattice(25) / 2 - 1])
    means, variances = marginals(
        solver(drawn(coordinates, covariance)).condition(covariance, Sites.at(targets)),
        len(targets),
    )
    assert np.isfinite(means).all()
    assert (variances > -1e-6).all()
    assert (variances < 0.95 * (1 + 1e-5)).all()


def test_the_block_solver_is_near_the_exact_one_in_space_and_time():
    covariance = replace(matern(), components=(replace(matern().components[0], decay=0.4),))
    problem = drawn(
        np.tile(lattice(24), (3, 1)), covariance, days=np.repeat([-3.0, -1, 0], 576), draws=50
    )
    assert 0 < gap(problem, covariance) < 0.005


@pytest.mark.parametrize(
    "options", [{}, {"r0": 1, "J": 2, "M": 6}, {"r0": 3, "J": 4, "M": 3}], ids=str
)
@pytest.mark.parametrize("nugget", [0.05, 0.0])
def test_the_block_is_exact_for_the_exponential_on_a_line(options, nugget):
    covariance = matern(0.05, nugget=nugget)
    problem = drawn(
        np.column_stack([np.sort(RANDOM.random(600)), np.zeros(600)]), covariance, "line"
    )
    assert abs(gap(problem, covariance, **options)) < (1e-8 if nugget else 1e-5)


def test_the_block_solver_factors_the_posterior_precision_with_no_fill_in():
    """Its panels are the dense Cholesky factor of the precision that (8) and (9) define."""
    covariance = matern()
    problem = drawn(lattice(30), covariance)
    factor = solver(problem).factor(covariance)
    tree, width = factor.tree, problem.columns.shape[1]
    knots, observations = problem.points(tree.knots), problem.points(problem.sites)
    precision = np.zeros((len(knots),) * 2)
    for node in range(len(tree)):
        front = tree.front(node)[tree.is_in_family[slice(*tree.knot_starts[node : node + 2])]]
        k = len(front) - tree.own_knots()[node]
        node_rows = tree.observation_order[slice(*tree.observation_starts[node : node + 2])]
        points = np.vstack([knots[front], observations[node_rows]])
        joint = covariance.between(points, points) + np.diag(
            [1e-9] * len(front) + [0.05] * len(node_rows)
        )
        precision[np.ix_(front, front)] += np.linalg.inv(joint)[: len(front), : len(front)]
        precision[np.ix_(front[:k], front[:k])] -= np.linalg.inv(joint[:k, :k])
    branch = make_branch(tree, problem, 0, True)
    panels, upper, order = panels_of(branch, covariance, None), np.zeros_like(precision), []
    for node in range(len(tree))[::-1]:
        front, k = tree.front(node), tree.inherited[node]
        rows = panel(branch, panels, node)[:, width:]
        upper[np.ix_(front[k:], front)] = np.triu(rows, k) + rows * (np.arange(len(front)) < k)
        order += list(front[k:])
    upper, precision = (matrix[np.ix_(order, order)] for matrix in (upper, precision))
    np.testing.assert_allclose(upper, np.linalg.cholesky(precision).T, atol=1e-5)
    assert not tree.is_in_family.all() and np.mean(precision == 0) > 0.25


@pytest.mark.parametrize("threads", [2, 5])
def test_a_tree_is_the_same_on_any_count_of_threads(monkeypatch, threads):
    monkeypatch.setattr(plan, "_LEAST_SHARED", 50)
    places = lattice(40)
    seen, wanted = Sites.at(places[np.sin(places / 5).sum(axis=1) > 0]), Sites.at(places)
    alone, shared = (
        plan.plan_cuts(
            Chart(Geometry("plane")), seen, wanted, FOR_PREDICTION["standard"], threads=n
        )
        for n in (1, threads)
    )
    for name in ("ends", "knot_ids", "is_in_family", "observation_order", "target_order"):
        np.testing.assert_array_equal(getattr(alone, name), getattr(shared, name))
    np.testing.assert_array_equal(alone.knots.coordinates, shared.knots.coordinates)


def test_single_precision_changes_a_map_by_a_thousandth_of_its_error_bar():
    places, covariance = lattice(60), matern(300, nugget=1e-6)
    problem = drawn(places[np.sin(places / 9).sum(axis=1) > 0], covariance)
    found = []
    for precision in (np.float32, float):
        posterior = solver(problem).condition(covariance, Sites.at(places))
        posterior.precision = precision
        found.append(marginals(posterior, len(places)))
    (means, variances), (double, double_variances) = found
    assert 0 < (np.abs(means - double)[:, 1] / np.sqrt(double_variances)).max() < 2e-3
    np.testing.assert_allclose(variances, double_variances, rtol=2e-3)


def test_panels_in_a_scratch_file_change_no_bit(monkeypatch):
    problem, targets = drawn(lattice(60), matern()), Sites.at(lattice(60) + 0.3)
    held = marginals(solver(problem).condition(matern(), targets), 3600)
    monkeypatch.setattr(factor_store, "_MOST_HELD_BYTES", 1e4)
    assert solver(problem, workers=2).factor(matern()).factorisation.panels._filed
    filed = marginals(solver(problem, workers=2).condition(matern(), targets), 3600)
    np.testing.assert_array_equal(np.column_stack(held), np.column_stack(filed))
