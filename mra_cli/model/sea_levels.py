"""The level of each of the seas that land keeps apart, as a function of its height (eq. 31)."""

import numpy as np

from mra_cli.arrays import Floats

_PIECES = 8  # enough to tell a few seas, and a gulf's head from its mouth
_STIFFNESS = 20.0  # in pixels: a sea that fewer have seen takes the level of the next in height


def levels_by_height(heights: Floats, sums: Floats, weights: Floats) -> Floats:
    """Fit a broken line in the height to an image's weighted means, and return it for each cell."""
    places = (heights - heights.min()) * np.float32(0.999 * _PIECES / (np.ptp(heights) or 1.0))
    is_seen = weights > 0
    upper, piece = np.modf(places[is_seen])
    piece, lower, own = piece.astype(int), 1 - upper, weights[is_seen]

    def by_knot(below: Floats, above: Floats) -> Floats:
        return np.bincount(piece, below, _PIECES + 1) + np.bincount(piece + 1, above, _PIECES + 1)

    beside = np.diag(np.bincount(piece, own * lower * upper, _PIECES), 1)
    steps = np.diff(np.eye(_PIECES + 1), axis=0)
    normal = np.diag(by_knot(own * lower**2, own * upper**2)) + beside + beside.T
    pull = by_knot(sums[is_seen] * lower, sums[is_seen] * upper)
    levels = np.linalg.solve(normal + _STIFFNESS * steps.T @ steps, pull)
    return np.interp(places, np.arange(_PIECES + 1), levels).astype(np.float32)
