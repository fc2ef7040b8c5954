"""A fixed sparsity pattern, and dense blocks moved in and out of the values laid on it."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from mra_cli.arrays import Floats, Integers
from mra_cli.solvers.linalg.jit import compiled, helper


class Pattern(NamedTuple):
    """Compressed rows of a square matrix."""

    starts: Integers
    columns: Integers

    @classmethod
    def of(cls, matrix: csr_array) -> "Pattern":
        return cls(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32, copy=False))

    @property
    def size(self) -> int:
        return len(self.starts) - 1

    def zeros(self) -> Floats:
        """Return a value for each entry."""
        return np.zeros(len(self.columns))

    def rows(self) -> Integers:
        """Return each entry's row."""
        return np.repeat(np.arange(self.size, dtype=np.int32), np.diff(self.starts))

    def matrix(self, values: Floats) -> csr_array:
        """Return a matrix that shares these values."""
        starts = self.starts.astype(np.int32) if self.starts[-1] < 2**31 else self.starts
        return csr_array((values, self.columns, starts), shape=(self.size, self.size))


@helper
def _places(pattern: Pattern, columns: Integers) -> Integers:
    """Return each column's place in a block. Those outside share the place after its last."""
    places = np.full(len(pattern.starts) - 1, len(columns), np.uint32)
    for place in range(len(columns)):
        places[columns[place]] = place
    return places


@compiled
def gather(pattern: Pattern, values: Floats, rows: Integers, columns: Integers) -> Floats:
    """Return a dense block, with zeros off the pattern."""
    places = _places(pattern, columns)
    block = np.zeros((len(rows), len(columns) + 1))
    for i in range(len(rows)):
        for entry in range(
            np.uint64(pattern.starts[rows[i]]), np.uint64(pattern.starts[rows[i] + 1])
        ):
            block[i, places[np.uint32(pattern.columns[entry])]] = values[entry]
    return block[:, :-1]


@compiled
def scatter(
    pattern: Pattern, values: Floats, rows: Integers, columns: Integers, block: Floats
) -> None:
    """Add the part of a dense block that lies on the pattern."""
    places, row = _places(pattern, columns), np.zeros(len(columns) + 1)
    for i in range(len(rows)):
        for j in range(len(columns)):
            row[j] = block[i, j]
        for entry in range(
            np.uint64(pattern.starts[rows[i]]), np.uint64(pattern.starts[rows[i] + 1])
        ):
            values[entry] += row[places[np.uint32(pattern.columns[entry])]]


@compiled
def extend_add(total: Floats, places: Integers, update: Floats) -> None:
    """Add a symmetric matrix's upper triangle to ascending places of a larger one."""
    for i in range(len(places)):
        for j in range(i, len(places)):
            total[places[i], places[j]] += update[i, j]
