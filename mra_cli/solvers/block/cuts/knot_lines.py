"""Where the knots of one cut go: on the cut, and on flank lines beside it.

The i-th knot of a line has a scale: the line's stride, times the largest power of two that divides
i. A line thins out by dropping the knots of small scale. Lengths are in point spacings.
"""

from typing import NamedTuple

import numpy as np

from mra_cli.arrays import Booleans, Floats, Integers
from mra_cli.solvers.block.cuts.context import (
    DEPTH,
    KNOT_COLUMNS,
    KNOT_DAY,
    RADIUS,
    REMOTENESS,
    SPACING,
    TARGET,
    TODAY,
    X_UNIT,
    Context,
    Cut,
    X,
    Y,
    cut_units,
    wrapped,
    x_unit,
)
from mra_cli.solvers.block.cuts.gap_edges import parted_targets
from mra_cli.solvers.block.cuts.surroundings import (
    Stations,
    clearances,
    distances,
    mark_within,
    offset_from,
    station_at,
    stations_of,
)
from mra_cli.solvers.linalg.jit import helper

_OTHER_DAYS = 2.0  # the spacing on the nearest other days; staggered, two of them cover the cut
_NEED = 2.0  # a knot further than this many of its scales from either side's points links nothing
_FLANK_RATIO = 3.0  # between the offsets of successive flanks
_OVERHANGS = (2.0, 6.0)  # of the knots beyond each end of a cut, in the spacings of its knots
_SCREENED = 4.0  # a thin cut harms targets out to this many times its depth in today's gap
_EDGE_SPACING = 0.3  # so that only a knot in nearly its very place can stand in for a parted target
_WIDEST = 0.45  # of the region's width: a line any further from the cut would lie outside it
_BAND_GROWTH, _STRIDE_GROWTH = 1.25, 1.1  # small steps, so that a cut ends just under its cap
_ALTERNATE_BITS = 0x55555555


class _Setting(NamedTuple):
    """A cut's surroundings, with an entry for each station."""

    stations: Stations
    abreast: Floats  # the clearances, by kind and side
    nearest: Integers  # the nearest observation abreast, or -1
    depth: Floats  # the distance to an observation of any day
    openness: Floats  # to one of the day being filled
    remoteness: Floats  # to a target
    fineness: float  # the step across the cut, if a lattice is finer that way than its spacing


@helper
def lay_knots(
    points: Floats,
    order: Integers,
    kinds: Integers,
    cut: Cut,
    spacing: float,
    inherited: Floats,
    is_deferred: Booleans,
    context: Context,
) -> tuple[Floats, int]:
    """Return the knots of a cut, and how many of the first are targets at a gap's edge.

    Also mark the targets that a cut over its cap would serve badly.
    """
    layout, stations = context.layout, stations_of(cut, spacing, context)
    abreast, nearest = clearances(points, kinds, cut, stations, context)
    depth = distances(abreast[:TARGET], inherited, inherited[:, DEPTH], cut, stations, context)
    openness = remoteness = depth
    if kinds[TODAY]:
        openness = distances(
            abreast[TODAY:TARGET], inherited[:0], inherited[:, DEPTH], cut, stations, context
        )
    if layout.by_remoteness:
        remoteness = distances(
            abreast[TARGET:], inherited, inherited[:, REMOTENESS], cut, stations, context
        )
    fineness = context.lattices[0, cut.axis] * cut_units(cut, context)[1] / stations.spacing
    setting = _Setting(
        stations, abreast, nearest, depth, openness, remoteness, min(fineness or 1.0, 1.0)
    )
    parted = nearest[:0]
    if layout.edge_radius and not context.is_line:
        radius = layout.edge_radius * np.sqrt(setting.fineness)
        parted = parted_targets(points, kinds, cut, stations, radius, context)
    # Long cuts are a small share of all the cuts' length, and most of their cost.
    thinning = np.sqrt(max(1.0, len(depth) / layout.long_cut))
    stride = layout.spacing * (1.0 if layout.by_remoteness else thinning)
    far_spacing, band = layout.far_spacing * thinning, 0.0
    knots = np.empty(((4 * len(depth) + 64) * len(context.days) + len(parted), KNOT_COLUMNS))
    for i in range(len(parted)):
        knots[i, X], knots[i, Y] = points[0, parted[i]], points[1, parted[i]]
        station = station_at(stations, knots[i, 1 - cut.axis])
        _describe(
            knots[i],
            0.0,
            layout.least_radius + layout.inheritance,
            _EDGE_SPACING,
            setting,
            station,
            0.0,
            context,
        )
    edges = len(parted)
    while True:
        laid = edges + _lay_lines(
            knots[edges:], points, cut, setting, stride, far_spacing, band, context
        )
        if laid <= layout.cap:
            break
        edges = 0
        if context.may_defer and band < len(depth):
            band = max(_BAND_GROWTH * band, 1.5 / layout.by_remoteness)
            far_spacing = max(far_spacing, band * layout.by_remoteness)
        else:
            stride *= max(_STRIDE_GROWTH, laid / layout.cap)
    if band:
        radii = np.empty(len(depth))
        for station in range(len(radii)):
            is_thinned = depth[station] * layout.by_depth < band * layout.by_remoteness
            radii[station] = min(band, _SCREENED * (openness[station] + 0.5)) * is_thinned
        first = kinds[TARGET]
        mark_within(is_deferred, points[:, first:], order[first:], radii, cut, stations, context)
    if layout.edge_radius and not context.is_line:
        laid = _lay_overhangs(knots, laid, cut, setting, context)
    return knots[:laid], edges


@helper
def _lay_lines(
    knots: Floats,
    points: Floats,
    cut: Cut,
    setting: _Setting,
    stride: float,
    far_spacing: float,
    band: float,
    context: Context,
) -> int:
    """Fill `knots` and count them, as if no target were nearer to the cut than `band`."""
    layout, stations, count = context.layout, setting.stations, len(setting.depth)
    across = cut_units(cut, context)[1] / stations.spacing
    laid = 0
    for day_index in range(len(context.days)):
        day = context.days[day_index]
        # The further a day is from the one being filled, the less its detail matters.
        thinning = max(_OTHER_DAYS, np.sqrt(_OTHER_DAYS * abs(day))) if day else 1.0
        unit = stride / layout.spacing * thinning
        side, offset = 0, 0.0
        while offset <= _WIDEST * cut.width * across:
            line_stride = layout.flank_stride * offset if side else stride * thinning
            total = max(1, int(count / line_stride + 0.5))
            stagger = 0.25 * side + (0.25 - 0.5 * (day_index % 2) if day else 0.0)
            first = (count - 1 - (total - 1) * line_stride) / 2 + stagger * line_stride
            for i in range(1, total + 1):
                place = 0.0 if context.is_line else first + (i - 1) * line_stride
                station = min(max(int(place + 0.5), 0), count - 1)
                for_targets = max(setting.remoteness[station], band) * layout.by_remoteness
                for_depth = min(setting.depth[station] * layout.by_depth, cut.width * across)
                local = max(for_depth, for_targets if side else min(for_targets, far_spacing), unit)
                scale = line_stride * (i & -i)
                if side:
                    # The knots on the cut stand in for a flank that is nearer than their spacing.
                    is_wanted = offset > layout.first_flank * local / np.sqrt(_FLANK_RATIO) and (
                        offset <= layout.clear_flanks * unit
                        or _is_open(
                            setting,
                            place,
                            line_stride / 2,
                            layout.flank_openness * offset,
                        )
                    )
                    shift = side * offset
                else:
                    if 2 * (i & -i) > total:  # the coarsest knot always spans the gap
                        scale = max(scale, cut.gap * across, local)
                    is_wanted = scale * np.sqrt(2.0) > local * layout.spacing
                    # Knots of one scale share a side, so each scale alternates with the next.
                    turn = 1 if i & -i & _ALTERNATE_BITS else -1
                    shift = turn * min(
                        layout.zigzag * (local / thinning if local > 1 else setting.fineness),
                        0.4 * cut.width * stations.across[station],  # within `_WIDEST`
                    )
                    shift *= not context.is_line
                if not (is_wanted and _links_sides(setting, place, _NEED * scale)):
                    continue
                knot, shift = knots[laid], shift / stations.across[station]
                knot[cut.axis] = cut.at + shift
                knot[1 - cut.axis] = stations.start + place * stations.step
                if not side and not day:
                    _snap(knot, points, cut, setting, place, max(line_stride, local), context)
                if abs(shift) > _WIDEST * cut.width or (context.is_sphere and abs(knot[Y]) > 90):
                    continue
                inheritance = layout.flank_inheritance if side else layout.inheritance
                radius = inheritance * scale + layout.least_radius * local
                _describe(knot, day, radius, local, setting, station, offset, context)
                laid += 1
            if side <= 0:
                offset = _FLANK_RATIO * offset if side else layout.first_flank * unit
            side = 1 if side <= 0 else -1
    return laid


@helper
def _lay_overhangs(knots: Floats, laid: int, cut: Cut, setting: _Setting, context: Context) -> int:
    """At the scene's edge, influence goes round the end of a cut. Add knots there, and count all.

    Their wide spacing lets any inherited knot nearby stand in for them, as one does inside a scene.
    """
    layout, stations, count = context.layout, setting.stations, len(setting.depth)
    for end in (0, count - 1):
        for_targets = setting.remoteness[end] * layout.by_remoteness
        local = max(setting.depth[end] * layout.by_depth, for_targets, 1.0)
        for overhang in _OVERHANGS:
            beyond, knot = overhang * local, knots[laid]
            knot[cut.axis] = cut.at
            knot[1 - cut.axis] = (
                stations.start + (end + (beyond if end else -beyond)) * stations.step
            )
            if context.is_sphere and abs(knot[Y]) > 90 - stations.spacing / 2:
                # Every region that touches a pole must share a knot there, or it has many values.
                knot[Y], is_new = 90 * np.sign(knot[Y]), True
                for i in range(laid):
                    is_new &= (
                        abs(knots[i, Y] - knot[Y]) > 0.01 * stations.spacing
                        or knots[i, KNOT_DAY] != 0
                    )
                _describe(knot, 0.0, 3 * beyond, _EDGE_SPACING, setting, end, 0.0, context)
                laid += is_new
            elif 2 * beyond < count:
                _describe(knot, 0.0, 3 * beyond, 4 * beyond, setting, end, beyond, context)
                laid += 1
    return laid


@helper
def _describe(
    knot: Floats,
    day: float,
    radius: float,
    local: float,
    setting: _Setting,
    station: int,
    offset: float,
    context: Context,
) -> None:
    """Fill in a placed knot's other columns."""
    spacing = setting.stations.spacing
    knot[KNOT_DAY], knot[X_UNIT] = day, x_unit(knot[Y], context)
    # Where pixels crowd along a row, only a knot on that very row can stand in for this one.
    knot[RADIUS], knot[SPACING] = (
        radius * spacing,
        local * spacing * (setting.fineness if local <= 1 else 1.0),
    )
    knot[DEPTH] = (setting.depth[station] + offset) * spacing
    knot[REMOTENESS] = (setting.remoteness[station] + offset) * spacing


@helper
def _snap(
    knot: Floats,
    points: Floats,
    cut: Cut,
    setting: _Setting,
    place: float,
    stride: float,
    context: Context,
) -> None:
    """Move a knot toward the scattered observation in its stride that is nearest to the cut."""
    if context.lattices[0, 0] or context.is_line or not context.layout.snap:
        return
    best, least = -1, 1.0
    first, last = int(np.ceil(place - stride / 2)), int(np.ceil(place + stride / 2))
    for station in range(max(first, 0), min(last, len(setting.nearest))):
        other = setting.nearest[station]
        if other >= 0:
            offset = (
                abs(offset_from(cut, points[cut.axis, other], context))
                * setting.stations.across[station]
            )
            if offset < least:
                best, least = other, offset
    if best >= 0:
        knot[cut.axis] += context.layout.snap * wrapped(
            points[cut.axis, best] - knot[cut.axis], context
        )
        knot[1 - cut.axis] += context.layout.snap * (
            points[1 - cut.axis, best] - knot[1 - cut.axis]
        )


@helper
def _is_open(setting: _Setting, place: float, radius: float, least: float) -> bool:
    """Say whether the cut lies at least so deep in today's gap, anywhere near a place."""
    found = False
    for j in range(
        max(0, int(place - radius + 0.5)), min(len(setting.depth), int(place + radius + 1.5))
    ):
        found |= setting.openness[j] >= least
    return found


@helper
def _links_sides(setting: _Setting, place: float, radius: float) -> bool:
    """Say whether points lie near a place on the cut, on both its sides."""
    below = above = False
    for j in range(
        max(0, int(place - radius + 0.5)), min(len(setting.depth), int(place + radius + 1.5))
    ):
        for kind in range(3):
            below |= setting.abreast[kind, 0, j] <= radius
            above |= setting.abreast[kind, 1, j] <= radius
    return below and above
