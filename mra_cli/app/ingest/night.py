"""`input.time_of_day: night`: the pixels that the afternoon sun has not warmed."""

import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from mra_cli.data.granule import Granule, Pixels
from mra_cli.data.times import DAY
from mra_cli.errors import InputError

# Hours of local solar time. By the first a calm day's warm layer has mostly mixed away, and the
# passes of Terra and MetOp begin.
_DUSK, _DAWN = 20.0, 7.0
REMEMBERED = "nightly state"  # the product of the days that the nightly job keeps
_LONGEST_LOOK = 3 * 3600.0  # seconds: a longer map gathers passes of other hours
_NIGHT_PRODUCT = re.compile(r"(?<![a-z])(nsst|sst4|sst_triple|night(time)?)(?![a-z])")


def require_hours(granules: list[Granule]) -> None:
    """Stop at a granule whose pixels have no known hour."""
    hours: dict[str, set[float]] = {}
    for granule in granules:
        hours.setdefault(granule.sensor, set()).add((granule.time or 0.0) % DAY)
    for granule in granules:
        # Maps that all bear one hour may stand for their whole days, unless they say otherwise.
        is_short = granule.duration <= _LONGEST_LOOK
        is_instant = is_short and (granule.duration > 0 or len(hours[granule.sensor]) > 1)
        is_timed = granule.has_pixel_times or (is_instant and granule.time is not None)
        if not (_is_of_night(granule) or (is_timed and granule.surface == "sphere")):
            raise InputError(
                f"{granule.label} does not say at what local hour its pixels were measured, which "
                "input.time_of_day: night needs. Give swaths, or the product's night files. If "
                "these are of the night already, set it to any."
            )


def at_night(pixels: Pixels, granule: Granule) -> Pixels:
    """Keep what was measured between dusk and dawn."""
    if _is_of_night(granule):
        return pixels
    rows = pixels.observations
    hours = (rows.times / 3600 + rows.coordinates[:, 0] / 15) % 24
    is_night = (hours >= _DUSK) | (hours < _DAWN)
    dropped = pixels.dropped + Counter(daytime=int(np.count_nonzero(~is_night)))
    return replace(pixels, observations=rows[is_night], dropped=dropped)


def _is_of_night(granule: Granule) -> bool:
    """Say whether a map holds nothing else. What the nightly job remembers was screened before."""
    names = f"{Path(granule.label).name} {granule.quantity.name}".lower()
    names = re.sub("day.?(and.?)?night|night.?(and.?)?day", "", names)
    is_named = not granule.has_pixel_times and bool(_NIGHT_PRODUCT.search(names))
    return is_named or granule.product == REMEMBERED
