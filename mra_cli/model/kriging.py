"""Universal kriging: a solver's posterior, with the trend and its uncertainty put back.

This is equation (7) of docs/method.md.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from scipy.sparse import csr_array

from mra_cli.arrays import Floats, Integers
from mra_cli.errors import NumericalError
from mra_cli.lazy import lazy
from mra_cli.model.dice import Dice
from mra_cli.progress import report
from mra_cli.solvers.interface import MarginalPosterior, Marginals, Posterior
from mra_cli.solvers.least_squares import residual_combination, trend_covariance
from mra_cli.solvers.linalg.roots import square_root
from mra_cli.solvers.parallel.workers import Workers

AnyPosterior = TypeVar("AnyPosterior", bound=MarginalPosterior)


class Terms(NamedTuple):
    """At some targets, field = offset + columns @ beta + envelope * y + unseen @ normals.

    The solver knows y, and the observations' columns divided by their envelope.
    """

    columns: Floats
    offset: Floats
    envelope: Floats
    unseen: Floats  # a column for each error that targets share, and no observation informs


@dataclass(frozen=True)
class Kriging(Generic[AnyPosterior]):
    """The noise-free field at `count` targets."""

    posterior: AnyPosterior
    count: int
    terms: Callable[[Integers], Terms]  # of the targets in these rows
    removed: Floats  # coefficients of the trend that was taken from the data beforehand
    prior_variance: float  # a typical one, beside which rounding is judged
    prior: Floats | float = 0.0  # what priors on the trend add to the Gram matrix
    widening: Floats | float = 1.0  # a factor on each target's departure from its mean
    workers: Workers = field(default_factory=Workers)

    @lazy
    def gram(self) -> Floats:
        return self.posterior.gram + self.prior

    @lazy
    def _correction(self) -> Floats:
        return -residual_combination(self.gram)[:-1]

    def _finish(self, columns: Floats, means: Floats) -> tuple[Floats, Floats]:
        """Return the mean less its offset, and u: what kriging leaves of the columns (eq. 7)."""
        unexplained = columns - means[:, :-1]
        return means[:, -1] + unexplained @ self._correction + columns @ self.removed, unexplained

    def marginals(self) -> tuple[Floats, Floats]:
        """Return each target's mean and variance (eq. 7)."""
        means, variances = np.empty(self.count), np.empty(self.count)
        uncertainty, done = trend_covariance(self.gram), 0

        def finish(piece: Marginals) -> int:
            rows, by_column, field_variances = piece
            columns, offset, envelope, unseen = self.terms(rows)
            if not (field_variances > -1e-5 * self.prior_variance).all():
                raise NumericalError
            mean, unexplained = self._finish(columns, envelope[:, None] * by_column)
            means[rows] = offset + mean
            variances[rows] = (
                envelope**2 * field_variances
                + np.einsum("ij,ij->i", unexplained @ uncertainty, unexplained)
                + np.einsum("ij,ij->i", unseen, unseen)
            )
            return len(rows)

        for count in self.workers.map(finish, self.posterior.marginals()):
            done += count
            report(done / self.count)
        if not (np.isfinite(means).all() and np.isfinite(variances).all()):
            raise NumericalError
        np.maximum(variances, 0, out=variances)
        return means, variances

    def covariance_of(self: "Kriging[Posterior]", weights: csr_array) -> Floats:
        """Return the covariance of weights @ field."""
        columns, _, envelope, unseen = self.terms(np.arange(self.count))
        weights = csr_array(weights.multiply(self.widening * np.ones(self.count)))
        by_column, covariance = self.posterior.combinations(csr_array(weights.multiply(envelope)))
        unexplained, shared = self._finish(weights @ columns, by_column)[1], weights @ unseen
        covariance += unexplained @ trend_covariance(self.gram) @ unexplained.T
        return covariance + shared @ shared.T

    def draws(self: "Kriging[Posterior]", dice: Dice) -> Floats:
        """Draw the field jointly, one column a draw, with no tie to any other step's."""
        count, random = dice.count, dice.fresh()
        draws = self.posterior.deviations(count, random)
        shared = random.standard_normal((self.terms(np.arange(1)).unseen.shape[1], count))
        root = square_root(trend_covariance(self.gram))
        errors = root @ random.standard_normal((len(root), count))
        widening = np.broadcast_to(self.widening, self.count)
        for rows, by_column, _ in self.posterior.marginals():
            columns, offset, envelope, unseen = self.terms(rows)
            means, unexplained = self._finish(columns, envelope[:, None] * by_column)
            departures = envelope[:, None] * draws[rows] + unexplained @ errors + unseen @ shared
            draws[rows] = (offset + means)[:, None] + widening[rows, None] * departures
        return draws
