"""How far apart points lie: on a lattice, from their neighbours, or if spread evenly."""

from collections.abc import Iterator
from itertools import chain

import numpy as np
from scipy.spatial import KDTree

from mra_cli.arrays import Floats, Integers

_NEIGHBOURS = 7  # among which to look for one at another place
# The reciprocal powers of the plastic number, whose multiples spread most evenly over a plane.
EVEN_STEPS = np.array([0.7548776662466927, 0.5698402909980532])


def lattice_steps(coordinates: Floats) -> tuple[float, float] | None:
    """Return the steps in x and y if most points have a neighbour on a lattice, else None."""
    start = max(0, len(coordinates) // 2 - 25_000)
    sample = coordinates[start : start + 50_000]
    (xs, column), (ys, row) = (np.unique(axis, return_inverse=True) for axis in sample.T)
    if len(xs) < 2 or len(ys) < 2:
        return None
    steps = np.diff(np.sort(row * (len(xs) + 1) + column))
    # Cloud leaves most pixels a neighbour in their row, and scattered points have next to none.
    if np.count_nonzero(steps == 1) < 0.4 * (np.count_nonzero(steps) + 1):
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


def own_neighbours(
    positions: Floats, views: Integers, stride: int, count: int, workers: int = 1
) -> Iterator[tuple[Integers, Integers, Floats]]:
    """Yield every `stride`-th row of each view, its nearest others in that view, and how far.

    Between two passes, pixels lie at any distance, so only a view shows the sensor's spacing.
    Views too small to have one, such as stations in a file each, count as one view together.
    """
    is_one = not np.ptp(views)
    kinds, sizes = (views[:1], [len(views)]) if is_one else np.unique(views, return_counts=True)
    is_small = np.less_equal(sizes, 2 * count)
    groups = (views == kind for kind in kinds[~is_small])
    for is_member in chain(groups, [np.isin(views, kinds[is_small])] if is_small.any() else []):
        if len(members := np.flatnonzero(is_member)) > 1:
            tree = KDTree(positions[members], balanced_tree=False, compact_nodes=False)
            ranks = range(2, 2 + min(count, len(members) - 1))
            distances, others = tree.query(tree.data[::stride], k=ranks, workers=workers)
            yield members[::stride], members[others], distances


def nearest_apart(
    positions: Floats, views: Integers, stride: int
) -> tuple[Integers, Integers, Floats]:
    """Pair rows with their view's nearest at another place. Return both, and the distances."""
    extent = float(np.linalg.norm(np.ptp(positions, axis=0))) or 1.0
    found = [(np.empty(0, int), np.empty(0, int), np.empty(0))]
    for rows, others, distances in own_neighbours(positions, views, stride, _NEIGHBOURS):
        is_apart = distances > 1e-7 * extent
        has_one = is_apart.any(axis=1)
        pairs = np.flatnonzero(has_one), is_apart.argmax(axis=1)[has_one]
        found.append((rows[has_one], others[pairs], distances[pairs]))
    rows, others, distances = map(np.concatenate, zip(*found, strict=True))
    return rows, others, distances


def closing_stride(least: int, columns: int) -> int:
    """Return the next stride that divides a globe's columns, since any other leaves a seam."""
    return next((stride for stride in range(least, 2 * least) if columns % stride == 0), least)
