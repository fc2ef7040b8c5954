"""A whole gridded variable, looked up at any place: a mask, a covariate, or a result to draw."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from mra_cli.arrays import Floats
from mra_cli.data.grid import Grid
from mra_cli.data.quantity import Quantity
from mra_cli.model.geometry import wrap_from


@dataclass(frozen=True)
class Raster:
    """Values on a grid, with NaN in the gaps."""

    grid: Grid
    values: Floats
    quantity: Quantity
    time: float | None = None

    def nearest(self, coordinates: Floats) -> Floats:
        """Return the value of the cell that holds each point, or NaN off the grid."""
        cells = self.grid.locate(coordinates)
        return np.where(cells >= 0, self.values.ravel()[cells], np.nan)

    def without_gaps(self) -> "Raster":
        """Give each gap the nearest value, smoothed so that no edge prints through a map."""
        gaps = np.isnan(self.values)
        nearest = ndimage.distance_transform_edt(gaps, return_distances=False, return_indices=True)
        values = self.values[tuple(nearest)]
        for width in (9, 5, 3):
            values = np.where(gaps, ndimage.uniform_filter(values, width, mode="nearest"), values)
        return Raster(self.grid, values, self.quantity)

    def interpolate(self, coordinates: Floats) -> Floats:
        """Interpolate linearly, round the globe if the grid closes, and level beyond its edges."""
        x = self.grid.continuous_x()
        y = self.grid.y.values.astype(float)
        mode = "nearest"
        columns, wanted = np.arange(len(x), dtype=float), coordinates[:, 0]
        if self.grid.surface == "sphere":
            wanted = wrap_from(wanted, (x.min() + x.max()) / 2 - 180)
            if abs(np.ptp(self.grid.edges()[0]) - 360) < 0.01:
                turn = np.copysign(360, x[-1] - x[0])
                x, columns = np.array([x[-1] - turn, *x, x[0] + turn]), np.arange(-1.0, len(x) + 1)
                mode = "grid-wrap"
        places = [_index(y, np.arange(len(y)), coordinates[:, 1]), _index(x, columns, wanted)]
        return ndimage.map_coordinates(self.values, places, order=1, mode=mode)


def _index(axis: Floats, indices: Floats, wanted: Floats) -> Floats:
    order = np.argsort(axis)
    return np.interp(wanted, axis[order], indices[order])
