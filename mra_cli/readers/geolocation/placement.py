"""A grid from a header, laid on the axes of a variable."""

from typing import NamedTuple

import numpy as np

from mra_cli.arrays import Floats
from mra_cli.data.grid import Grid
from mra_cli.readers.containers.archive import RawArray


class Placed(NamedTuple):
    """A grid, and which of a variable's axes run along its rows and its columns."""

    grid: Grid
    y_axis: int
    x_axis: int


def cell_centres(first_edge: float, last_edge: float, count: int) -> Floats:
    """Return the centres of equal cells between two edges."""
    return first_edge + (np.arange(count) + 0.5) * (last_edge - first_edge) / count


def place(grid: Grid, variable: RawArray, x_first: bool = False) -> Placed | None:
    """Find the two axes of a variable that have a grid's lengths."""
    rows, columns = grid.shape
    axes = range(len(variable.shape))
    pairs = [
        (y, x)
        for y in axes
        for x in axes
        if y != x and (variable.shape[y], variable.shape[x]) == (rows, columns)
    ]
    pairs.sort(key=lambda pair: (pair[1] < pair[0]) != x_first)
    return Placed(grid, *pairs[0]) if pairs else None
