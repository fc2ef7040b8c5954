"""A series' variograms in time, from every pair of steps in the training cases' histories."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mra_cli.arrays import Floats, Integers
from mra_cli.data.history import BinnedStep, binned_step
from mra_cli.data.predictive import Z_50
from mra_cli.data.scene import Scene
from mra_cli.model.background import Background
from mra_cli.model.persistence import Persistence, Variogram, rises
from mra_cli.solvers.engine import Engine

_CELLS = 12_000  # of a case, so that two thin days still share a hundred
_LEAST_SHARED = 10  # cells, of a pair
_BINS_AN_OCTAVE = 3
_MEDIAN_SQUARE = Z_50**2  # of a standard normal
_LEAST_TRUST = 0.5  # in a cell's season, for its anomaly to count


class _Pairs(NamedTuple):
    """Half the squared change of the level and of the pattern, and each pair's worth."""

    lags: Floats
    level: Floats
    pattern: Floats
    weights: Floats


def learn_persistence(cases: Sequence[Scene], engine: Engine) -> Persistence | None:
    """Return None if no two steps saw the same places."""
    found = list(engine.workers.map(_pairs_of, [case for case in cases if case.history]))
    step = next((case.history.cadence for case in cases if case.history), 1.0)
    changes, anomalies, spreads = (_joined([one[i] for one in found]) for i in range(3))
    level, pattern = _fitted(changes, step)
    if not len(spreads.lags):
        return Persistence(level, pattern) if len(changes.lags) else None
    squares = np.average([spreads.level, spreads.pattern], axis=1, weights=spreads.weights)
    return Persistence(level, pattern, *_fitted(anomalies, step, (2 * squares).tolist()))


def robust_persistence(
    table: Floats, cells: Integers, times: Floats, step: float
) -> tuple[Variogram, Variogram] | None:
    """Return the variograms of the level and the pattern, which a few bad steps do not move.

    `table` has a row for each of the `times`, with NaN at the cells that it missed. Only the
    `cells` are compared.
    """
    table = table[:, cells[:: len(cells) // _CELLS + 1]].astype(float)
    pairs = _compared(table - (np.nanmedian(table) if len(cells) else 0), times)
    pairs = pairs._replace(level=pairs.level / _MEDIAN_SQUARE)
    return _fitted(pairs, step, is_robust=True) if len(pairs.lags) else None


def _pairs_of(case: Scene) -> tuple[_Pairs, _Pairs, _Pairs]:
    """Compare the steps with each other, then without their season, and then with their season."""
    history, today = case.history, case.sharp()
    assert history
    today = today[today.is_today]
    own = [binned_step(*history.grid.cell_means(today.sites.coordinates, today.values))]
    days, background = own + history.days, Background.of(history)
    is_seen = np.zeros(np.prod(history.grid.shape), bool)
    for day in days:
        is_seen[day.cells] = True
    cells = np.flatnonzero(is_seen)
    cells, lags = cells[:: len(cells) // _CELLS + 1], np.array([day.lag for day in days])
    changes = _compared(_table(days, cells, len(is_seen)) - background.level, lags)
    if not (season := background.season):
        return changes, _joined([]), _joined([])
    cells = cells[season.trust.ravel()[cells] > _LEAST_TRUST]
    anomalies = _table(own + [season.moved(day) for day in history.days], cells, len(is_seen))
    anomalies -= season.level + season.image.ravel()[cells]
    # The season stands as a last step, whose anomaly is zero.
    pairs = _compared(np.vstack([anomalies, np.zeros(len(cells))]), np.append(lags, np.inf))
    is_lag = np.isfinite(pairs.lags)
    return changes, *(_Pairs(*(part[rows] for part in pairs)) for rows in (is_lag, ~is_lag))  # type: ignore[return-value]


def _table(days: Sequence[BinnedStep], cells: Integers, size: int) -> Floats:
    """Return a row for each day, with NaN at the cells that it missed."""
    columns = np.full(size, len(cells))
    columns[cells] = np.arange(len(cells))
    table = np.full((len(days), len(cells) + 1), np.nan)
    for row, day in zip(table, days, strict=True):
        row[columns[day.cells]] = day.departures.astype(float) + day.level
    return table[:, :-1]


def _compared(table: Floats, lags: Floats) -> _Pairs:
    seen, values = np.isfinite(table) * 1.0, np.nan_to_num(table)
    counts, sums, squares = seen @ seen.T, values @ seen.T, values**2 @ seen.T
    pairs = np.nonzero(np.triu(counts >= _LEAST_SHARED, 1))
    means = (sums - sums.T)[pairs] / counts[pairs]
    whole = (squares + squares.T - 2 * values @ values.T)[pairs] / counts[pairs]
    apart = np.abs(lags[pairs[0]] - lags[pairs[1]])
    shares = counts[pairs] / max(table.shape[1], 1)
    return _Pairs(apart, means**2 / 2, np.maximum(whole - means**2, 0) / 2, shares)


def _joined(parts: Sequence[_Pairs]) -> _Pairs:
    return _Pairs(*np.hstack([np.empty((4, 0)), *parts]))


def _fitted(
    pairs: _Pairs,
    step: float,
    spreads: Sequence[float | None] = (None, None),
    is_robust: bool = False,
) -> tuple[Variogram, Variogram]:
    """Fit the means in bins of lag, by their relative errors, with no sill below zero."""
    from scipy.optimize import nnls  # slow to load, and only a fit needs it

    octaves = np.log2(np.maximum(pairs.lags / step, 0.25))
    bins = np.unique(np.rint(_BINS_AN_OCTAVE * octaves), return_inverse=True)[1]
    worth = np.bincount(bins, pairs.weights)

    def binned(values: Floats) -> Floats:
        return np.bincount(bins, pairs.weights * values) / worth

    def medians(values: Floats) -> Floats:
        order = np.lexsort((values, bins))
        halves = np.cumsum(worth) - worth / 2
        return values[order][np.searchsorted(np.cumsum(pairs.weights[order]), halves)]

    def fitted(values: Floats, spread: float | None) -> Variogram:
        columns = rises(pairs.lags, step)
        means = medians(values) if is_robust else binned(values)
        if not means.any():  # all that there is may then be new with each step
            return Variogram([spread or 0.0, *[0.0] * (columns.shape[1] - 1)], step, spread)
        table = np.column_stack([*map(binned, columns.T)])
        # Long lags have many pairs, but hardly more independent ones.
        scales = worth**0.25 / np.maximum(means, 1e-3 * means.max())
        # One lag fits any sills. The ridge then shares it out evenly, as a random walk would.
        ridge = 0.02 * np.diag(np.linalg.norm(table * scales[:, None], axis=0))
        target = np.append(means * scales, np.zeros(len(ridge)))
        unit = means.max()  # SciPy 1.14's tolerance depends on the units
        sills = nnls(np.vstack([table * scales[:, None], ridge]) * unit, target, maxiter=1000)[0]
        return Variogram((sills * unit).tolist(), step, spread)

    return fitted(pairs.level, spreads[0]), fitted(pairs.pattern, spreads[1])
