"""Every solver against the dense definition."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.sparse import csr_array

from mra_cli.data.geometry import Geometry
from mra_cli.data.sites import Sites
from mra_cli.learn.objective import Objective, differences
from mra_cli.learn.search_space import SearchSpace
from mra_cli.model.covariance import Parametrisation, Scales
from mra_cli.model.kriging import Kriging, Terms
from mra_cli.model.likelihood import log_likelihood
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
    # It smooths the observations themselves. test_paper.py holds it tightly to its own definition.
    ("taper", "high"): (0.013, 0.1, 0.7, 0.08),
}
TAPERED_SMOOTH_FIELD = (0.01, 0.3, 0.4, 0.25)  # which tapering roughens
APPROXIMATE = [{"variant": "block", "accuracy": "high"}, {"variant": "taper", "accuracy": "high"}]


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


@pytest.mark.parametrize("family", ["exponential", "two_scale"])
@pytest.mark.parametrize("seen_today", [True, False])
def test_several_days_are_predicted_as_the_exact_solver_predicts_them(family, seen_today):
    places = lattice(30)
    clear = [np.abs(places - centre).max(axis=1) > 6 for centre in ((8, 20), (18, 12), (15, 15))]
    clear[-1] &= seen_today
    days = np.repeat([-2.0, -1.0, 0.0], [own.sum() for own in clear])
    model = Parametrisation(family, Geometry("plane"), has_time=True)
    covariance = model.covariance(model.start(Scales(1.0, 0.1, 1.0, 42.0), {}))
    problem = drawn(np.vstack([places[own] for own in clear]), covariance, days=days, draws=20)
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
    problem = drawn(lattice(11), matern())
    sigma, data = dense(problem, matern()), problem.columns[:, 1]
    weights = np.linalg.solve(sigma[1:, 1:], sigma[1:, 0])
    expected = data[0] - weights @ data[1:], sigma[0, 0] - weights @ sigma[1:, 0]
    found = solver(problem).factor(matern()).leave_one_out(np.array([0.0, 1.0]))
    assert np.array(found)[:, 0] == pytest.approx(expected)


@pytest.mark.parametrize("options", [{"workers": 2}, {"workers": 3, "memory": 1e5}], ids=str)
def test_workers_and_memory_change_no_bit(options):
    problem, targets = drawn(lattice(50), matern()), Sites.at(lattice(50) + 0.3)
    results = []
    for own in (solver(problem), solver(problem, **options)):
        factor = own.factor(matern())
        gradient = factor.gradient(np.array([0.1, 1.0]), False)
        results.append(
            [
                factor.gram,
                factor.log_determinant,
                gradient,
                *marginals(own.condition(matern(), targets), 2500),
            ]
        )
    for first, second in zip(*results, strict=True):
        np.testing.assert_array_equal(first, second)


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
