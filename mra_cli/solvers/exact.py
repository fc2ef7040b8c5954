"""The dense solver: the Gaussian process by its definition, and the oracle for the others."""

from collections.abc import Iterator

import numpy as np
from scipy import linalg
from scipy.sparse import csr_array

from mra_cli import limits
from mra_cli.arrays import Floats
from mra_cli.data.sites import Sites
from mra_cli.errors import NumericalError
from mra_cli.solvers.covariance import AMPLITUDE, COEFFICIENTS, Covariance
from mra_cli.solvers.interface import Marginals, Problem
from mra_cli.solvers.kernel import add_gradient, between, finish_gradient, make_kernel, within
from mra_cli.solvers.linalg.roots import square_root

_TARGETS_AT_ONCE = 2048  # at most 0.4 GB of covariances, at the limit of observations


class ExactSolver:
    """Cubic in time and quadratic in memory."""

    has_gradient = True

    def __init__(self, problem: Problem, *unused: object) -> None:
        limits.refuse_if_dense(len(problem), "observations")
        self.problem = problem

    def prepare(self, covariance: Covariance) -> None:
        """There is nothing to plan."""

    def factor(self, covariance: Covariance) -> "ExactFactor":
        return ExactFactor(self.problem, covariance)

    def condition(self, covariance: Covariance, targets: Sites) -> "ExactPosterior":
        return ExactPosterior(self.factor(covariance), self.problem.points(targets))


class ExactFactor:
    """Sigma = L L'."""

    def __init__(self, problem: Problem, covariance: Covariance) -> None:
        self.covariance, self.sensors = covariance, problem.sensors
        self.kernel = make_kernel(covariance)
        self.points = problem.points(problem.sites)
        matrix = within(self.kernel, self.points)
        matrix[np.diag_indices(len(matrix))] += problem.noise(covariance, self.points)
        self.lower, failed = linalg.lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
        if failed:
            raise NumericalError
        self.white_columns = self.whiten(problem.columns)
        self.gram = self.white_columns.T @ self.white_columns
        self.log_determinant = 2 * float(np.log(np.diag(self.lower)).sum())

    def whiten(self, matrix: Floats) -> Floats:
        """Return inverse(L) @ matrix."""
        return linalg.solve_triangular(self.lower, matrix, lower=True, check_finite=False)

    def gradient(self, combination: Floats, with_smoothness: bool) -> Floats:
        """Equation (19) of docs/method.md, for one leaf with no knots."""
        white = self.white_columns @ combination
        weights = linalg.solve_triangular(self.lower, white, lower=True, trans="T")
        inverse, _ = linalg.lapack.dpotri(self.lower, lower=True)
        Omega = linalg.blas.dsyr(-1.0, weights, a=inverse, lower=True, overwrite_a=True).T
        sums = np.zeros((len(self.covariance.components), COEFFICIENTS))
        add_gradient(sums, make_kernel(self.covariance, with_smoothness), self.points, Omega)
        by_observation = np.diag(Omega) * self.points[:, AMPLITUDE] ** 2
        return finish_gradient(
            self.covariance,
            sums,
            np.bincount(self.sensors, by_observation, len(self.covariance.nuggets)),
        )


class ExactPosterior:
    """Simple kriging of every column."""

    def __init__(self, factor: ExactFactor, targets: Floats) -> None:
        self.factor, self.targets, self.gram = factor, targets, factor.gram

    def _white_cross(self, targets: Floats) -> Floats:
        return self.factor.whiten(between(self.factor.kernel, targets, self.factor.points).T)

    def marginals(self) -> Iterator[Marginals]:
        for start in range(0, len(self.targets), _TARGETS_AT_ONCE):
            targets = self.targets[start : start + _TARGETS_AT_ONCE]
            cross = self._white_cross(targets)
            variances = self.factor.covariance.variance(targets) - (cross**2).sum(axis=0)
            rows = start + np.arange(len(targets))
            yield Marginals(rows, cross.T @ self.factor.white_columns, variances)

    def _joint(self) -> tuple[Floats, Floats]:
        limits.refuse_if_dense(len(self.targets), "cells for area means and draws")
        cross = self._white_cross(self.targets)
        covariance = between(self.factor.kernel, self.targets, self.targets) - cross.T @ cross
        return cross.T @ self.factor.white_columns, covariance

    def combinations(self, weights: csr_array) -> tuple[Floats, Floats]:
        means, covariance = self._joint()
        return weights @ means, weights @ (weights @ covariance).T

    def deviations(self, count: int, random: np.random.Generator) -> Floats:
        root = square_root(self._joint()[1])
        return root @ random.standard_normal((root.shape[1], count))
