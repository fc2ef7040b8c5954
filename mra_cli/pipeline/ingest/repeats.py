"""Pixels that reach one map twice, as in stacks that overlap, and maps that disagree."""

import logging
from itertools import combinations
from pathlib import PurePath

import numpy as np

from mra_cli.arrays import Booleans, Integers
from mra_cli.data.granule import Granule, Observations
from mra_cli.data.times import DAY

log = logging.getLogger(__name__)

_PROBES = 300  # places, at which two granules are compared before all of theirs are
_LEAST_SHARED = 5  # of those, since coarsely packed values are often equal by chance
_EQUAL_SHARE = 0.9  # of shared places that hold equal values, if one granule repeats another
_STEPS_A_DEGREE = 3001.7  # 37 m: coarser than single precision, and in step with no usual grid
_MIXER = np.uint64(0x9E3779B97F4A7C15)  # odd, and 2^64 over the golden ratio


class _Index:
    """A granule's observations, to be looked up by their place and any time of their own."""

    def __init__(self, granule: Granule, own: Observations) -> None:
        self.granule, self.values = granule, own.values
        places = own.coordinates
        if granule.surface == "sphere":
            places = np.rint(places % 360 * _STEPS_A_DEGREE)
        x, y = places.astype(np.float32).view(np.uint32).astype(np.uint64).T
        self.keys = x << np.uint64(32) | y
        if granule.has_pixel_times:
            seconds = np.rint(np.nan_to_num(own.times)).astype(np.int64)
            self.keys += seconds.astype(np.uint64) * _MIXER
        self.order = np.argsort(self.keys)
        self.sorted = self.keys[self.order]
        self.tolerance = 1e-3 * own.values.std() + 1e-7 * np.abs(own.values).max()

    def find(self, keys: Integers) -> tuple[Booleans, Integers]:
        """Mark the keys that it holds, and return their rows."""
        at = np.minimum(np.searchsorted(self.sorted, keys), len(self.sorted) - 1)
        is_held = self.sorted[at] == keys
        return is_held, self.order[at[is_held]]


def repeated_rows(parts: list[tuple[Granule, Observations]], is_quiet: bool) -> list[Booleans]:
    """Mark, in granules of one time, the observations that an earlier one already gave."""
    marks = [np.zeros(len(own), bool) for _, own in parts]
    indices = [_Index(*part) for part in parts] if len(parts) > 1 else []
    warn = log.debug if is_quiet else log.warning
    for (_, first), (number, second) in combinations(enumerate(indices), 2):
        if len({first.granule.sensor, second.granule.sensor} - {""}) == 2:
            continue
        probes = slice(None, None, len(second.keys) // _PROBES + 1)
        is_shared, rows = first.find(second.keys[probes])
        if len(rows) < min(_LEAST_SHARED, len(is_shared)):
            continue
        differences = second.values[probes][is_shared] - first.values[rows]
        names = [PurePath(own.granule.label).name for own in (second, first)]
        if np.mean(np.abs(differences) <= first.tolerance) >= _EQUAL_SHARE:
            is_shared, rows = first.find(second.keys)
            is_equal = np.abs(second.values[is_shared] - first.values[rows]) <= first.tolerance
            marks[number][is_shared] |= is_equal
            where = "another of its steps" if names[0] == names[1] else names[1]
            warn("%s repeats pixels of %s, which are used once.", names[0], where)
        elif _claim_the_same(first.granule, second.granule):
            warn(
                "%s and %s map the same time, and differ by %.2g on average where they overlap. "
                "They are pooled as one sensor. If they are day and night, or unlike products, "
                "fill each apart.",
                *names,
                abs(differences.mean()),
            )
    return marks


def _claim_the_same(first: Granule, second: Granule) -> bool:
    """Say whether two granules are neither named sensors, nor passes at different hours."""
    if first.sensor != second.sensor or first.has_pixel_times:
        return False
    if first.time is None or second.time is None:
        return True
    return first.time == second.time or min(first.duration, second.duration) > DAY / 2
