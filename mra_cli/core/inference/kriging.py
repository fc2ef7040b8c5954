"""Universal kriging: a solver's posterior, with the trend and its uncertainty put back.

This is equation (7) of docs/method.md.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from scipy.sparse import csr_array

from mra_cli.arrays import Floats, Integers
from mra_cli.core.inference.likelihood import residual_combination, trend_covariance
from mra_cli.core.linalg.roots import square_root
from mra_cli.core.solvers.interface import MarginalPosterior, Posterior
from mra_cli.errors import NumericalError
from mra_cli.progress import report

AnyPosterior = TypeVar("AnyPosterior", bound=MarginalPosterior)


@dataclass(frozen=True)
class Kriging(Generic[AnyPosterior]):
    """The noise-free field at `count` targets."""

    posterior: AnyPosterior
    count: int
    trend_columns: Callable[[Integers], Floats]  # of the targets in these rows
    removed: Floats  # coefficients of the trend that was taken from the data beforehand
    prior_variance: float  # a typical one, beside which rounding is judged
    shared_variance: float = 0.0  # of an error common to all targets, beyond the model
    widening: float = 1.0  # a factor on every departure from the mean

    def coefficients(self) -> Floats:
        """Return the trend's coefficients."""
        return self.removed - residual_combination(self.posterior.gram)[:-1]

    def _finish(self, columns: Floats, means: Floats) -> tuple[Floats, Floats]:
        """Return the mean, and u: what kriging leaves of the trend's columns (eq. 7)."""
        unexplained = columns - means[:, :-1]
        coefficients = -residual_combination(self.posterior.gram)[:-1]
        return means[:, -1] + unexplained @ coefficients + columns @ self.removed, unexplained

    def marginals(self) -> tuple[Floats, Floats]:
        """Return each target's mean and variance (eq. 7)."""
        means, variances = np.empty(self.count), np.empty(self.count)
        uncertainty, done = trend_covariance(self.posterior.gram), 0
        for rows, by_column, own in self.posterior.marginals():
            means[rows], unexplained = self._finish(self.trend_columns(rows), by_column)
            variances[rows] = own + ((unexplained @ uncertainty) * unexplained).sum(axis=1)
            done += len(rows)
            report(done / self.count)
        if not (np.isfinite(means).all() and (variances > -1e-5 * self.prior_variance).all()):
            raise NumericalError
        np.maximum(variances, 0, out=variances)
        variances += self.shared_variance
        variances *= self.widening**2
        return means, variances

    def combinations(self: "Kriging[Posterior]", weights: csr_array) -> tuple[Floats, Floats]:
        """Return the means and the covariance of weights @ field."""
        by_column, covariance = self.posterior.combinations(weights)
        columns = weights @ self.trend_columns(np.arange(self.count))
        means, unexplained = self._finish(columns, by_column)
        covariance += unexplained @ trend_covariance(self.posterior.gram) @ unexplained.T
        covariance += self.shared_variance * np.outer(weights.sum(axis=1), weights.sum(axis=1))
        return means, covariance * self.widening**2

    def draws(self: "Kriging[Posterior]", count: int, random: np.random.Generator) -> Floats:
        """Draw the field jointly, one column a draw."""
        draws = self.posterior.deviations(count, random)
        draws += np.sqrt(self.shared_variance) * random.standard_normal(count)
        root = square_root(trend_covariance(self.posterior.gram))
        errors = root @ random.standard_normal((len(root), count))
        for rows, by_column, _ in self.posterior.marginals():
            means, unexplained = self._finish(self.trend_columns(rows), by_column)
            draws[rows] = means[:, None] + self.widening * (draws[rows] + unexplained @ errors)
        return draws
