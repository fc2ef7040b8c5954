"""Every solver against the dense definition, and the paper's propositions."""

import numpy as np
import pytest
from scipy import stats
from scipy.sparse import csr_array

from mra_cli.data.sites import Sites
from mra_cli.model.kriging import Kriging, Terms
from mra_cli.model.likelihood import log_likelihood
from tests.paper import CORNERS, KNOTS, POINTS, definition, listed
from tests.problems import dense, drawn, gap, lattice, marginals, matern, solver

RANDOM = np.random.default_rng(5)
GLOBE = lattice(48, 25) * 7.5 - (180, 90)
SCENES = {
    "grid": (lattice(36), "plane", matern()),
    "scattered": (RANDOM.uniform(0, 36, (1200, 2)), "plane", matern()),
    "smooth": (lattice(36), "plane", matern(smoothness=2.5)),
    "line": (
        np.column_stack([RANDOM.uniform(0, 300, 900), np.zeros(900)]),
        "line",
        matern(smoothness=1.5),
    ),
    "date line": (lattice(36) / 10 + (178, 60), "sphere", matern(60)),
    "globe with poles": (GLOBE, "sphere", matern(10_000)),
}
# The gap, the means' RMS error in a hole and overall (in sd), and the error bars' median error.
TOLERANCES = {
    ("block", "standard"): (1.2e-3, 0.025, 0.04, 1e-3),
    ("block", "high"): (3e-4, 0.012, 0.03, 1e-3),
    # It smooths the observations themselves. Tests below hold it tightly to its own definition.
    ("taper", "high"): (0.013, 0.1, 0.7, 0.08),
}
TAPERED_SMOOTH_FIELD = (0.01, 0.3, 0.4, 0.25)  # which tapering roughens
APPROXIMATE = [{"variant": "block", "accuracy": "high"}, {"variant": "taper", "accuracy": "high"}]
CLOUD = (np.abs(POINTS - 0.45) < 0.22).all(axis=1)


def test_the_exact_solver_is_the_definition():
    covariance = matern(smoothness=1.5)
    problem = drawn(RANDOM.uniform(0, 20, (150, 2)), covariance, errors=RANDOM.uniform(0, 0.1, 150))
    sigma, (ones, data), targets = (
        dense(problem, covariance),
        problem.columns.T,
        Sites.at(lattice(5) * 6),
    )
    weights = np.linalg.solve(sigma, ones)
    level = weights @ data / weights.sum()
    exact = solver(problem, "exact")
    expected = stats.multivariate_normal(level * ones, sigma).logpdf(data)
    assert log_likelihood(exact.factor(covariance), 150) == pytest.approx(expected, abs=1e-5)
    # Ordinary kriging, from its Lagrange system.
    system = np.block([[sigma, ones[:, None]], [ones, 0]])
    right = np.vstack(
        [covariance.between(problem.points(problem.sites), problem.points(targets)), np.ones(25)]
    )
    solved = np.linalg.solve(system, right)
    ones = np.ones(25)
    kriging = Kriging(
        exact.condition(covariance, targets),
        25,
        lambda rows: Terms(ones[rows, None], 0 * ones[rows], ones[rows], np.empty((len(rows), 0))),
        np.zeros(1),
        1,
    )
    means, variances = kriging.marginals()
    np.testing.assert_allclose(means, data @ solved[:-1], atol=1e-7)
    np.testing.assert_allclose(variances, 0.95 - (solved * right).sum(axis=0), atol=1e-7)


@pytest.mark.parametrize(("variant", "accuracy"), TOLERANCES)
@pytest.mark.parametrize("name", SCENES)
def test_an_approximation_is_near_the_exact_solver(name, variant, accuracy):
    options = {"variant": variant, "accuracy": accuracy}
    coordinates, surface, covariance = SCENES[name]
    offsets = coordinates - np.median(coordinates, axis=0)
    hidden = (
        np.abs(offsets) <= np.ptp(coordinates, axis=0) / (30 if surface == "line" else 7)
    ).all(axis=1)
    problem = drawn(coordinates[~hidden], covariance, surface, errors=0.01, draws=30)
    (exact, exact_variances), (means, variances) = (
        marginals(
            solver(problem, **chosen).condition(covariance, Sites.at(coordinates)), len(coordinates)
        )
        for chosen in ({"variant": "exact"}, options)
    )
    errors = (means - exact)[:, 1:] / np.sqrt(exact_variances)[:, None]
    # The taper counts its remainder as noise, which widens it at the observations themselves.
    compared = hidden | (variant == "block")
    found = (
        abs(gap(problem, covariance, **options)),
        np.sqrt(np.mean(errors[hidden] ** 2)),
        np.sqrt(np.mean(errors**2)),
        np.median(np.abs(np.sqrt(variances / exact_variances) - 1)[compared]),
    )
    is_roughened = (variant, name) == ("taper", "smooth")
    np.testing.assert_array_less(
        found, TAPERED_SMOOTH_FIELD if is_roughened else TOLERANCES[variant, accuracy]
    )


@pytest.mark.parametrize(
    "options", [{"variant": "exact"}, *APPROXIMATE], ids=lambda options: options["variant"]
)
def test_combinations_and_draws_have_the_posterior_covariance(options):
    coordinates = lattice(26)
    problem, targets = (
        drawn(coordinates[np.abs(coordinates[:, 0] - 12) > 4], matern()),
        Sites.at(coordinates),
    )
    boxes = np.array(
        [(np.abs(coordinates - centre) < 5).all(axis=1) for centre in ((12, 8), (12, 16), (3, 20))],
        float,
    )
    weights = csr_array(boxes / boxes.sum(axis=1, keepdims=True))
    known, wanted = problem.points(problem.sites), problem.points(targets)
    cross = matern().between(wanted, known)
    expected = (
        weights
        @ (
            matern().between(wanted, wanted)
            - cross @ np.linalg.solve(dense(problem, matern()), cross.T)
        )
        @ weights.T
    )
    posterior = solver(problem, **options).condition(matern(), targets)
    means, covariance = posterior.combinations(weights)
    scale = np.sqrt(np.outer(np.diag(expected), np.diag(expected)))
    np.testing.assert_allclose(
        covariance / scale, expected / scale, atol=0.12 if options["variant"] == "taper" else 0.01
    )
    by_target, variances = marginals(posterior, len(targets))
    np.testing.assert_allclose(means, weights @ by_target, atol=1e-8)
    draws = posterior.deviations(3000, np.random.default_rng(0))
    np.testing.assert_allclose(np.cov(weights @ draws) / scale, covariance / scale, atol=0.1)
    np.testing.assert_allclose(draws.var(axis=1), variances, rtol=0.15)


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
    approximation = listed(name, problem, remainder=remainder)
    factor, (means, variances) = (
        approximation.factor(covariance),
        marginals(approximation.condition(covariance, Sites.at(POINTS)), len(POINTS)),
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
