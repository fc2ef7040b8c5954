"""The mathematics of a series, against its definitions."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mra_cli.data.sites import Sites
from mra_cli.learn.calibrating import covering, weigh_features
from mra_cli.learn.folds import Innovations
from mra_cli.learn.objective import Objective, differences
from mra_cli.model.background import USUAL_WEIGHTS, Background, BinnedStep, _update
from mra_cli.model.kriging import Kriging, Terms
from mra_cli.model.likelihood import log_likelihood
from mra_cli.model.pyramid import Pyramid
from mra_cli.solvers.exact import ExactSolver
from mra_cli.solvers.replicates import ReplicatesSolver, joined
from tests.problems import drawn, lattice, matern

SHAPES = st.tuples(st.integers(1, 40), st.integers(1, 40))


def sighting(lag, values):
    cells = np.flatnonzero(np.isfinite(values))
    seen = values.ravel()[cells]
    return BinnedStep(lag, cells, (seen - seen.mean()).astype("f4"), seen.mean())


def guess(days, shape, cadence=1.0):
    found = Background(days, Pyramid(shape), cadence)
    assert all(
        np.isfinite(image).all() and image.shape == shape for image in found.features.values()
    )
    return found.level + sum(USUAL_WEIGHTS[name] * part for name, part in found.parts())


@given(SHAPES, st.booleans(), st.integers(0, 99))
def test_a_fill_with_no_doubt_passes_through_what_was_seen(shape, is_periodic, seed):
    random = np.random.default_rng(seed)
    values, weights = random.normal(size=shape), 1.0 * (random.random(shape) < 0.5)
    fill = Pyramid(shape, is_periodic).fill(values * weights, weights, 1e-9)
    np.testing.assert_allclose(fill * weights, values * weights, atol=1e-6)
    np.testing.assert_allclose(Pyramid(shape, is_periodic).smoothed(0 * values + 3, 2), 3)


@given(SHAPES, st.integers(0, 99), st.floats(-300, 300), st.sampled_from([1 / 24, 1, 30]))
def test_the_first_guess_follows_a_change_of_units(shape, seed, offset, cadence):
    random = np.random.default_rng(seed)
    stack = np.where(random.random((4, *shape)) < 0.5, random.normal(size=(4, *shape)), np.nan)
    stack[:, 0, 0] = 0
    first, second = (
        guess([*map(sighting, cadence * np.array([1, -1, -2, 5]), own)], shape, cadence)
        for own in (stack, 2 * stack + offset)
    )
    np.testing.assert_allclose(second, 2 * first + offset, atol=2e-4)


def test_days_of_different_levels_print_no_edge():
    left = np.zeros((64, 64))
    left[:, 32:] = np.nan
    days = [sighting(-1, left + 1), sighting(1, left[:, ::-1] - 1), sighting(3, np.zeros((64, 64)))]
    # A plain mean of the three steps by 1 from one cell to the next.
    assert np.abs(np.diff(guess(days, (64, 64)), axis=1)).max() < 0.15


def test_the_filter_is_kriging_in_time():
    lags, values, seen = np.array([5.0, 3, 2]), np.array([0.4, -1, 2]), np.array([1, 0.2, 0.7])
    mean, variance = np.zeros(1), np.ones(1)
    for step, value, own in zip(-np.diff(lags, append=0), values, seen, strict=True):
        _update(mean, variance, own * value, own, np.exp(-step / 4))
    dense = np.exp(-np.abs(lags - lags[:, None]) / 4) + np.diag((1.3 - seen) / seen)
    weights = np.linalg.solve(dense, np.exp(-lags / 4))
    assert mean[0] == pytest.approx(weights @ values)
    assert variance[0] == pytest.approx(1 - weights @ np.exp(-lags / 4))


def with_level(problem):
    return replace(problem, columns=np.column_stack([np.ones(len(problem)), problem.columns[:, 0]]))


def test_replicates_sum_their_likelihoods_and_gradients():
    covariance = matern()
    parts = [with_level(drawn(lattice(7), covariance)), drawn(lattice(6), covariance, draws=1)]
    whole = joined(parts)
    solver = ReplicatesSolver(whole, ExactSolver)
    apart = [log_likelihood(ExactSolver(own).factor(covariance), len(own)) for own in parts]
    assert log_likelihood(solver.factor(covariance), len(whole)) == pytest.approx(sum(apart))

    def scaled(vector):
        (part,) = covariance.components
        part = replace(part, variance=np.exp(vector[0]), scaling=part.scaling * np.exp(vector[1]))
        return replace(covariance, components=(part,))

    objective, at = (
        Objective(solver, len(whole), scaled, precision=np.array([0, 9])),
        np.full(2, 0.3),
    )
    np.testing.assert_allclose(objective.gradient(at), differences(objective.value, at), rtol=1e-5)


def test_kriging_with_an_offset_an_envelope_and_priors_is_the_dense_conditional():
    from scipy.sparse import csr_array

    covariance, random = matern(), np.random.default_rng(0)
    problem, targets = drawn(lattice(6), covariance, draws=1), Sites.at(lattice(3) + 0.4)
    points = np.vstack([problem.points(problem.sites), problem.points(targets)])
    envelope, offset, unseen = random.uniform(0.5, 2, (3, 45))
    unseen[:36], known, wanted, level = 0, slice(36), slice(36, None), 0.7
    dense = covariance.between(points, points) * np.outer(envelope, envelope)
    dense += level + np.outer(unseen, unseen)
    noise = np.diag(problem.noise(covariance, points[known]) * envelope[known] ** 2)
    weights = np.linalg.solve(dense[known, known] + noise, dense[known, wanted])
    data = problem.columns[:, 0] - offset[known]
    columns = np.column_stack([np.ones(36), data]) / envelope[known, None]

    def terms(rows):
        own = 36 + rows
        return Terms(np.ones((len(rows), 1)), offset[own], envelope[own], unseen[own, None])

    posterior = ExactSolver(replace(problem, columns=columns)).condition(covariance, targets)
    kriging = Kriging(posterior, 9, terms, np.zeros(1), 1.0, np.diag([1 / level, 0]))
    expected = dense[wanted, wanted] - dense[wanted, known] @ weights
    means, variances = kriging.marginals()
    np.testing.assert_allclose(means, offset[wanted] + data @ weights, atol=1e-6)
    np.testing.assert_allclose(variances, np.diag(expected), atol=1e-6)
    widening = random.uniform(1, 2, 9)
    joint = replace(kriging, widening=widening).covariance_of(csr_array(np.eye(9)))
    np.testing.assert_allclose(joint, expected * np.outer(widening, widening), atol=1e-5)


@pytest.mark.parametrize("slope", [0.0, 1.0])
def test_calibration_finds_what_the_errors_follow_and_leaves_right_bars_alone(slope):
    random, holdouts = np.random.default_rng(0), []
    for _ in range(30):
        features = {"constant": 1.0, "front": random.normal(size=400)}
        errors = np.exp(slope * features["front"] / 2) * random.normal(size=400)
        holdouts.append(Innovations(errors, np.ones(400), np.zeros(400), features))
    calibration = weigh_features(holdouts, {"constant": 0.0, "front": 0.0}, 0.5)
    weights = covering(calibration, "constant", holdouts).weights
    assert weights == pytest.approx({"constant": 0, "front": slope}, abs=0.06)
