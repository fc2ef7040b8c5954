"""A whole gridded variable, looked up at any place: a mask, a covariate, or a result to draw."""

from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path

import numpy as np
from scipy import ndimage

from mra_cli import limits
from mra_cli.arrays import Floats
from mra_cli.errors import InputError
from mra_cli.model.geometry import wrap_from
from mra_cli.readers.decoding import decoding_of
from mra_cli.readers.files import open_view
from mra_cli.readers.formats import open_archive
from mra_cli.readers.granule import Reading
from mra_cli.readers.grid import Grid, Region
from mra_cli.readers.layout import find_layout
from mra_cli.readers.quantity import Quantity, describe
from mra_cli.readers.storage import Archive, Stored
from mra_cli.readers.times import DAY

_YEAR = 365.2425 * DAY


@dataclass(frozen=True)
class Field:
    """Values on a grid, with NaN in the gaps."""

    grid: Grid
    values: Floats
    quantity: Quantity
    time: float | None = None

    def nearest(self, coordinates: Floats) -> Floats:
        """Return the value of the cell that holds each point, or NaN off the grid."""
        cells = self.grid.locate(coordinates)
        return np.where(cells >= 0, self.values.ravel()[cells], np.nan)

    def without_gaps(self) -> "Field":
        """Give each gap the nearest value, smoothed so that no edge prints through a map."""
        gaps = np.isnan(self.values)
        nearest = ndimage.distance_transform_edt(gaps, return_distances=False, return_indices=True)
        values = self.values[tuple(nearest)]
        for width in (9, 5, 3):
            values = np.where(gaps, ndimage.uniform_filter(values, width, mode="nearest"), values)
        return Field(self.grid, values, self.quantity)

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


def read_field(
    path: Path, variable: str | None, time: float | None = None, region: Region | None = None
) -> Field:
    """Read the step nearest to a time, or nearest in the year if the file is a climatology."""
    with open_archive(path) as archive:
        if (
            variable is None
            and len(planes := [v for v in archive.variables if len(v.shape) > 1]) == 1
        ):
            variable = planes[0].path  # a mask is passed over only where there is a choice
        view = open_view(archive, Reading(variable))
        if view.layout.grid is None:
            raise InputError(
                f"{path} is not on a grid. Grid it first, for example with `mra fill`."
            )
        times = np.array([moment for moment, _ in view.steps()], float)
        if time is not None and len(times) > 1 and np.isfinite(times).all():
            lags = times - time
            if np.abs(lags).min() > 45 * DAY:
                lags = (lags + _YEAR / 2) % _YEAR - _YEAR / 2
            view = view.at_step(int(np.argmin(np.abs(lags))))
        assert view.layout.grid is not None
        rows, columns = view.layout.grid.rows_and_columns(region)
        if not len(rows) or not len(columns):
            raise InputError(f"{path} does not cover the scene. Give a file that does.")
        what, remedy = f"cells in {path}", "Give a coarser or smaller file."
        limits.refuse_over(2 * limits.FILLED_CELLS, len(rows) * len(columns), what, remedy)
        values = decoding_of(archive, view.variable).values(view.take(view.variable, rows, columns))
        quantity = describe(view.variable.name, view.variable.attributes, None, False)
        return Field(
            view.layout.grid.crop(rows, columns), values, quantity, view.steps()[view.step][0]
        )


def read_grid(path: Path) -> Grid:
    """Return the grid of a file's first gridded variable, or of its bare axes."""
    with open_archive(path) as archive:
        for variable in sorted(
            [*archive.variables, *_bare_planes(archive)], key=lambda v: -len(v.shape)
        ):
            try:
                if grid := find_layout(archive, variable, Reading()).grid:
                    return grid
            except InputError:
                continue
    raise InputError(f"{path} has no grid to copy. Give a gridded file, or use --resolution.")


def _bare_planes(archive: Archive) -> list[Stored]:
    """Stand-ins for the variable that a file of coordinates alone lacks."""
    axes = [v for v in archive.variables if v.dimensions == (v.name,)]
    return [
        replace(y, path="", dimensions=y.dimensions + x.dimensions, shape=y.shape + x.shape)
        for y, x in combinations(axes, 2)
    ]
