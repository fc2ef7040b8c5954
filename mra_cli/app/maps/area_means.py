"""Means over polygons, weighted by the area that each shares with each cell."""

import logging

import numpy as np
from scipy.sparse import csr_array

from mra_cli.app.maps.canvas import Canvas
from mra_cli.app.maps.estimates import estimate_of, require_estimate
from mra_cli.arrays import Floats
from mra_cli.config.schema import Output
from mra_cli.data.area import Area, overlap
from mra_cli.errors import TooLittleDataError
from mra_cli.model.posterior import Posterior

log = logging.getLogger(__name__)


def area_moments(
    posterior: Posterior, canvas: Canvas, areas: list[Area], options: Output
) -> tuple[Floats, Floats]:
    """Return the areas' means and their covariance, with NaN for those that hold no cell."""
    overlaps = [overlap(canvas.grid, area, canvas.holds) for area in areas]
    is_empty = np.array([not len(cells) for cells, _ in overlaps])
    if is_empty.all():
        raise TooLittleDataError(
            "No area holds a cell that is filled. Check that longitude comes first, and input.mask."
        )
    for index in np.flatnonzero(is_empty):
        log.warning(
            "The area %r holds no cell that is filled, so its row is empty.", areas[index].name
        )
    cells, columns = np.unique(
        np.concatenate([cells for cells, _ in overlaps]), return_inverse=True
    )
    rows = np.repeat(np.arange(len(areas)), [len(shares) for _, shares in overlaps])
    shares = np.concatenate([shares / max(shares.sum(), 1e-300) for _, shares in overlaps])
    weights = csr_array((shares, (rows, columns)), shape=(len(areas), len(cells)))
    require_estimate(posterior, options)
    prediction = estimate_of(posterior.at(canvas.grid.centres(cells)), options)
    field = prediction.field
    if field.is_log:
        # The mean of the values, not of their logarithms. Its covariance is to first order.
        values = np.clip(np.exp(field.location + field.scale**2 / 2), *field.bounds)
        means, weights = weights @ values, csr_array(weights.multiply(values))
    else:
        means = weights @ field.centre()
    assert prediction.joint is not None
    covariance = prediction.joint.covariance_of(weights)
    means[is_empty] = covariance[is_empty] = covariance[:, is_empty] = np.nan
    return means, covariance
