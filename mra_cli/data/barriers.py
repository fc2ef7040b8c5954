"""The heights of a scene's seas, looked up at any place."""

from dataclasses import dataclass

import numpy as np

from mra_cli.arrays import Floats
from mra_cli.data.grid import Grid
from mra_cli.data.raster import interpolated


@dataclass(frozen=True)
class Barriers:
    """An `Embedding` on a grid, with the coordinates of its cliffs."""

    grid: Grid
    heights: Floats
    cliffs: Floats

    def __call__(self, coordinates: Floats) -> Floats:
        return interpolated(self.grid, [self.heights], coordinates)[0]

    def on(self, grid: Grid) -> Floats:
        """Return the heights of a grid's cells, as an image."""
        if grid.matches(self.grid):
            return self.heights
        return self(grid.centres(np.arange(np.prod(grid.shape)))).reshape(grid.shape)
