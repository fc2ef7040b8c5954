"""The targets that a cut parts from a neighbouring observation, which then become knots themselves.

Such a target owes much of its value to that one observation, and no evenly laid knots carry it all.
"""

import numpy as np

from mra_cli.arrays import Floats, Integers
from mra_cli.solvers.block.cuts.context import TARGET, TODAY, Context, Cut
from mra_cli.solvers.block.cuts.surroundings import Stations, offset_from, station_at
from mra_cli.solvers.linalg.jit import helper


@helper
def parted_targets(
    points: Floats, kinds: Integers, cut: Cut, stations: Stations, radius: float, context: Context
) -> Integers:
    """Return the unobserved targets with an observation across the cut, within `radius`."""
    # Today's observations beside the cut, as a linked list for each station.
    heads, links = np.empty(len(stations.across), np.int64), np.empty(kinds[TARGET], np.int32)
    for station in range(len(heads)):
        heads[station] = -1
    found, count, around = np.empty(points.shape[1] - kinds[TARGET], np.int64), 0, int(radius + 1)
    least_unit = min(stations.across[0], stations.across[-1])
    for i in range(kinds[TODAY], points.shape[1]):
        offset = offset_from(cut, points[cut.axis, i], context)
        if abs(offset) * least_unit >= radius:
            continue
        position = points[1 - cut.axis, i]
        station = station_at(stations, position)
        unit = stations.across[station]
        if abs(offset) * unit >= radius:
            continue
        if i < kinds[TARGET]:
            links[i], heads[station] = heads[station], i
            continue
        is_parted = is_observed = False
        for near in range(max(station - around, 0), min(station + around + 1, len(heads))):
            other = heads[near]
            while other >= 0:
                its_offset = offset_from(cut, points[cut.axis, other], context)
                along = (points[1 - cut.axis, other] - position) / stations.step
                square = along**2 + ((its_offset - offset) * unit) ** 2
                is_observed |= square < 1e-4
                is_parted |= square < radius**2 and its_offset * offset < 0
                other = links[other]
        if is_parted and not is_observed:
            found[count] = i
            count += 1
    return found[:count]
