"""Correlation functions that vanish from distance one on. Both are valid in three dimensions."""

import functools

import numpy as np

from mra_cli.arrays import Floats
from mra_cli.solvers import lookup
from mra_cli.solvers.linalg.jit import compiled


def kanter(x: Floats) -> Floats:
    """(1 - x) sin(2 pi x) / (2 pi x) + (1 - cos(2 pi x)) / (2 pi^2 x)."""
    return np.where(x < 1, (1 - x) * np.sinc(2 * x) + x * np.sinc(x) ** 2, 0.0)


def wendland(x: Floats) -> Floats:
    """(1 - x)^4 (1 + 4 x)."""
    return np.maximum(1 - x, 0) ** 4 * (1 + 4 * x)


TAPERS = {"kanter": kanter, "wendland": wendland}


@functools.cache
def taper_table(name: str) -> Floats:
    """Return a taper in the form that `apply_taper` takes."""
    return lookup.tabulate(TAPERS[name])


@compiled
def apply_taper(
    matrix: Floats, squared_distances: Floats, table: Floats, taper_range: float
) -> None:
    """Multiply a matrix by the taper with this range."""
    scale = 1 / taper_range**2
    for i in range(matrix.shape[0]):
        for j in range(matrix.shape[1]):
            piece, offset = lookup.locate(squared_distances[i, j] * scale)
            matrix[i, j] *= lookup.value(table, piece, offset)
