"""Whole tiles, sampled evenly across a scene, that stand in for it during a fit."""

import numpy as np

from mra_cli.arrays import Floats, Integers
from mra_cli.data.spacing import EVEN_STEPS

TILE_POINTS = 1024  # 32 pixels wide, so that seven in eight pixels keep all their neighbours


def tile_indices(coordinates: Floats, points_a_tile: int) -> Integers:
    """Return each point's column and row among squares of one size.

    The squares are the largest in which a typical point has at most `points_a_tile` companions.
    """
    low = coordinates.min(axis=0)
    side = float(np.ptp(coordinates, axis=0).max()) or 1.0
    share = min(50_000 / len(coordinates), 1)
    probe = coordinates[np.random.default_rng(0).random(len(coordinates)) < share] - low
    for _ in range(80):
        cells = (probe / side).astype(np.int64)
        counts = np.unique(cells[:, 0] << 32 | cells[:, 1], return_counts=True)[1]
        if counts @ (counts - 1) / counts.sum() / share <= points_a_tile:
            break
        side /= 2**0.25
    return ((coordinates - low) / side).astype(np.int32)


def sample_tiles(
    coordinates: Floats,
    size: int,
    random: np.random.Generator,
    points_a_tile: int = TILE_POINTS,
    scattered: float = 0.05,
) -> Integers:
    """Return the rows of about `size` points: whole tiles, and a thin scatter between them.

    The tiles show the fine scales as they are, and the scatter keeps the long ranges in view.
    """
    count = len(coordinates)
    if count <= size:
        return np.arange(count)
    turns = (tile_indices(coordinates, points_a_tile) @ EVEN_STEPS + random.random()) % 1
    chosen = turns <= np.quantile(turns, (1 - scattered) * size / count, method="lower")
    chosen[random.choice(count, int(scattered * size), replace=False)] = True
    return np.flatnonzero(chosen)
