"""Simulated fields with the paper's parameters, and their exact likelihoods."""

from typing import Any

import numpy as np
from scipy import linalg

from mra_cli.arrays import Floats
from mra_cli.data.clouds import cloud_mask, cloudiness
from mra_cli.data.geometry import Geometry, Surface
from mra_cli.data.sites import Sites
from mra_cli.data.spacing import lattice_steps
from mra_cli.model.simulation import gaussian_field
from mra_cli.solvers import make_solver
from mra_cli.solvers.block.cuts.layouts import FOR_LIKELIHOOD
from mra_cli.solvers.block.solver import BlockFactor
from mra_cli.solvers.covariance import Component, Covariance
from mra_cli.solvers.exact import ExactSolver
from mra_cli.solvers.interface import Approximation, Problem, Solver
from mra_cli.solvers.parallel.workers import Workers, available_cores

VARIANCE, RANGE, NUGGET = 0.95, 9.6, 0.05  # the range in pixels
FINENESS = 8  # scattered points lie on a lattice this much finer, on which a field can be drawn


def covariance(smoothness: float = 0.5, length: float = RANGE) -> Covariance:
    return Covariance((Component(VARIANCE, smoothness, np.eye(3) / length),), (NUGGET,))


def places(kind: str, side: int) -> Floats:
    """Return about side squared points: a clear grid, one with 30% cloud, or a scatter."""
    random = np.random.default_rng(0)
    if kind == "scattered":
        return random.integers(0, side * FINENESS, (side**2, 2)) / FINENESS
    side = round(side / np.sqrt(0.7)) if kind == "cloudy" else side
    grid = np.stack(np.meshgrid(*[np.arange(float(side))] * 2), axis=-1).reshape(-1, 2)
    return grid[~cloud_mask(cloudiness((side, side), 25, random).ravel(), 0.3 * (kind == "cloudy"))]


def problem_of(coordinates: Floats, columns: Floats, surface: Surface = "plane") -> Problem:
    zeros = np.zeros(len(coordinates))
    return Problem(
        Geometry.around(surface, coordinates),
        Sites.at(coordinates),
        columns,
        zeros,
        zeros.astype("i1"),
    )


def solver_of(problem: Problem, workers: int | None = None, **options: Any) -> Solver:
    return make_solver(problem, Approximation(**options), Workers(workers or available_cores()))


def logliks(factor: Any, count: int) -> Floats:
    """Return the zero-mean log-likelihood of each column."""
    return -(count * np.log(2 * np.pi) + factor.log_determinant + np.diag(factor.gram)) / 2


def exact_draws(coordinates: Floats, model: Covariance, count: int) -> tuple[Floats, Floats]:
    """Return draws, one a column, and their exact log-likelihoods."""
    factor = ExactSolver(problem_of(coordinates, np.ones((len(coordinates), 1)))).factor(model)
    white = np.random.default_rng(1).standard_normal((len(coordinates), count))
    exact = (
        -(len(coordinates) * np.log(2 * np.pi) + factor.log_determinant + (white**2).sum(axis=0))
        / 2
    )
    return linalg.blas.dtrmm(1.0, factor.lower, white, lower=True), exact


def large_draws(coordinates: Floats, smoothness: float, count: int) -> Floats:
    """Return draws at any number of places that lie on the fine lattice, one a column."""
    fineness = 1 if (coordinates % 1 == 0).all() else FINENESS
    cells, random = np.rint(coordinates * fineness).astype(int), np.random.default_rng(1)
    shape, steps = tuple(cells.max(axis=0) + 1), (1 / fineness / RANGE,) * 2
    field = [gaussian_field(shape, steps, smoothness, random)[*cells.T] for _ in range(count)]
    noise = random.standard_normal((len(cells), count))
    return np.sqrt(VARIANCE) * np.transpose(field) + np.sqrt(NUGGET) * noise


def reference_logliks(problem: Problem, model: Covariance) -> Floats:
    """Stand in for the exact log-likelihoods of too many points, with more knots than `high`."""
    layout = FOR_LIKELIHOOD["high"]._replace(
        first_flank=1.0, clear_flanks=np.inf, inheritance=1.0, leaf=256, cap=10_000, long_cut=np.inf
    )
    if lattice_steps(problem.sites.coordinates) is None:
        layout = layout._replace(spacing=0.7, snap=0.5)
    schedule = solver_of(problem).plan(model, problem.sites[:0], layout)
    return logliks(BlockFactor(schedule, model), len(problem))
