"""The other steps of a series, as one step sees them: their cells on a common grid."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from mra_cli.arrays import Floats, Integers
from mra_cli.data.barriers import Barriers
from mra_cli.data.grid import Grid
from mra_cli.data.sites import Sites


class BinnedStep(NamedTuple):
    """The cells that one step saw, in ascending order, and their values less their mean."""

    lag: float  # in days, from the day being filled
    cells: Integers
    departures: Floats
    level: float


@dataclass(frozen=True)
class History:
    """It is false if no other step saw anything."""

    grid: Grid
    cadence: float  # the usual days between steps
    days: list[BinnedStep]  # the nearest first
    barriers: Barriers | None = None
    derived: dict[type, Any] = field(default_factory=dict, init=False)  # what is dear to work out

    def __bool__(self) -> bool:
        return bool(self.days)

    def sample(self, size: int) -> Floats:
        """Return at most about so many places that were seen."""
        stride = sum(len(day.cells) for day in self.days) // size + 1
        return self.grid.centres(np.concatenate([day.cells[::stride] for day in self.days]))

    def cropped(self, rows: Integers, columns: Integers) -> "History":
        """Return the history of a run of rows and a run of columns."""
        width, days = len(self.grid.x), []
        for day in self.days:
            first, stop = np.searchsorted(day.cells, [rows[0] * width, (rows[-1] + 1) * width])
            row, column = np.divmod(day.cells[first:stop], width)
            inside = (column >= columns[0]) & (column <= columns[-1])
            cells = (row[inside] - rows[0]) * len(columns) + column[inside] - columns[0]
            if len(cells):
                days.append(
                    day._replace(cells=cells, departures=day.departures[first:stop][inside])
                )
        return replace(self, grid=self.grid.crop(rows, columns), days=days)

    def ages(self, sites: Sites, grid: Grid, cells: Integers) -> Floats:
        """Return the days to the nearest day on which each cell or a neighbour was seen, or NaN.

        The `sites` of the step's own observations count too, with those of its window.
        """
        ages = np.full(len(self.grid.x) * len(self.grid.y) + 1, np.inf, np.float32)
        for day in self.days[::-1]:
            ages[day.cells] = abs(day.lag)
        np.minimum.at(
            ages, self.grid.locate(sites.coordinates), np.abs(sites.days).astype(np.float32)
        )
        modes = ("nearest", "wrap" if self.grid.closes else "nearest")
        near = ndimage.minimum_filter(ages[:-1].reshape(self.grid.shape), 3, mode=modes)
        at = cells if grid.matches(self.grid) else self.grid.locate(grid.centres(cells))
        found = np.where(at >= 0, near.ravel()[at], np.inf)
        return np.where(np.isfinite(found), found, np.nan)
