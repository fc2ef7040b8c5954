"""Small problems for the solvers, and the dense definitions that they are held to."""

import numpy as np

from mra_cli.data.geometry import Geometry
from mra_cli.data.sites import Sites
from mra_cli.solvers import make_solver
from mra_cli.solvers.covariance import Component, Covariance
from mra_cli.solvers.interface import Approximation, Problem
from mra_cli.solvers.parallel.workers import Workers


def lattice(columns, rows=None):
    axes = np.arange(float(columns)), np.arange(float(rows or columns))
    return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)


def matern(length=9.6, smoothness=0.5, nugget=0.05, variance=0.95):
    return Covariance((Component(variance, smoothness, np.eye(3) / length),), (nugget,))


def dense(problem, covariance):
    points = problem.points(problem.sites)
    return covariance.between(points, points) + np.diag(problem.noise(covariance, points) + 1e-9)


def drawn(coordinates, covariance, surface="plane", errors=0.0, days=None, draws=1, seed=0, **more):
    """Return a problem whose last columns are draws from the model, after an intercept."""
    count = len(coordinates)
    sites = Sites.at(coordinates) if days is None else Sites(coordinates, days)
    sensors = (np.arange(count) % len(covariance.nuggets)).astype("i1")
    columns = np.ones((count, 1 + draws))
    problem = Problem(
        Geometry.around(surface, coordinates),
        sites,
        columns,
        np.broadcast_to(errors, count),
        sensors,
        **more,
    )
    columns[:, 1:] = np.linalg.cholesky(dense(problem, covariance)) @ np.random.default_rng(
        seed
    ).normal(size=(count, draws))
    return problem


def solver(problem, variant="block", workers=1, memory=4e9, **options):
    return make_solver(problem, Approximation(variant, **options), Workers(workers, memory))


def marginals(posterior, count):
    means, variances = np.full((count, len(posterior.gram)), np.nan), np.full(count, np.nan)
    for rows, own_means, own_variances in posterior.marginals():
        means[rows], variances[rows] = own_means, own_variances
    return means, variances


def gap(problem, covariance, **options):
    """Return the mean loss of log-likelihood for each observation, over the problem's draws."""
    exact, approximate = (
        solver(problem, **chosen).factor(covariance) for chosen in ({"variant": "exact"}, options)
    )
    losses = (
        approximate.log_determinant
        - exact.log_determinant
        + np.diag(approximate.gram - exact.gram)[1:]
    )
    return losses.mean() / 2 / len(problem)


def stretched(ratio, angle, length=1.0, geometry=None):
    """Two scales, with ranges of 5 and 30 pixels of this length."""
    scaling = (geometry or Geometry("plane")).stretch(ratio, angle) / length
    fine = Component(0.2, 0.5, scaling / 5, is_local=True)
    return Covariance((fine, Component(1.0, 1.5, scaling / 30)), (0.005,))


def assert_is_near_exact(posterior, problem, covariance, places, compared):
    means, variances = (part[compared] for part in marginals(posterior, len(places)))
    exact = solver(problem, "exact").condition(covariance, Sites.at(places[compared]))
    exact_means, exact_variances = marginals(exact, len(means))
    errors = (means - exact_means)[:, 1:] / np.sqrt(exact_variances)[:, None]
    assert np.sqrt(np.mean(errors**2)) < 0.05
    assert np.abs(errors).max() < 0.25
    np.testing.assert_allclose(np.sqrt(variances / exact_variances), 1, atol=0.04)
