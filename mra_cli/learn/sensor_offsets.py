"""How one sensor reads against another, from the cells that both saw on the steps of a series.

The difference drifts with the season, and is not the same at the coast as offshore. So it is a
smooth field for each step (eq. 32 of docs/method.md). The constants were set on the chlorophyll of
MODIS and VIIRS in 2021.
"""

from typing import NamedTuple

import numpy as np

from mra_cli.arrays import Floats, Integers
from mra_cli.lazy import lazy
from mra_cli.model.background import BACKGROUND_STEPS
from mra_cli.model.pyramid import Pyramid

_ALIKE_CELLS = 1000  # the cells of one step share a bias, so beyond this many they add little
_OUTLYING = 4.0  # mean absolute departures, beyond which a cell pulls no harder
_SAMPLED_STEPS = 60
_SHRINKAGE = 30.0, 1.5  # as `Pyramid.bands` takes them


class Overlap(NamedTuple):
    """One step's differences between two sensors, summed over the nodes of a coarse grid."""

    time: float  # in days
    nodes: Integers
    sums: Floats
    counts: Floats
    median: float
    variance: float

    @classmethod
    def of(cls, time: float, nodes: Integers, differences: Floats) -> "Overlap":
        """Sum some cells' differences by their nodes."""
        median = float(np.median(differences))
        limit = _OUTLYING * np.mean(np.abs(differences - median))
        clipped = np.clip(differences, median - limit, median + limit)
        distinct, rows = np.unique(nodes, return_inverse=True)
        sums, counts = (
            np.bincount(rows, weights).astype(np.float32) for weights in (clipped, None)
        )
        return cls(time, distinct.astype(np.int32), sums, counts, median, float(clipped.var()))

    def __neg__(self) -> "Overlap":
        return self._replace(sums=-self.sums, median=-self.median)

    @property
    def weight(self) -> float:
        """How many independent cells it is worth."""
        count = float(self.counts.sum())
        return count * _ALIKE_CELLS / (count + _ALIKE_CELLS)


class Comparison:
    """One sensor less another. The `offset` is that over all steps and places."""

    def __init__(self, overlaps: list[Overlap], pyramid: Pyramid, cadence: float) -> None:
        self.overlaps, self.pyramid = overlaps, pyramid
        self._lasting = BACKGROUND_STEPS * max(cadence, 1.0)
        self._times, self._weights, self._medians, self._variances = np.array(
            [
                (overlap.time, overlap.weight, overlap.median, overlap.variance)
                for overlap in overlaps
            ]
        ).T
        self.weight = float(self._weights.sum())
        self.offset = float(np.average(self._medians, weights=self._weights))

    def field(self, time: float) -> Floats:
        """Return the offset at each node on one step, from the steps around it (eq. 32)."""
        sums, seen = np.zeros((2, *self.pyramid.shape), np.float32)
        lags = np.abs(self._times - time) / self._lasting
        for number in np.flatnonzero(lags < 4):  # where the weight has fallen to 2%
            overlap = self.overlaps[number]
            weight = np.exp(-lags[number]) * self._weights[number] / overlap.counts.sum()
            sums.ravel()[overlap.nodes] += weight * (overlap.sums - self.offset * overlap.counts)
            seen.ravel()[overlap.nodes] += weight * overlap.counts
        return self.offset + self.pyramid.fill(sums, seen, *_SHRINKAGE).astype(float)

    @lazy
    def scatter(self) -> float:
        """The variance of a step's offset. Its cells' own counts as one step, if steps are few."""
        squares = (self._medians - self.offset) ** 2 + self._variances / len(self.overlaps)
        return float(np.average(squares, weights=self._weights))

    @lazy
    def discrepancy(self) -> float:
        """The covariance of two cells of one node, once the field is taken off (eq. 33).

        Noise adds nothing to it. It is what the sensors disagree on over whole patches.
        """
        products = pairs = 0.0
        for overlap in self.overlaps[:: len(self.overlaps) // _SAMPLED_STEPS + 1]:
            counts, sums = overlap.counts.astype(float), overlap.sums.astype(float)
            left = sums - counts * self.field(overlap.time).ravel()[overlap.nodes]
            # What lies within the nodes is the same about any field.
            within = counts.sum() * (overlap.variance + (sums.sum() / counts.sum()) ** 2)
            within -= np.sum(sums**2 / counts)
            share = overlap.weight / counts.sum()
            products += share * (np.sum(left**2 * (1 - 1 / counts)) - within)
            pairs += share * np.sum(counts * (counts - 1))
        return max(float(products / pairs), 0.0) if pairs > _ALIKE_CELLS else 0.0
