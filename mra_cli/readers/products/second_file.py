"""A quality layer that is kept in another file than its data."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mra_cli.data.times import DAY
from mra_cli.errors import InputError
from mra_cli.readers.containers import open_archive
from mra_cli.readers.containers.archive import Archive, RawArray
from mra_cli.readers.decoding.variables import find_named
from mra_cli.readers.hyperslab import Cells, Hyperslab
from mra_cli.readers.options import Reading


def stored_in(path: Path, name: str | None, cells: Cells, placing: Reading) -> NDArray[Any]:
    """Return its words at some cells: by their places on a grid, or else by row and column."""
    slab = cells.slab
    with open_archive(path) as archive:
        layer, grid = _layer(archive, name), slab.geolocation.grid
        other = _gridded(archive, layer, placing) if grid else None
        if grid is None or other is None:
            if [size for size in layer.shape if size > 1] != [n for n in slab.shape if n > 1]:
                raise _misfit(path, slab)
            return layer.read_all().reshape(slab.shape)[cells.rows, cells.columns]
        other, own = other.at_step(_step(other, slab)), other.geolocation.grid
        assert own is not None
        if own.matches(grid):
            return Cells(other, cells.rows, cells.columns).stored(layer)
        located = own.locate(grid.centres(cells.rows * len(grid.x) + cells.columns))
        if (located < 0).any():
            raise _misfit(path, slab)
        return Cells(other, *np.divmod(located, len(own.x))).stored(layer)


def _layer(archive: Archive, name: str | None) -> RawArray:
    if name is not None:
        return find_named(archive, name, "input.flag.variable")
    planes = archive.planes
    if len(planes) != 1:
        raise InputError(
            f"{archive.label} has {len(planes)} layers, and one must be the flags. Name it with "
            "input.flag.variable."
        )
    return planes[0]


def _gridded(archive: Archive, layer: RawArray, placing: Reading) -> Hyperslab | None:
    try:
        other = Hyperslab.of(archive, layer, placing)
    except InputError:  # it may rely on the data's coordinates
        return None
    return other if other.geolocation.grid else None


def _step(other: Hyperslab, slab: Hyperslab) -> int:
    """Return the step of the data's time, or of its number if either has no dates."""
    times, own = np.array([stamp.time for stamp in other.steps()], float), slab.steps()
    time = own[slab.step].time
    if len(times) == 1 and (len(own) == 1 or np.isnan(times[0])):
        return 0
    if time is not None and np.abs(times - time).min() < DAY:
        return int(np.argmin(np.abs(times - time)))
    if len(times) == len(own) and (time is None or np.isnan(times).all()):
        return slab.step
    raise InputError(
        f"{other.archive.label} has no flags for step {slab.step + 1} of {slab.archive.label}. "
        "Give a file with the same times in input.flag."
    )


def _misfit(path: Path, slab: Hyperslab) -> InputError:
    return InputError(
        f"{path} does not cover the pixels of {slab.archive.label}, so it cannot grade them. "
        "Download both for one area, or name another with input.flag."
    )
