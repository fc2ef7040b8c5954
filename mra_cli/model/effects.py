"""Gaussian effects: columns of X whose coefficients have a normal prior (eq. 22).

The trend, a day's level, a sensor's offset and a covariate's weight are all of this one kind.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mra_cli.arrays import Floats, Integers
from mra_cli.data.observations import Observations
from mra_cli.data.sites import Sites
from mra_cli.solvers.least_squares import trend_covariance

Columns = Callable[[Sites, Integers], Floats]

_SAMPLE = 50_000  # rows: a basis need only be well conditioned, not exactly orthonormal


class Effect(NamedTuple):
    """x(s)'β, where the coefficients β are independent normals of mean zero.

    Parameters
    ----------
    name : under which its estimate is reported
    columns : gives x at some sites, as some sensors see them, with a row for each
    variance : of each coefficient. Infinity is a flat prior, and zero leaves the effect out.
    is_informed : false for a part of the map of which no observation tells
    shrinkage : for Zellner's g-prior in place of a flat one: its precision over the data's
    """

    name: str
    columns: Columns
    variance: float = np.inf
    is_informed: bool = True
    shrinkage: float = 0.0


def telling_rows(observations: Observations) -> Integers:
    """Return a sample of the rows, with every day and every sensor in it."""
    count = len(observations)
    if count <= _SAMPLE:
        return np.arange(count)
    labels = observations.sites.days, observations.sensors
    firsts = [np.unique(label, return_index=True)[1] for label in labels if np.ptp(label)]
    sampled = np.random.default_rng(0).choice(count, _SAMPLE, replace=False)
    return np.unique(np.concatenate([sampled, *firsts]))


class Design:
    """The matrix X of some effects, and the prior precision of its coefficients.

    Columns with a flat prior come first, near orthonormal over the `sample` of observations.
    Of two such columns that the observations cannot tell apart, the later goes.
    """

    def __init__(self, effects: Sequence[Effect], sample: Observations) -> None:
        effects = [effect for effect in effects if effect.variance > 0]
        self._uninformed = [effect for effect in effects if not effect.is_informed]
        self._effects = [effect for effect in effects if effect.is_informed]
        blocks = [effect.columns(sample.sites, sample.sensors) for effect in self._effects]
        by_column = [
            effect for effect, block in zip(self._effects, blocks, strict=True) for _ in block.T
        ]
        self._names = [effect.name for effect in by_column]
        variances = np.array([effect.variance for effect in by_column])
        shrinkages = np.array([effect.shrinkage for effect in by_column])
        is_flat, unit = np.isinf(variances) & (shrinkages == 0), np.eye(len(variances))
        flat = orthonormal_basis(_side_by_side(blocks, len(sample))[:, is_flat])
        self._basis = np.hstack([unit[:, is_flat] @ flat, unit[:, ~is_flat]])
        self.flat, self.width = slice(flat.shape[1]), self._basis.shape[1]
        self._precisions = np.append(np.zeros(flat.shape[1]), 1 / variances[~is_flat])
        self._shrinkages = np.append(np.zeros(flat.shape[1]), shrinkages[~is_flat])

    def prior(self, gram: Floats) -> Floats:
        """Return what the priors add to the Gram matrix of X and one column of data (eq. 22)."""
        precisions = self._precisions
        if self._shrinkages.any():
            from_data = np.diag(trend_covariance(gram))
            precisions = precisions + self._shrinkages / np.maximum(from_data, 1e-300)
        return np.diag(np.append(precisions, 0.0))

    def at(self, sites: Sites, sensors: Integers) -> Floats:
        """Return the rows of X at some observations or targets."""
        return self._raw(sites, sensors) @ self._basis

    def uninformed(self, sites: Sites, sensors: Integers) -> Floats:
        """Return the columns that keep their prior, each times its standard deviation."""
        blocks = [
            effect.columns(sites, sensors) * np.sqrt(effect.variance) for effect in self._uninformed
        ]
        return _side_by_side(blocks, len(sites))

    def by_name(self, coefficients: Floats) -> dict[str, float]:
        """Return each effect's last coefficient, unless other columns left it no room."""
        rows = zip(self._names, self._basis, strict=True)
        return {name: float(row @ coefficients) for name, row in rows if row.any()}

    def _raw(self, sites: Sites, sensors: Integers) -> Floats:
        blocks = [effect.columns(sites, sensors) for effect in self._effects]
        return _side_by_side(blocks, len(sites))


def _side_by_side(blocks: list[Floats], rows: int) -> Floats:
    return np.hstack([np.empty((rows, 0)), *blocks])


def orthonormal_basis(sample: Floats) -> Floats:
    """Return B, for which sample @ B has orthogonal columns whose mean square is one.

    This is Gram-Schmidt in the columns' order, so that of two alike it is the later that goes.
    """
    basis = np.zeros((sample.shape[1], 0))
    for column, size in zip(np.eye(sample.shape[1]), np.linalg.norm(sample, axis=0), strict=True):
        for _ in range(2):
            column = column - basis @ ((sample @ basis).T @ (sample @ column))
        remaining = np.linalg.norm(sample @ column)
        if remaining > 1e-6 * size:
            basis = np.column_stack([basis, column / remaining])
    return basis * np.sqrt(len(sample))
