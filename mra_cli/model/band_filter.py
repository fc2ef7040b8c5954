"""Telling the sea from its passes' errors, band by band from the broadest down (eq. 38)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mra_cli.arrays import Floats
from mra_cli.model.bands import Bands

_OFF_CENTRE = 1.0  # of a band's variance: how far a node's half may differ from its whole
_PEAK = 0.45  # the weight of a lone cell at a node that lies on it


class Evidence(NamedTuple):
    """One sensor's innovations.

    Parameters
    ----------
    bands : where they lie, weighted by their precision relative to a usual pixel's
    values : the innovations, less their bias
    errors : the variance of its pass error in each band
    cells : the count of distinct cells that it saw at each node. A station has None.
    noise : the variance that is new with each cell
    finest : the first band that its footprint lets it see
    """

    bands: Bands
    values: Floats
    errors: Floats
    cells: list[Floats] | None
    noise: float = 0.0
    finest: int = 0


class Filtered(NamedTuple):
    """Images of the sea's departure, and of what is left unknown."""

    sea: Floats
    variance: Floats  # that stays in the sea once the image is known
    gain: Floats  # the sea's share in what the evidence left unseen


def filtered(
    evidence: Sequence[Evidence], sea: Floats, extent: Bands, edge_errors: Floats
) -> Filtered:
    """Share out each node's residual between the sea and each sensor's error.

    Parameters
    ----------
    evidence : of each sensor
    sea : its variance in each band
    extent : the cells that can be seen at all
    edge_errors : the pass error's variance in each band beside a cloud, whence gaps are filled
    """
    pyramid, top = extent.pyramid, extent.count - 1
    means = [one.bands.means(one.values) for one in evidence]
    # The sea, the variance left, the gain's two sums, and then each sensor's error.
    state = np.zeros((4 + len(evidence), *pyramid.shapes[top]), np.float32)
    for level in range(top, -1, -1):
        state = state if level == top else pyramid.refine(state, level)
        prior, precision, pull = float(sea[level]), 0 * state[0], 0 * state[0]
        seeing, known, parts = 0 * state[0], 0 * state[0], []
        for number, one in enumerate(evidence):
            error, sampling = _variances(one, level, sea, extent.seen[level])
            weight = 1 / (error + sampling)
            residual = means[number][level] - state[0] - state[4 + number]
            precision, pull = precision + weight, pull + weight * residual
            if one.cells is None:
                known += weight
            else:
                seeing += (prior + error) / sampling
            parts.append((error * weight, residual))
        step = prior * pull / (1 + prior * precision)
        state[0] += step
        for number, (share, residual) in enumerate(parts):
            state[4 + number] += share * (residual - step)
        unseen, whole = 1 / (1 + seeing), prior + float(edge_errors[level])
        # Where the image is unknown too, its own variance holds a part of the sea's.
        left = prior / (1 + prior * precision) - unseen * prior**2 / whole / (1 + prior * known)
        state[1] += np.maximum(left, 0)
        unseen += 1e-4 / 4**level  # so that a cell which is seen has the finest band's gain
        state[2] += unseen * (prior**2 / whole)
        state[3] += unseen * whole
    return Filtered(state[0], state[1], np.sqrt(state[2] / state[3]))


def _variances(one: Evidence, level: int, sea: Floats, extent: Floats) -> tuple[Floats, Floats]:
    """Return those of the pass error at each node, and of sampling only a part of that node."""
    weight, tiny = one.bands.seen[level], np.float32(1e-12)
    least = 1e-6 * float(sea.sum())
    if one.cells is None:
        return 0 * weight, (float(sea[:level].sum()) + one.noise + least) * _PEAK / (weight + tiny)
    cells = one.cells[level]
    factor = (cells + tiny) / (weight + tiny)
    finer = 4.0 ** np.arange(level) * (np.arange(level) >= one.finest)
    sampling = float(finer @ sea[:level]) + float(finer @ one.errors[:level]) * factor + least
    sampling = (sampling + one.noise) / (cells + tiny)
    off_centre = np.maximum(extent - cells, 0) / (cells + tiny)
    sampling += _OFF_CENTRE * float(sea[level] + one.errors[level]) * off_centre
    is_blind = (cells <= 0) | (level < one.finest)
    return float(one.errors[level]) * factor, np.where(is_blind, np.float32(1e18 * least), sampling)
