"""What one scene's own pixels say of where its fill will err more than a Gaussian field would.

Each cue is an image of the pixels alone, so a place has one error bar whatever else is predicted.
"""

import numpy as np
from scipy import ndimage

from mra_cli.arrays import Floats, Integers
from mra_cli.model.pyramid import Pyramid

# Each cue's weight over four real scenes, from which one scene's hold-outs start (eq. 29).
USUAL_WEIGHTS = {"constant": -0.9, "front": 0.4, "gap": 1.2, "depth": 0.05, "amplitude": 0.15}

_DOUBT = 0.3, 1.5  # as `Pyramid.fill` takes them: a pixel is nearly taken at its word
_DEEPEST = 60.0  # cells: hold-outs seldom reach further, so nothing is learnt beyond
_USUAL_DEPTH = 4.5  # cells, of a hidden pixel; the cue is zero there


def gap_cues(cells: Integers, values: Floats, pyramid: Pyramid) -> dict[str, Floats]:
    """Return the slope of a rough fill, the unseen share of the surroundings, and the depth."""
    size, shape = np.prod(pyramid.shape), pyramid.shape
    counts = np.bincount(cells, minlength=size).reshape(shape)
    sums = np.bincount(cells, values - values.mean(), size).reshape(shape)
    is_seen = counts > 0
    seen = is_seen.astype(np.float32)
    fill = pyramid.fill((sums / np.maximum(counts, 1)).astype(np.float32), seen, *_DOUBT)
    squares = pyramid.squared_slope(fill)
    usual = np.median(pyramid.smoothed(squares, 2)[is_seen]) or squares.mean() or 1.0
    depth = np.minimum(ndimage.distance_transform_edt(~is_seen), _DEEPEST, dtype=np.float32)
    return {
        "front": np.log(0.25 + pyramid.smoothed(squares, 1) / usual),
        "gap": 1 - pyramid.smoothed(seen, 2),
        "depth": np.log((1 + depth) / _USUAL_DEPTH),
    }
