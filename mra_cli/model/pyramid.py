"""Images at ever halved resolutions, and filling an image's gaps from coarse to fine.

The splines are cubic, so that a coarse level leaves no crease.
Every function takes stacks of images too: rows and columns are the last two axes.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from mra_cli.arrays import Booleans, Floats, Integers
from mra_cli.lazy import lazy
from mra_cli.model import splines

_Loop = Callable[[Floats, Floats, bool], None]


@dataclass(frozen=True)
class Pyramid:
    """Level 0 has this shape, and the last level one cell."""

    shape: tuple[int, int]
    is_periodic: bool = False  # whether the columns go round the globe

    @lazy
    def shapes(self) -> list[tuple[int, int]]:
        shapes = [self.shape]
        while max(shapes[-1]) > 1:
            shapes.append(((shapes[-1][0] + 1) // 2, (shapes[-1][1] + 1) // 2))
        return shapes

    def __len__(self) -> int:
        return len(self.shapes)

    def above(self, level: int) -> "Pyramid":
        """Return the pyramid that starts at one of this one's levels."""
        return Pyramid(self.shapes[min(level, len(self) - 1)], self.is_periodic)

    def nodes(self, level: int) -> Integers:
        """Return for each cell the number of the nearest node of a level."""
        shape = self.shapes[level]
        rows, columns = (
            np.minimum((np.arange(size, dtype=np.int32) + 2**level // 2) >> level, few - 1)
            for size, few in zip(self.shape, shape, strict=True)
        )
        return (rows[:, None] * np.int32(shape[1]) + columns).ravel()

    def gather(self, sums: Floats) -> Floats:
        """Share each cell's sum among the nearest cells of the next level."""
        rows, columns = sums.shape[-2:]
        return self._resampled(splines.halve, sums, ((rows + 1) // 2, (columns + 1) // 2))

    def refine(self, image: Floats, level: int) -> Floats:
        """Interpolate an image of the level above to this one."""
        return self._resampled(splines.double, image, self.shapes[level])

    def _resampled(self, loop: _Loop, images: Floats, shape: tuple[int, int]) -> Floats:
        source = np.require(images, np.result_type(images, np.float32), ["C", "W"])
        result = np.empty((*images.shape[:-2], *shape), source.dtype)
        loop(result.reshape(-1, *shape), source.reshape(-1, *images.shape[-2:]), self.is_periodic)
        return result

    def to_cells(self, image: Floats, level: int) -> Floats:
        """Interpolate an image of any level to level 0."""
        for finer in range(min(level, len(self) - 1) - 1, -1, -1):
            image = self.refine(image, finer)
        return image

    def sums(self, image: Floats) -> list[Floats]:
        """Return an image of sums at every level."""
        levels = [image]
        for _ in range(len(self) - 1):
            levels.append(self.gather(levels[-1]))
        return levels

    def bands(
        self, sums: Floats, weights: Floats, shrinkage: float, growth: float
    ) -> Iterator[tuple[Floats, Floats, Floats]]:
        """From the top down, yield what each level adds, how well it was seen, and the fill so far.

        A level takes the share w / (w + c) of what the coarser ones left of its cells' means,
        where w is their weight, and c is `shrinkage` times `growth` for each level above the first.
        """
        levels = list(enumerate(zip(self.sums(sums), self.sums(weights), strict=True)))
        fill = np.zeros_like(levels[-1][1][0])
        for level, (total, weight) in levels[::-1]:
            fill = fill if level == len(self) - 1 else self.refine(fill, level)
            inverse = 1 / (weight + np.float32(shrinkage * growth**level))
            detail = (total - weight * fill) * inverse
            fill = fill + detail
            yield detail, weight * inverse, fill

    def fill(self, sums: Floats, weights: Floats, shrinkage: float, growth: float = 1.0) -> Floats:
        """Return the weighted means, which lean on their surroundings where weights are small."""
        *_, (_, _, fill) = self.bands(sums, weights, shrinkage, growth)
        return fill

    def smoothed(self, image: Floats, level: int) -> Floats:
        """Return an image without the detail below a level."""
        level = min(level, len(self) - 1)
        return self.to_cells(self._gathered(image, level) / self._areas(level), level)

    def _gathered(self, sums: Floats, level: int) -> Floats:
        for _ in range(level):
            sums = self.gather(sums)
        return sums

    def _areas(self, level: int) -> Floats:
        """Return what each cell of a level gathers of an image of ones."""
        rows, columns = self.shape
        down = replace(self, is_periodic=False)._gathered(np.ones((1, rows), np.float32), level)
        return down.T * self._gathered(np.ones((1, columns), np.float32), level)

    def mean_where(self, image: Floats, is_known: Booleans, level: int) -> Floats:
        """Smooth an image over some cells alone, so that land does not count against a coast.

        Where under a twentieth of the cells are known, the mean falls to zero.
        """
        level = min(level, len(self) - 1)
        sums, known = (self._gathered(one, level) for one in (image * is_known, is_known))
        return self.to_cells(sums / (known + 0.05 * self._areas(level)), level)

    def local_mean(
        self, sums: Floats, weights: Floats, mean: float, level: int, shrinkage: tuple[float, float]
    ) -> Floats:
        """Return the weighted means at a level, which lean on the whole image's `mean`."""
        sums, weights = self._gathered(np.stack([sums - mean * weights, weights]), level)
        return mean + self.above(level).fill(sums, weights, *shrinkage)

    def squared_slope(self, image: Floats) -> Floats:
        """Return the squared change from cell to cell, without that of single pixels."""
        image = self.smoothed(image, 1)
        axes = [axis for axis in range(2) if image.shape[axis] > 1]
        return sum((np.gradient(image, axis=axis) ** 2 for axis in axes), 0 * image)
