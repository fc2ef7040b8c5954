"""The paper's propositions, against a dense M-RA written from its definition."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from mra_cli.data.sites import Sites
from mra_cli.errors import ConfigError
from mra_cli.solvers.block.branch import make_branch, panel
from mra_cli.solvers.block.tasks import panels_of
from mra_cli.solvers.interface import Approximation
from mra_cli.solvers.linalg.sparse import cholesky
from mra_cli.solvers.parallel.workers import Workers
from mra_cli.solvers.taper.levels import choose_levels
from mra_cli.solvers.taper.plan import Plan
from tests.problems import drawn, gap, lattice, marginals, matern, solver

RANDOM = np.random.default_rng(2)
CORNERS = np.array([[0.0, 0.0], [1.0, 1.0]])
POINTS = np.vstack([CORNERS, RANDOM.random((700, 2))])
CLOUD = (np.abs(POINTS - 0.45) < 0.22).all(axis=1)
KNOTS = np.vstack(
    [np.column_stack([RANDOM.random((5 * 4**m, 2)), np.full(5 * 4**m, m)]) for m in range(4)]
)
D0 = 0.9


@pytest.fixture(params=["cholmod", "scipy"])
def backend(request, monkeypatch):
    if request.param == "scipy":
        monkeypatch.setattr(cholesky, "cholmod_adapter", lambda: None)
    elif cholesky.cholmod_adapter() is None:
        pytest.skip("scikit-sparse is not installed")


def kanter(x):
    x = np.clip(x, 1e-12, 1)
    return (1 - x) * np.sin(2 * np.pi * x) / (2 * np.pi * x) + 2 * np.sin(np.pi * x) ** 2 / (
        2 * np.pi**2 * x
    )


def modulation(name, places, positions, level):
    if name == "block":
        cells = np.minimum(places * 2**level, 2**level - 1).astype(int)
        return (cells[:, None] == cells).all(axis=-1)
    x = cdist(positions, positions) / (D0 / 2**level)
    return kanter(x) if name == "kanter" else np.clip(1 - x, 0, 1) ** 4 * (1 + 4 * x)


def definition(name, problem, covariance, places, knots=KNOTS):
    """Return C_M at the places, and each level's basis functions there and precision."""
    everything = np.vstack([places, knots[:, :2]])
    points = problem.points(Sites.at(everything))
    remainder, total, levels = covariance.between(points, points), 0, []
    for level in range(int(knots[:, 2].max()) + 1):
        own = len(places) + np.flatnonzero(knots[:, 2] == level)
        remainder = remainder * modulation(name, everything, points[:, :3], level)
        basis, precision = remainder[:, own], remainder[np.ix_(own, own)]
        explained = basis @ np.linalg.solve(precision, basis.T)
        remainder, total = remainder - explained, total + explained
        levels.append((basis[: len(places)], precision))
    return total[: len(places), : len(places)], levels


def listed(name, problem, knots=KNOTS, remainder=False, **more):
    variant = (
        {"variant": "block"} if name == "block" else {"variant": "taper", "taper": name, "d0": D0}
    )
    return solver(
        problem, **variant, knots="listed", listed_knots=knots, J=4, remainder=remainder, **more
    )


@pytest.mark.parametrize(
    ("name", "remainder"),
    [("block", False), ("kanter", False), ("kanter", True), ("wendland", False)],
)
@pytest.mark.parametrize("smoothness", [0.5, 1.5])
def test_likelihood_and_posterior_are_those_of_the_covariance_c_m(
    backend, name, remainder, smoothness
):
    covariance = matern(0.15, smoothness)
    problem = drawn(POINTS[~CLOUD], covariance, errors=0.01)
    model = definition(name, problem, covariance, POINTS)[0]
    leftover = remainder * (0.95 - np.diag(model))
    sigma, cross = model[np.ix_(~CLOUD, ~CLOUD)] + np.diag(0.06 + leftover[~CLOUD]), model[~CLOUD]
    own = listed(name, problem, remainder=remainder)
    factor, (means, variances) = (
        own.factor(covariance),
        marginals(own.condition(covariance, Sites.at(POINTS)), len(POINTS)),
    )
    tolerance = (
        1e-7 if smoothness == 0.5 and name != "block" else 1e-3
    )  # the jitter, over the least eigenvalue
    assert factor.log_determinant == pytest.approx(np.linalg.slogdet(sigma)[1], rel=tolerance)
    np.testing.assert_allclose(
        factor.gram, problem.columns.T @ np.linalg.solve(sigma, problem.columns), rtol=tolerance
    )
    np.testing.assert_allclose(
        means, cross.T @ np.linalg.solve(sigma, problem.columns), atol=tolerance
    )
    expected = np.diag(model - cross.T @ np.linalg.solve(sigma, cross)) + leftover
    np.testing.assert_allclose(np.sqrt(variances), np.sqrt(expected), atol=tolerance)


@pytest.mark.parametrize("name", ["block", "kanter"])
def test_a_duplicate_knot_changes_nothing(name):
    problem, again = (
        drawn(POINTS, matern(0.15)),
        np.vstack([KNOTS, KNOTS[:25] + np.array([0, 0, 1]), KNOTS[-3:]]),
    )
    plain, repeated = (
        listed(name, problem, knots).factor(matern(0.15)) for knots in (KNOTS, again)
    )
    assert repeated.log_determinant == pytest.approx(plain.log_determinant, rel=1e-9)


def prior_variances(name, covariance, places):
    """Observations drowned in noise leave the prior."""
    problem = drawn(CORNERS, covariance, errors=1e12)
    return marginals(listed(name, problem).condition(covariance, Sites.at(places)), len(places))[1]


@pytest.mark.parametrize("name", ["block", "kanter"])
def test_the_variance_is_exact_at_knots_and_less_elsewhere(name):
    np.testing.assert_allclose(prior_variances(name, matern(0.15), KNOTS[:, :2]), 0.95, atol=1e-6)
    assert (prior_variances(name, matern(0.15), POINTS) < 0.95).all()


@pytest.mark.parametrize("name", ["block", "kanter"])
@pytest.mark.parametrize(("smoothness", "order"), [(0.5, 1), (1.5, 2)])
def test_smoothness_is_kept_at_a_knot(name, smoothness, order):
    """A differentiable field loses variance as the square of the distance from a knot."""
    losses = 0.95 - prior_variances(
        name, matern(0.15, smoothness), KNOTS[7, :2] + np.array([[2e-4, 0], [4e-4, 0]])
    )
    assert np.log2(losses[1] / losses[0]) == pytest.approx(order, abs=0.1)


def test_the_taper_is_continuous_where_the_block_jumps():
    problem, along = drawn(POINTS[~CLOUD], matern(0.15)), np.linspace(0.3, 0.6, 20)
    sides = np.array([(0.5 + step, y) for step in (-1e-7, 1e-7) for y in along])
    jumps = {}
    for name in ("block", "kanter"):
        means = marginals(listed(name, problem).condition(matern(0.15), Sites.at(sides)), 40)[0][
            :, 1
        ]
        jumps[name] = np.abs(means[:20] - means[20:]).max()
    assert jumps["kanter"] < 1e-4
    assert jumps["block"] > 0.05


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
        front, k = tree.front(node), tree.inherited[node]
        own = tree.observation_order[slice(*tree.observation_starts[node : node + 2])]
        points = np.vstack([knots[front], observations[own]])
        joint = covariance.between(points, points) + np.diag(
            [1e-9] * len(front) + [0.05] * len(own)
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
    assert np.mean(precision == 0) > 0.25
    assert not upper[precision == 0].any()


def test_the_taper_has_of_the_order_of_n_m_r0_non_zeros():
    shares = []
    for side, last in ((48, 3), (96, 4)):
        places = lattice(side)
        problem = drawn(places[[0, -1]], matern())
        plan = Plan(
            choose_levels(
                problem.geometry,
                places,
                places[:0],
                Approximation("taper", "fast", r0=36, J=4, M=last),
                False,
            ),
            problem,
        )
        shares.append(len(plan.meetings.columns) / (len(places) * (last + 1) * 36))
    assert shares[1] < 1.15 * shares[0] < 3


def test_without_noise_the_knots_are_the_observations(backend):
    covariance = matern(0.15, nugget=0.0)
    problem = drawn(KNOTS[:, :2], covariance)
    sigma = definition("kanter", problem, covariance, KNOTS[:, :2])[0]
    factor = listed("kanter", problem, is_noise_free=True).factor(covariance)
    assert factor.log_determinant == pytest.approx(np.linalg.slogdet(sigma)[1], rel=1e-7)
    np.testing.assert_allclose(
        factor.gram, problem.columns.T @ np.linalg.solve(sigma, problem.columns), rtol=1e-6
    )
    means, variances = marginals(
        solver(problem, "taper", is_noise_free=True).condition(covariance, problem.sites),
        len(problem),
    )
    np.testing.assert_allclose(means, problem.columns, atol=1e-6)
    assert variances.max() < 1e-7
    with pytest.raises(ConfigError, match="knots must be the observations"):
        listed("kanter", drawn(POINTS, covariance), is_noise_free=True).factor(covariance)


def test_the_selected_inverse_is_the_inverse(backend):
    problem = drawn(POINTS[:2], matern())
    plan = Plan(
        choose_levels(
            problem.geometry, lattice(40), POINTS[:0], Approximation("taper", "fast"), False
        ),
        problem,
    )
    values = RANDOM.normal(size=len(plan.meetings.columns))
    values[plan.meetings.starts[1:] - 1] = 100
    lower = plan.meetings.matrix(values).toarray()
    expected = np.linalg.inv(lower + np.tril(lower, -1).T)[
        plan.meetings.rows(), plan.meetings.columns
    ]
    assert len(plan.posterior.dissection.supernodes) > 1
    np.testing.assert_allclose(
        plan.posterior.factor(values).selected_inverse(Workers(2)), expected, atol=1e-12
    )
