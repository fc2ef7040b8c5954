"""Reading a gridded variable whole and unscreened, or only its grid."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from mra_cli import limits
from mra_cli.arrays import Floats, Integers
from mra_cli.data.grid import Grid
from mra_cli.data.raster import Raster
from mra_cli.data.times import DAY, YEAR_DAYS
from mra_cli.errors import InputError
from mra_cli.readers.containers import Source, open_archive
from mra_cli.readers.containers.archive import Archive, RawArray
from mra_cli.readers.decoding.period import covered_period
from mra_cli.readers.geolocation.locating import locate_variable
from mra_cli.readers.granules import open_hyperslab
from mra_cli.readers.knowledge import knowledge_of
from mra_cli.readers.options import Reading

_YEAR, _SEASON = YEAR_DAYS * DAY, 45 * DAY


class RasterStack:
    """The steps of one gridded variable in an open file."""

    def __init__(self, archive: Archive, variable: str | None, like: Reading | None = None) -> None:
        if variable is None and len(planes := archive.planes) == 1:
            variable = planes[0].path  # a mask is passed over only where there is a choice
        self._slab = slab = open_hyperslab(archive, replace(like or Reading(), variable=variable))
        if slab.geolocation.grid is None:
            raise InputError(
                f"{archive.label} is not on a grid. Grid it first, for example with `mra fill`."
            )
        self.grid: Grid = slab.geolocation.grid
        self.quantity, self._packing, _ = knowledge_of(slab, Reading())
        steps = slab.steps()
        self.times = [stamp.time for stamp in steps]
        self.bounds = [
            stamp.period if stamp.axis and stamp.axis.bounds else None for stamp in steps
        ]

    def read(self, step: int, rows: Integers, columns: Integers) -> Floats:
        """Return one step's values on a run of rows and on any columns."""
        slab = self._slab.at_step(step)
        what, remedy = f"cells in {slab.archive.label}", "Give a coarser or smaller file."
        limits.refuse_over(2 * limits.FILLED_CELLS, len(rows) * len(columns), what, remedy)
        return self._packing.values(slab.take(slab.variable, rows, columns))


def read_raster(
    path: Source, variable: str | None, time: float | None = None, like: Reading | None = None
) -> Raster:
    """Read the step nearest to a time, or nearest in the year if the file is a climatology.

    `like` says how the data's own coordinates were read.
    """
    with open_archive(path) as archive:
        stack, step = RasterStack(archive, variable, like), 0
        times = np.array(stack.times, float)
        age = 0.0
        if time is not None and np.isfinite(times).all():
            lags = times - time
            age = _age(lags, covered_period(archive.attributes))
            if np.abs(lags).min() > _SEASON:
                lags = (lags + _YEAR / 2) % _YEAR - _YEAR / 2
            step = int(np.argmin(np.abs(lags)))
        values = stack.read(step, *stack.grid.rows_and_columns(None))
        return Raster(stack.grid, values, stack.quantity, stack.times[step], age)


def _age(lags: Floats, period: tuple[float, float] | None) -> float:
    """Return the days from the nearest step, if that is more than a step or two should cover."""
    nearest, span = float(np.abs(lags).min()), np.ptp(lags)
    if len(lags) > 1:
        length, is_timeless = np.median(np.diff(np.sort(lags))), 0.75 * _YEAR < span < _YEAR
    else:
        length, is_timeless = period[1] - period[0] if period else DAY, nearest > _YEAR
    is_stale = nearest > 2 * DAY + length and not (is_timeless and nearest > _SEASON)
    return nearest / DAY if is_stale else 0.0


def read_grid(path: Source, like: Reading) -> Grid:
    """Return the grid of a file's first gridded variable, or of its bare axes."""
    with open_archive(path) as archive:
        for variable in sorted(
            [*archive.variables, *_bare_planes(archive)], key=lambda v: -len(v.shape)
        ):
            try:
                if grid := locate_variable(archive, variable, like).grid:
                    return grid
            except InputError:
                continue
    raise InputError(
        f"{archive.label} has no grid to copy. Give a gridded file, or use --resolution."
    )


def _bare_planes(archive: Archive) -> list[RawArray]:
    """Stand-ins for the variable that a file of coordinates alone lacks."""
    axes = [v for v in archive.variables if v.dimensions == (v.name,)]
    return [
        replace(y, path="", dimensions=y.dimensions + x.dimensions, shape=y.shape + x.shape)
        for y, x in combinations(axes, 2)
    ]
