"""One time step and level of a variable, with its companions, read in blocks of rows."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mra_cli import limits
from mra_cli.arrays import Floats, Integers
from mra_cli.data.grid import Region
from mra_cli.errors import InputError
from mra_cli.readers.containers.archive import Archive, RawArray
from mra_cli.readers.containers.dimensions import matching_axes, spanned_axes
from mra_cli.readers.containers.step_runs import read_step
from mra_cli.readers.decoding.packing import packing_of
from mra_cli.readers.decoding.stamps import STACK_NAMES, Stamp, stamps, time_coordinate
from mra_cli.readers.geolocation.locating import Geolocation, locate_variable
from mra_cli.readers.options import Reading

_BLOCK_CELLS = 2_000_000  # bounds the temporaries to tens of megabytes
_GREATEST_BLOCK_CELLS = 40_000_000  # a larger chunk is decompressed several times instead
_TIME_NAMES = ("time", "t", "day", "date")


@dataclass(frozen=True)
class Hyperslab:
    """A variable as rows and columns. A list of points is one column, and a line one row."""

    archive: Archive
    variable: RawArray
    geolocation: Geolocation
    position: dict[int, int]  # on each axis that is not spatial
    time_dimension: int | None

    @classmethod
    def of(cls, archive: Archive, variable: RawArray, reading: Reading) -> "Hyperslab":
        """Return the first time step, at the chosen level."""
        what = f"cells in one step of {variable.name} in {archive.label}"
        geolocation = locate_variable(archive, variable, reading)
        cells = np.prod([variable.shape[axis] for axis in geolocation.axes], dtype=float)
        most = limits.INPUT_CELLS if geolocation.grid else limits.SWATH_PIXELS
        limits.refuse_over(most, cells, what, "Ask its provider for a subset.")
        others = [axis for axis in range(len(variable.shape)) if axis not in geolocation.axes]
        time = next((axis for axis in others if _is_time(archive, variable, axis)), None)
        if time is None:
            time = next((axis for axis in others if _is_stacked(variable, axis, reading)), None)
        position = {
            axis: 0 if axis == time else _level(archive, variable, axis, reading) for axis in others
        }
        return cls(archive, variable, geolocation, position, time)

    @property
    def plane(self) -> tuple[int | None, int | None]:
        """The variable's axes along the rows and along the columns."""
        axes = self.geolocation.axes
        if len(axes) == 2:
            return axes[0], axes[1]
        return (None, axes[0]) if self.geolocation.grid else (axes[0], None)

    @property
    def shape(self) -> tuple[int, int]:
        rows, columns = (1 if axis is None else self.variable.shape[axis] for axis in self.plane)
        return rows, columns

    @property
    def step(self) -> int:
        return 0 if self.time_dimension is None else self.position[self.time_dimension]

    def at_step(self, step: int) -> "Hyperslab":
        """Return another time step."""
        if self.time_dimension is None:
            return self
        return replace(self, position=self.position | {self.time_dimension: step})

    def steps(self) -> list[Stamp]:
        """Return when each step was measured."""
        return stamps(self.archive, self.variable, self.time_dimension)

    def companion(self, *names: str) -> RawArray | None:
        """Return the first of these variables that has a value for each pixel."""
        for name in names:
            found = self.archive.beside(self.variable, name)
            if (
                found is not None
                and found is not self.variable
                and spanned_axes(self.variable, found)
            ):
                return found
        return None

    def rows_and_columns(self, region: Region | None) -> tuple[Integers, Integers]:
        """Return those that a region may hold. Of a swath that is all."""
        grid, (height, width) = self.geolocation.grid, self.shape
        return grid.rows_and_columns(region) if grid else (np.arange(height), np.arange(width))

    def blocks(self, rows: Integers, columns: Integers) -> list[Integers]:
        """Split the rows where the file's chunks end, so that each is decompressed once."""
        if not len(rows) or not len(columns):
            return []
        chunks = self.variable.chunks
        axis = self.plane[0]
        width = np.ptp(columns) + 1
        height = chunks[axis] if chunks and axis is not None else 1
        height *= max(_BLOCK_CELLS // (height * width), 1)
        height = min(height, max(_GREATEST_BLOCK_CELLS // width, 1))
        return np.split(rows, np.flatnonzero(np.diff(rows // height)) + 1)

    def take(self, layer: RawArray, rows: Integers, columns: Integers) -> NDArray[Any]:
        """Return a layer, as stored, on a run of rows and on any columns."""
        span = slice(int(columns.min()), int(columns.max()) + 1)
        block = self.stored(layer, slice(int(rows[0]), int(rows[-1]) + 1), span)
        is_whole = len(columns) == block.shape[1] and columns[0] == span.start
        return block if is_whole else block[:, columns - span.start]

    def stored(self, other: RawArray, rows: slice, columns: slice) -> NDArray[Any]:
        """Return a block of the variable or of a companion, as stored."""
        axes = (
            range(len(other.shape))
            if other is self.variable
            else matching_axes(self.variable, other)
        )
        assert axes is not None
        spans = {
            axis: span
            for axis, span in zip(self.plane, (rows, columns), strict=True)
            if axis is not None
        }
        index = tuple(
            0 if axis is None else spans.get(axis) or self.position[axis] for axis in axes
        )
        if self.time_dimension is not None and self.time_dimension in axes:
            block = read_step(self.archive, other, index, list(axes).index(self.time_dimension))
        else:
            block = np.asarray(other.read(index))
        kept = [axis for axis in axes if axis in spans]
        block = block.transpose([kept.index(axis) for axis in self.plane if axis in kept])
        block = block[tuple(slice(None) if axis in kept else None for axis in self.plane)]
        return np.broadcast_to(block, (rows.stop - rows.start, columns.stop - columns.start))


@dataclass(frozen=True)
class Cells:
    """Some cells of a slab, for which only the box around them is read."""

    slab: Hyperslab
    rows: Integers
    columns: Integers

    def stored(self, other: RawArray) -> NDArray[Any]:
        """Return a variable's stored numbers."""
        if not len(self.rows):
            return np.empty(0, other.dtype)
        rows, columns = (slice(int(i.min()), int(i.max()) + 1) for i in (self.rows, self.columns))
        return self.slab.stored(other, rows, columns)[
            self.rows - rows.start, self.columns - columns.start
        ]

    def values(self, other: RawArray) -> Floats:
        """Return a variable's physical values, with NaN where it has none."""
        return packing_of(self.slab.archive, other).values(self.stored(other))


def _is_time(archive: Archive, variable: RawArray, axis: int) -> bool:
    is_named = variable.dimensions[axis].lower() in _TIME_NAMES
    return is_named or time_coordinate(archive, variable, axis) is not None


def _is_stacked(variable: RawArray, axis: int, reading: Reading) -> bool:
    """Say whether a tool stacked steps along an axis. `input.level` may still pick one of them."""
    name, level = variable.dimensions[axis], reading.level
    is_picked = name in level if isinstance(level, dict) else level is not None
    return name.lower() in STACK_NAMES and variable.shape[axis] > 1 and not is_picked


def _level(archive: Archive, variable: RawArray, axis: int, reading: Reading) -> int:
    size = variable.shape[axis]
    name = variable.dimensions[axis].partition(":")[0] or str(axis)
    level = reading.level.get(name) if isinstance(reading.level, dict) else reading.level
    if size == 1:
        return 0
    if level is None or level >= size:
        raise InputError(
            f"{archive.label}: {variable.name} has {size} levels along its dimension {name}. "
            f"Choose one with --set input.level=N, counting from 0 to {size - 1}."
        )
    return level
