"""A gappy image as a sum of bands, each twice as broad as before: a Laplacian pyramid (eq. 37)."""

import numpy as np

from mra_cli.arrays import Floats, Integers
from mra_cli.model.pyramid import Pyramid

BANDS = 7  # the last holds all that is some 200 cells wide and more, the image's mean too


class Bands:
    """Where an image was seen, and how to split any values there.

    Parameters
    ----------
    pyramid : of the grid
    cells : of each value, of which several may share one
    weights : of each value
    """

    def __init__(self, pyramid: Pyramid, cells: Integers, weights: Floats | float = 1.0) -> None:
        self.pyramid, self.cells = pyramid, cells
        self._weights = np.broadcast_to(weights, len(cells))
        self.count = min(BANDS, len(pyramid))
        self.seen = self.sums(1.0)  # the weight at each node of each level

    def sums(self, values: Floats | float) -> list[Floats]:
        """Return the weighted sums at each level."""
        image = np.bincount(self.cells, self._weights * values, np.prod(self.pyramid.shape))
        levels = [image.reshape(self.pyramid.shape).astype(np.float32)]
        while len(levels) < self.count:
            levels.append(self.pyramid.gather(levels[-1]))
        return levels

    def means(self, values: Floats) -> list[Floats]:
        """Return the weighted means at each level, which are zero where nothing was seen."""
        return self._divided(self.sums(values))

    def covariances(self, one: Floats, other: Floats) -> Floats:
        """Return each band's share of the mean of one * other, of which they are the whole."""
        sums = [self.sums(one)] * 2 if one is other else [self.sums(one), self.sums(other)]
        shares = np.zeros(BANDS)
        for level, detail in enumerate(self._details(self._divided(sums[0]))):
            shares[level] = np.sum(detail.astype(float) * sums[1][level])
            shares[level] /= self.seen[level].sum(dtype=float)
        return shares

    def _divided(self, sums: list[Floats]) -> list[Floats]:
        return [total / (seen + 1e-20) for total, seen in zip(sums, self.seen, strict=True)]

    def _details(self, means: list[Floats]) -> list[Floats]:
        coarser = [self.pyramid.refine(image, level) for level, image in enumerate(means[1:])]
        return [image - below for image, below in zip(means, [*coarser, 0], strict=True)]
