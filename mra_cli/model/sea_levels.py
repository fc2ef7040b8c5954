"""Levels that a pyramid would blur: of each zone of latitude, and of seas that land keeps apart."""

import numpy as np
from scipy import ndimage

from mra_cli.arrays import Floats

_PIECES = 8  # enough to tell a few seas, and a gulf's head from its mouth
_SHRINKAGE = 20.0  # in pixels: a sea that fewer have seen stays near the mean of all
_ZONE_DEGREES = 3.0  # wider than a front, and narrower than a climate
_LEAST_ZONE = 0.01  # of the best-seen zone's weight


def levels_by_latitude(latitudes: Floats, sums: Floats, weights: Floats) -> Floats:
    """Return a column of zonal means. A zone that was never seen takes the nearest that was."""
    width = _ZONE_DEGREES * len(latitudes) / np.ptp(latitudes)
    total, weight = (
        ndimage.gaussian_filter1d(image.sum(axis=1, dtype=float), width, mode="constant")
        for image in (sums, weights)
    )
    seen = np.flatnonzero(weight > _LEAST_ZONE * weight.max())
    levels = np.interp(np.arange(len(latitudes)), seen, total[seen] / weight[seen])
    return levels.astype(np.float32)[:, None]


def levels_by_height(heights: Floats, sums: Floats, weights: Floats) -> Floats:
    """Return for each cell the weighted mean of an image's cells at about its height (eq. 31).

    Means never leave the data's range, as a fitted line would beyond the heights that were seen.
    """
    places = (heights - heights.min()) * np.float32(0.999 * _PIECES / (np.ptp(heights) or 1.0))
    is_seen = weights > 0
    upper, piece = np.modf(places[is_seen])

    def by_knot(image: Floats) -> Floats:
        seen, lower = image[is_seen], piece.astype(int)
        below = np.bincount(lower, seen * (1 - upper), _PIECES + 1)
        return below + np.bincount(lower + 1, seen * upper, _PIECES + 1)

    levels = (by_knot(sums) + _SHRINKAGE * sums.sum() / weights.sum()) / (
        by_knot(weights) + _SHRINKAGE
    )
    return np.interp(places, np.arange(_PIECES + 1), levels).astype(np.float32)
