"""The symbolic analysis: an order by nested dissection, and the factor's supernodes.

Two rows may be coupled only if their places lie closer than the sum of their radii. So the rows
whose radius touches a plane separate those on its two sides, and no graph partitioner is needed.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array

from mra_cli.arrays import Floats, Integers
from mra_cli.solvers.linalg.sparse.pattern import Pattern

_LEAF_ROWS = 96  # below this, Python's overhead for a supernode outweighs its arithmetic


class Supernode(NamedTuple):
    """Consecutive rows of the factor, and the columns in which they have entries."""

    rows: Integers
    front: Integers  # `rows`, then the later ones that they touch
    children: list[int]

    @property
    def boundary(self) -> Integers:
        return self.front[len(self.rows) :]


class Dissection:
    """Made once from a lower-triangular pattern, for all the matrices on it."""

    def __init__(self, lower: Pattern, positions: Floats, radii: Floats) -> None:
        parts: list[tuple[Integers, list[int]]] = []
        _dissect(np.arange(len(positions)), positions, radii, parts)
        self.order = np.concatenate([rows for rows, _ in parts])
        self.rank = np.argsort(self.order).astype(np.int32)
        rows, columns = self.rank[lower.rows()], self.rank[lower.columns]
        entries = np.arange(len(rows), dtype=np.int32 if len(rows) < 2**31 else np.int64)
        places = np.minimum(rows, columns), np.maximum(rows, columns)
        del rows, columns
        reordered = coo_array((entries, places), shape=(lower.size,) * 2).tocsr()
        # The upper triangle in the new order, and which entry of `lower` each of its own is.
        self.upper, self.sources = Pattern.of(reordered), reordered.data
        self.supernodes = self._supernodes(parts)

    def _supernodes(self, parts: list[tuple[Integers, list[int]]]) -> list[Supernode]:
        nodes: list[Supernode] = []
        start, (starts, columns) = 0, self.upper
        for rows, children in parts:
            stop, touched = start + len(rows), np.zeros(self.upper.size, bool)
            touched[start:stop] = touched[columns[starts[start] : starts[stop]]] = True
            for child in children:
                touched[nodes[child].boundary] = True
            front = np.flatnonzero(touched)
            nodes.append(Supernode(front[: len(rows)], front, children))
            start = stop
        return nodes

    def factor_entries(self) -> int:
        """Count the numbers that a factor holds."""
        return sum(len(node.rows) * len(node.front) for node in self.supernodes)


def _dissect(
    rows: Integers, positions: Floats, radii: Floats, parts: list[tuple[Integers, list[int]]]
) -> int:
    """Append a subtree's parts, children first, and return the number of its root."""
    children = []
    if len(rows) > _LEAF_ROWS:
        along = positions[rows, np.argmax(np.ptp(positions[rows], axis=0))]
        offsets = along - np.median(along)
        sides = [offsets <= -radii[rows], offsets >= radii[rows]]
        if min(map(np.count_nonzero, sides)) > len(rows) // 16:
            children = [_dissect(rows[side], positions, radii, parts) for side in sides]
            rows = rows[~(sides[0] | sides[1])]
    parts.append((rows, children))
    return len(parts) - 1
