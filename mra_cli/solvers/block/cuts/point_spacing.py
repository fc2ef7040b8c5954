"""The spacing of the points beside a cut, which is the unit of its knots' layout."""

import numpy as np

from mra_cli.arrays import Floats
from mra_cli.solvers.block.cuts.context import Context, Cut, cut_units
from mra_cli.solvers.linalg.jit import helper

_LEAST_PAIRS = 8  # that share a cell, which know a spacing to about a fifth
_LEAST_POINTS = 16  # fewer have no spacing worth following, unless they are half of the region's
_CLEARLY_FINER = 0.7  # an estimate is too rough to overrule a lattice's own step by less


@helper
def _scattered_spacing(points: Floats, cut: Cut, context: Context) -> float:
    """Estimate the mean spacing beside the cut, from how many points share a cell."""
    along, across = cut_units(cut, context)
    length = (cut.high - cut.low) * along
    count = points.shape[1] / len(context.days)
    if context.is_line:
        return cut.width / count
    even = max(np.sqrt(length * cut.width * across / count), length / count / 4)
    if not even > 0:
        return cut.width * across / count
    spacing = even
    for _ in range(2):
        cells = np.zeros(int(length / (4 * spacing)) + 1)
        near = pairs = 0.0
        for i in range(points.shape[1]):
            if abs(points[cut.axis, i] - cut.at) * across < 2 * spacing:
                cell = int((points[1 - cut.axis, i] - cut.low) * along / (4 * spacing))
                pairs += 2 * cells[cell]
                cells[cell] += 1
                near += 1
        if pairs >= _LEAST_PAIRS:
            # Repeated places look infinitely dense, hence the floor.
            spacing = max(4 * spacing / np.sqrt(pairs / near / len(context.days)), even / 4)
    return spacing


@helper
def point_spacing(points: Floats, observed: int, cut: Cut, context: Context) -> float:
    """Return the spacing along the cut of the observations or the targets, whichever is finer."""
    along, across = cut_units(cut, context)
    finest = np.inf
    for kind in range(2):
        members = points[:, :observed] if kind == 0 else points[:, observed:]
        step = context.lattices[kind, 1 - cut.axis] * along
        if step > 0 and members.shape[1] > 0:
            # Near a pole, pixels crowd along a row far more closely than rows lie to the cut.
            crowding = context.lattices[kind, cut.axis] * across / step
            finest = min(finest, step * max(1.0, np.floor(crowding)))
        elif members.shape[1] >= min(_LEAST_POINTS, (points.shape[1] + 1) // 2):
            estimate = _scattered_spacing(members, cut, context)
            finest = estimate if estimate < _CLEARLY_FINER * finest else finest
    return finest
