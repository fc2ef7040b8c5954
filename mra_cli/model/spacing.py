"""How far apart points lie: on a lattice, from their neighbours, or if spread evenly."""

import numpy as np
from scipy.spatial import KDTree

from mra_cli.arrays import Floats, Integers

_NEIGHBOURS = 8  # among which to look for one at another place


def lattice_steps(coordinates: Floats) -> tuple[float, float] | None:
    """Return the steps in x and y if most points have a neighbour on a lattice, else None."""
    start = max(0, len(coordinates) // 2 - 100_000)
    sample = coordinates[start : start + 200_000]
    (xs, column), (ys, row) = (np.unique(axis, return_inverse=True) for axis in sample.T)
    if len(xs) < 2 or len(ys) < 2:
        return None
    cells = np.unique(row * (len(xs) + 1) + column)
    # Cloud leaves most pixels a neighbour in their row, and scattered points have next to none.
    if np.count_nonzero(np.diff(cells) == 1) < 0.4 * len(cells):
        return None
    return _typical_step(xs), _typical_step(ys)


def _typical_step(axis: Floats) -> float:
    steps = np.diff(axis)
    median = np.quantile(steps, 0.5, method="lower")
    # Single-precision axes step unevenly in the last digit, and the mean cancels that.
    return float(steps[np.abs(steps - median) < 0.1 * median].mean())


def even_spacing(sides: Floats, count: float) -> float:
    """Return the spacing of `count` points spread evenly over a box, which may be a line."""
    width, height = sides
    return float(max(np.sqrt(width * height / count), max(width, height) / count)) or 1.0


def neighbour_spacing(tree: KDTree, rows: Integers | slice, rank: int = 1) -> float:
    """Return the median distance from some of a tree's points to their `rank`-th neighbour."""
    return float(np.median(tree.query(tree.data[rows], k=[rank + 1])[0]))


def nearest_apart(positions: Floats, rows: Integers) -> tuple[Integers, Integers, Floats]:
    """Pair rows with their nearest neighbour at another place. Return both, and the distances."""
    extent = float(np.linalg.norm(np.ptp(positions, axis=0))) or 1.0
    tree = KDTree(positions, balanced_tree=False, compact_nodes=False)
    distances, neighbours = tree.query(positions[rows], k=_NEIGHBOURS)
    apart = np.isfinite(distances) & (distances > 1e-7 * extent)
    found = apart.any(axis=1)
    pairs = np.flatnonzero(found), apart.argmax(axis=1)[found]
    return rows[found], neighbours[pairs], distances[pairs]
