"""What one sensor's other steps predict of each of its looks, and how surely (eq. 50).

It is the first guess with medians in place of means, so that it holds while some steps are bad.
"""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from mra_cli.arrays import Floats, Integers
from mra_cli.lazy import lazy
from mra_cli.learn.checking.sightings import WITNESSES, Sightings, beyond, middle, second_least
from mra_cli.learn.variograms import robust_persistence
from mra_cli.model.persistence import Variogram
from mra_cli.model.pyramid import Pyramid

_POLISHES = 3
_CLIPPED = 3.0  # standard deviations, beyond which a pixel widens its place's spread no further
_SPREAD_LEVEL, _SPREAD_SHRINKAGE = 1, (12.0, 2.0)
_PATCHES = 30.0  # independent ones in a whole image, which a look's level is the median of
_SHARED = 0.3  # of a look's cells, which a witness to its level must have seen
_SAMPLE = 4000  # cells, which give a median to a fiftieth of their spread
_RESOLVED = 1e-3  # of the values' spread: a lesser change from step to step is only rounding


class Look(NamedTuple):
    """One pass, or one table's readings, as the means of some ascending cells."""

    step: int
    sensor: str
    name: str
    cells: Integers
    values: Floats


class Departure(NamedTuple):
    """A look less what is expected of it. It is NaN where too few other steps saw.

    Parameters
    ----------
    whole : of each cell, from its witnesses' median
    pattern : the same, without any step's level
    excess : the part of `pattern` that no two witnesses share, shrunk as far as they disagree
    sd : of a cell's pattern
    level, level_sd : the like of `excess` and `sd`, for the look as a whole
    jump, jump_sd : the same again, by the earlier steps alone
    """

    whole: Floats
    pattern: Floats
    excess: Floats
    sd: Floats
    level: float
    level_sd: float
    jump: float
    jump_sd: float


class Expectation:
    """`times` are the steps', in days, and `cadence` is the usual gap between them."""

    def __init__(
        self, looks: Sequence[Look], times: Floats, cadence: float, pyramid: Pyramid
    ) -> None:
        self.looks, self.shape, self._pyramid = looks, pyramid.shape, pyramid
        table = np.full((len(times), np.prod(self.shape)), np.nan, np.float32)
        for look in looks[::-1]:
            table[look.step, look.cells] = look.values
        self.sightings = Sightings(table)
        self.table, self._times, self._cadence = self.sightings.table[:-1], times, cadence
        self._counts = np.isfinite(table).sum(axis=0)
        self._least = _RESOLVED * median(np.array([look.values.std() for look in looks]))

    @lazy
    def departures(self) -> list[Departure]:
        """One for each look, or none if the steps never saw the same places."""
        plains = [self._departure(look) for look in self.looks] if self._variograms else []
        totals = np.zeros((2, len(self._counts)), np.float32)
        for look, plain in zip(self.looks, plains, strict=False):
            totals[:, look.cells] += _squares(plain)
        for look, plain in zip(self.looks, plains, strict=False):
            others = totals.copy()  # a look must not widen the spread by which it is judged
            others[:, look.cells] -= _squares(plain)
            plain.sd[:] *= self._envelope(*others)[look.cells]
        return plains

    @lazy
    def usual_sd(self) -> float:
        """Of a cell that the steps on either side saw."""
        return float(np.hypot(*self._sds(np.array([self._cadence])))[0])

    def at(self, step: int, cells: Integers) -> tuple[Floats, Floats]:
        """Return what the other steps predict at some cells, and its standard deviation."""
        steps = self.sightings.nearest(step, cells)
        low, high = middle(self.sightings.table[steps, cells])
        return (low + high) / 2, second_least(np.hypot(*self._sds(self._lags(step)))[steps])

    @lazy
    def _variograms(self) -> tuple[Variogram, Variogram] | None:
        shared = np.flatnonzero(self._counts > 1)
        return robust_persistence(self.table, shared, self._times, self._cadence)

    @lazy
    def _levels(self) -> Floats:
        """Each step's level over the mean image, whichever part of that it saw."""
        shared = np.flatnonzero(self._counts > 1)
        shared = shared[:: len(shared) // (5 * _SAMPLE) + 1]
        table, levels = self.sightings.table[:, shared], np.zeros(len(self._times) + 1)
        for _ in range(_POLISHES):
            image = np.nansum(table - levels[:, None], axis=0) / self._counts[shared]
            levels = np.nan_to_num([median(row - image) for row in table])
        return levels.astype(np.float32)

    def _lags(self, step: int) -> Floats:
        return np.append(np.abs(self._times - self._times[step]), np.nan)

    def _sds(self, lags: Floats) -> tuple[Floats, Floats]:
        """Return those of the change in the level, and in a cell's pattern."""
        assert self._variograms
        level, pattern = (np.sqrt(2 * variogram(lags)) for variogram in self._variograms)
        return level, np.where(pattern > self._least, pattern, np.nan).astype(np.float32)

    def _departure(self, look: Look) -> Departure:
        steps, lags = self.sightings.nearest(look.step, look.cells), self._lags(look.step)
        witnesses = self.sightings.table[steps, look.cells]
        bracket = middle(witnesses - self._levels[steps])
        pattern = look.values - (bracket[0] + bracket[1]) / 2
        # Two witnesses must agree, so it is the second nearest that counts.
        own, sd = np.float32(median(pattern)), second_least(self._sds(lags)[1][steps])
        some = np.flatnonzero(np.isfinite(pattern))
        local = median(sd) ** 2 / (1 + _PATCHES * len(some) / np.count_nonzero(self._counts))
        some = some[:: len(some) // _SAMPLE + 1]
        before, after = (
            list(islice(self._level_changes(look, some, side), WITNESSES)) for side in (-1, 1)
        )
        earlier = before[: max(WITNESSES // 2, WITNESSES - len(after))]

        def level_by(chosen: list[tuple[float, float]]) -> tuple[float, float]:
            changes, ages = np.reshape([*chosen, (np.nan, np.nan)], (-1, 2)).T[..., None]
            low, high = middle(changes)
            variance = self._sds(second_least(ages))[0] ** 2 + local + _discord(low, high) ** 2
            return float(beyond(np.zeros(1), (low, high))[0]), float(np.sqrt(variance[0]))

        return Departure(
            look.values - np.mean(middle(witnesses), axis=0),
            pattern - own,
            beyond(look.values - own, bracket) * sd / np.hypot(sd, _discord(*bracket)),
            sd,
            *level_by((earlier + after)[:WITNESSES]),
            *level_by(before[:2]),
        )

    def _level_changes(
        self, look: Look, rows: Integers, side: int
    ) -> Iterator[tuple[float, float]]:
        """Yield the witnesses to a look's level, the nearest first: their change, and its lag.

        One is a step that saw enough of the look's cells, or a run of steps that did between them.
        """
        cells, values, lags = look.cells[rows], look.values[rows], self._lags(look.step)
        changes, ages = np.empty(0), 0.0
        for step in range(look.step + side, len(self._times) if side > 0 else -1, side):
            more = self.table[step, cells] - values
            more = more[np.isfinite(more)]
            changes, ages = np.append(changes, more), ages + lags[step] * len(more)
            if len(changes) > _SHARED * len(cells):
                yield median(changes), ages / len(changes)
                changes, ages = np.empty(0), 0.0

    def _envelope(self, pulls: Floats, weights: Floats) -> Floats:
        """Return the root mean square of the departures round each cell, in their usual sd."""
        pyramid, mean = self._pyramid, (pulls.sum() + 1) / (weights.sum() + 1)
        level = min(_SPREAD_LEVEL, len(pyramid) - 1)
        pulls, weights = (image.reshape(pyramid.shape) for image in (pulls, weights))
        squares = pyramid.local_mean(pulls, weights, mean, level, _SPREAD_SHRINKAGE)
        return np.sqrt(pyramid.to_cells(np.maximum(squares, mean / 4), level)).ravel()


def _discord(low: Floats, high: Floats) -> Floats:
    """Where witnesses disagree the sea is changing, and its peak may lie beyond them all."""
    return (high - low) / 3


def _squares(departure: Departure) -> Floats:
    """Return each cell's squared departure in standard deviations, and whether it has one."""
    squares = np.minimum(np.abs(departure.pattern) / departure.sd, _CLIPPED) ** 2
    return np.stack([np.nan_to_num(squares), np.isfinite(squares)])


def median(values: Floats) -> float:
    """Return that of a sample of the values that are not NaN, or NaN if there are none."""
    values = values[np.isfinite(values)]
    return float(np.median(values[:: len(values) // _SAMPLE + 1])) if len(values) else np.nan
