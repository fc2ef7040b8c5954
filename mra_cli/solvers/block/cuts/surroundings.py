"""What lies around a cut: how far each place on it is from observations, and from targets.

The places are stations, one point spacing apart, and distances here are in those spacings.
"""

from typing import NamedTuple

import numpy as np

from mra_cli.arrays import Booleans, Floats, Integers
from mra_cli.solvers.block.cuts.context import (
    TARGET,
    X_UNIT,
    Context,
    Cut,
    cut_units,
    wrapped,
    x_unit,
)
from mra_cli.solvers.linalg.jit import helper

_MOST_STATIONS = 1e5  # bounds the memory of a cut between points that nearly coincide


class Stations(NamedTuple):
    """Evenly spaced places along a cut."""

    start: float  # in the coordinate along the cut
    step: float
    per_step: float  # its reciprocal, which spares a division for each point
    spacing: float  # the length of a step
    across: Floats  # at each, the spacings in a unit of the other coordinate


@helper
def stations_of(cut: Cut, spacing: float, context: Context) -> Stations:
    """A cut through open space runs on past the points, whose influence spreads as it crosses."""
    along, across = cut_units(cut, context)
    spacing = max(spacing, ((cut.high - cut.low) * along + cut.gap * across) / _MOST_STATIONS)
    margin = 0 if context.is_line else int(cut.gap * across / spacing / 2)
    step = spacing / along
    start = cut.low - margin * step
    units = np.empty(int((cut.high - cut.low) / step + 0.5) + 1 + 2 * margin)
    for station in range(len(units)):
        units[station] = (1.0 if cut.axis else x_unit(start + station * step, context)) / spacing
    return Stations(start, step, 1 / step, spacing, units)


@helper
def station_at(stations: Stations, position: float) -> int:
    """Return the station nearest to a coordinate along the cut."""
    return min(
        max(int((position - stations.start) * stations.per_step + 0.5), 0), len(stations.across) - 1
    )


@helper
def offset_from(cut: Cut, value: float, context: Context) -> float:
    """Return how far a coordinate across the cut lies from it."""
    offset = value - cut.at
    return wrapped(offset, context) if cut.axis == 0 and abs(offset) > 180 else offset


@helper
def clearances(
    points: Floats, kinds: Integers, cut: Cut, stations: Stations, context: Context
) -> tuple[Floats, Integers]:
    """Return how far the nearest point abreast of each station is, by kind and side of the cut.

    `kinds` says where each kind's points start. Also return each station's nearest observation.
    """
    count = len(stations.across)
    result, nearest = np.empty((3, 2, count)), np.empty(count, np.int64)
    least = np.empty(count)
    for station in range(count):
        nearest[station], least[station] = -1, np.inf
        for kind in range(3):
            result[kind, 0, station] = result[kind, 1, station] = np.inf
    for kind in range(3):
        for i in range(kinds[kind], kinds[kind + 1]):
            station = station_at(stations, points[1 - cut.axis, i])
            offset = offset_from(cut, points[cut.axis, i], context)
            side, distance = int(offset > 0), abs(offset) * stations.across[station]
            if distance < result[kind, side, station]:
                result[kind, side, station] = distance
                if kind != TARGET and distance < least[station]:
                    nearest[station], least[station] = i, distance
    return result, nearest


@helper
def distances(
    abreast: Floats,
    inherited: Floats,
    known: Floats,
    cut: Cut,
    stations: Stations,
    context: Context,
) -> Floats:
    """Return each station's distance to the nearest point of some kinds, in any direction.

    `abreast` holds those kinds' clearances. Points outside the region are seen through the
    `inherited` knots, whose own distances are `known`.
    """
    count = len(stations.across)
    # A source is a place along the cut, an offset from it, and a distance beyond that.
    sources, result = np.zeros((count, 3)), np.empty(count)
    for station in range(count):
        least = np.inf
        for kind in range(len(abreast)):
            least = min(least, abreast[kind, 0, station], abreast[kind, 1, station])
        sources[station, 0], sources[station, 1], result[station] = station, least, least
    middle = (cut.low + cut.high) / 2
    for i in range(len(inherited)):
        position = inherited[i, 1 - cut.axis]
        position = middle + wrapped(position - middle, context) if cut.axis else position
        offset = offset_from(cut, inherited[i, cut.axis], context) / stations.spacing
        offset *= 1.0 if cut.axis else inherited[i, X_UNIT]
        place, beyond = (position - stations.start) / stations.step, known[i]
        station = station_at(stations, position)
        _offer(sources, result, station, place, offset, beyond / stations.spacing)
    for turn in range(2 * count - 2):  # forward, then back
        given = turn if turn < count - 1 else 2 * count - 2 - turn
        taker = given + 1 if turn < count - 1 else given - 1
        _offer(sources, result, taker, sources[given, 0], sources[given, 1], sources[given, 2])
    return result


@helper
def _offer(
    sources: Floats, result: Floats, station: int, place: float, offset: float, beyond: float
) -> None:
    distance = np.sqrt((station - place) ** 2 + offset * offset) + beyond
    if distance < result[station]:
        result[station] = distance
        sources[station, 0], sources[station, 1], sources[station, 2] = place, offset, beyond


@helper
def mark_within(
    marks: Booleans,
    points: Floats,
    order: Integers,
    radii: Floats,
    cut: Cut,
    stations: Stations,
    context: Context,
) -> None:
    """Mark the points that lie within some station's radius. The radii are overwritten."""
    for station in range(1, len(radii)):
        radii[station] = max(radii[station], radii[station - 1] - 1)
    for station in range(len(radii) - 2, -1, -1):
        radii[station] = max(radii[station], radii[station + 1] - 1)
    for i in range(len(order)):
        station = station_at(stations, points[1 - cut.axis, i])
        offset = offset_from(cut, points[cut.axis, i], context) * stations.across[station]
        marks[order[i]] |= abs(offset) < radii[station]
