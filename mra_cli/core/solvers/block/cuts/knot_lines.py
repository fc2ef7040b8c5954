"""Where the knots of one cut go: on the cut, and on flank lines beside it."""

from typing import NamedTuple

import numpy as np

from mra_cli.arrays import Floats
from mra_cli.core.linalg.jit import helper

# The columns of a table of knots. COS_LATITUDE is the length of a unit of x, over that of y.
# A region inherits a knot that lies within its RADIUS.
X, Y, COS_LATITUDE, RADIUS, KNOT_DAY = range(5)


_FLANK_INHERITANCE = 0.25  # in scales, which on a flank line are three times its offset already
_LEAST_RADIUS = 1.6  # in point spacings: a region keeps the knots diagonally off its corner
_OTHER_DAYS = 2.0  # spacing on the nearest other days; staggered, two of them cover the cut
_NEED = 2.0  # a knot is laid only within this many of its scales of points on both sides


class KnotLayout(NamedTuple):
    """How closely knots are laid."""

    spacing: float  # between the knots on a cut, in point spacings
    zigzag: float  # how far they stand to either side of it, likewise; this shows its slope
    flanks: int = 0  # pairs of lines beside the cut, at most
    first_flank: float = 1.0  # the nearest pair's offset; each further one has three times more
    inheritance: float = 0.4  # a region keeps a cut's knot within this many of the knot's scales
    leaf: int = 128  # points in a leaf, at most
    cap: int = 512  # knots on a cut, at most


class Context(NamedTuple):
    """What stays the same for every cut. Lengths are in units of y."""

    layout: KnotLayout
    is_sphere: bool
    is_line: bool
    lattices: Floats  # steps in x and y of the observations, then the targets; zero if scattered
    days: Floats


class Cut(NamedTuple):
    """A line across a region, on which coordinate `axis` equals `at`."""

    axis: int
    at: float
    low: float  # its ends, in the other coordinate
    high: float
    width: float  # of the region, in coordinate `axis`
    gap: float  # between the nearest points on its two sides, likewise


@helper
def cos_latitude(y: float, context: Context) -> float:
    """Return the length of a unit of x at this y."""
    return max(np.cos(np.radians(y)), 1e-9) if context.is_sphere else 1.0


@helper
def wrapped(dx: float, context: Context) -> float:
    """Return a difference in x, the short way round."""
    return dx - 360 * np.floor(dx / 360 + 0.5) if context.is_sphere else dx


@helper
def _units(cut: Cut, context: Context) -> tuple[float, float]:
    """Return the length of a coordinate's unit along the cut, and across it at its widest."""
    if cut.axis == 1:
        return cos_latitude(cut.at, context), 1.0
    return 1.0, cos_latitude(min(max(0.0, cut.low), cut.high), context)


@helper
def _scattered_spacing(points: Floats, cut: Cut, context: Context) -> float:
    """Estimate the mean spacing beside the cut, from how many points share a cell."""
    along, across = _units(cut, context)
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
        if pairs >= 8:
            # Repeated places look infinitely dense, hence the floor.
            spacing = max(4 * spacing / np.sqrt(pairs / near / len(context.days)), even / 4)
    return spacing


@helper
def point_spacing(points: Floats, observed: int, cut: Cut, context: Context) -> float:
    """Return the spacing along the cut of the observations or the targets, whichever is finer."""
    along, across = _units(cut, context)
    finest = np.inf
    for kind in range(2):
        own = points[:, :observed] if kind == 0 else points[:, observed:]
        step = context.lattices[kind, 1 - cut.axis] * along
        if step > 0 and own.shape[1] > 0:
            # Near a pole, pixels crowd along a row far more closely than rows lie to the cut.
            crowding = context.lattices[kind, cut.axis] * across / step
            finest = min(finest, step * max(1.0, np.floor(crowding)))
        elif own.shape[1] >= min(16, (points.shape[1] + 1) // 2):
            estimate = _scattered_spacing(own, cut, context)
            finest = estimate if estimate < 0.7 * finest else finest
    return finest


@helper
def _clearances(
    points: Floats, cut: Cut, start: float, step: float, count: int, context: Context
) -> Floats:
    """Return, for each step along the cut, how far away the nearest point is on each side."""
    result = np.full((2, count), np.inf)
    for i in range(points.shape[1]):
        place = min(max(int((points[1 - cut.axis, i] - start) / step + 0.5), 0), count - 1)
        offset = points[cut.axis, i] - cut.at
        if cut.axis == 0 and abs(offset) > 180:
            offset = wrapped(offset, context)
        side = int(offset > 0)
        result[side, place] = min(result[side, place], abs(offset))
    if cut.axis == 0:
        for place in range(count):
            unit = cos_latitude(start + place * step, context)
            result[0, place] *= unit
            result[1, place] *= unit
    return result


@helper
def _is_needed(clearances: Floats, place: float, steps: float, distance: float) -> bool:
    """Say whether points lie within `distance` of a place on the cut, on both its sides."""
    below = above = False
    for j in range(
        max(0, int(place - steps + 0.5)), min(clearances.shape[1], int(place + steps + 1.5))
    ):
        below |= clearances[0, j] <= distance
        above |= clearances[1, j] <= distance
    return below and above


@helper
def lay_knots(points: Floats, cut: Cut, spacing: float, context: Context) -> Floats:
    """Return the knots of a cut, given the points on both sides and their spacing along it."""
    layout = context.layout
    along, across = _units(cut, context)
    # A cut through open space runs on past the points, whose influence spreads as it crosses.
    margin = 0 if context.is_line else int(min(cut.gap * across / spacing / 2, 1e4))
    spacing = max(spacing, (cut.high - cut.low) * along / 1e5, cut.gap * across / 2e4)
    step = spacing / along
    start = cut.low - margin * step
    count = int((cut.high - cut.low) / step + 0.5) + 1 + 2 * margin
    clearances = _clearances(points, cut, start, step, count, context)
    knots = np.empty(((2 * count + 4 * layout.flanks + 2) * len(context.days), 5))
    stride, laid = layout.spacing, 0
    while True:
        laid = on_cut = 0
        for day_index, day in enumerate(context.days):
            # The further a day is from the one being filled, the less its detail matters.
            thinning = max(_OTHER_DAYS, np.sqrt(_OTHER_DAYS * abs(day))) if day else 1.0
            widening = stride / layout.spacing * thinning
            for line in range(1 + 2 * layout.flanks):
                side = 0 if line == 0 else 1 - 2 * (line % 2)
                offset = (
                    0.0 if line == 0 else layout.first_flank * widening * 3.0 ** ((line - 1) // 2)
                )
                if offset * spacing > 0.45 * cut.width * across:
                    break
                line_stride = 3 * offset if line else layout.spacing * widening
                stagger = 0.25 * side + (0.25 - 0.5 * (day_index % 2) if day else 0.0)
                inheritance = _FLANK_INHERITANCE if line else layout.inheritance
                total = max(1, int(count / line_stride + 0.5))
                first = (count - 1 - (total - 1) * line_stride) / 2 + stagger * line_stride
                for i in range(1, total + 1):
                    place = 0.0 if context.is_line else first + (i - 1) * line_stride
                    scale = line_stride * (i & -i)
                    if line == 0 and 2 * (i & -i) > total:
                        # The coarsest knot always spans the gap.
                        scale = max(scale, cut.gap * across / spacing)
                    within = _NEED * scale
                    if not _is_needed(clearances, place, within, within * spacing):
                        continue
                    position = start + place * step
                    unit = cos_latitude(position, context) if cut.axis == 0 else 1.0
                    shift = side * offset * spacing / unit
                    if line == 0 and not context.is_line:
                        # Knots of one scale share a side, so each scale alternates with the next.
                        turn = 1 if i & -i & 0x55555555 else -1
                        shift = turn * min(
                            layout.zigzag * widening * spacing / unit, 0.4 * cut.width
                        )
                    x, y = (
                        (cut.at + shift, position) if cut.axis == 0 else (position, cut.at + shift)
                    )
                    if abs(shift) > 0.45 * cut.width or (context.is_sphere and abs(y) > 90):
                        continue
                    knot = knots[laid]
                    knot[X] = x
                    knot[Y] = y
                    knot[COS_LATITUDE] = cos_latitude(y, context)
                    knot[KNOT_DAY] = day
                    knot[RADIUS] = (inheritance * scale + _LEAST_RADIUS * widening) * spacing
                    laid += 1
                    on_cut += line == 0
        if on_cut <= layout.cap:
            return knots[:laid]
        stride *= max(1.1, on_cut / layout.cap)
