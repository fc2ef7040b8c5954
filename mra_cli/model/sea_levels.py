"""The level of each of the seas that land keeps apart, as a function of its height (eq. 31)."""

import numpy as np

from mra_cli.arrays import Floats

_PIECES = 8  # enough to tell a few seas, and a gulf's head from its mouth
_DOUBT = 20.0  # in pixels: a sea that fewer have seen stays near the mean of all


def levels_by_height(heights: Floats, sums: Floats, weights: Floats) -> Floats:
    """Return for each cell the weighted mean of an image's cells at about its height.

    Means never leave the data's range, as a fitted line would beyond the heights that were seen.
    """
    places = (heights - heights.min()) * np.float32(0.999 * _PIECES / (np.ptp(heights) or 1.0))
    is_seen = weights > 0
    upper, piece = np.modf(places[is_seen])

    def by_knot(image: Floats) -> Floats:
        own, lower = image[is_seen], piece.astype(int)
        below = np.bincount(lower, own * (1 - upper), _PIECES + 1)
        return below + np.bincount(lower + 1, own * upper, _PIECES + 1)

    levels = (by_knot(sums) + _DOUBT * sums.sum() / weights.sum()) / (by_knot(weights) + _DOUBT)
    return np.interp(places, np.arange(_PIECES + 1), levels).astype(np.float32)
