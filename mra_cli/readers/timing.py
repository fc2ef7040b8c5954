"""When each step of a file was measured: by its time axis, its header, or its own pixels."""

from pathlib import PurePath

import numpy as np

from mra_cli.data.facts import Fact, Facts, Origin
from mra_cli.data.named_dates import date_in
from mra_cli.data.times import DAY, is_plausible, period_text, to_text
from mra_cli.readers.containers.binned import BIN_DEGREES
from mra_cli.readers.containers.dated_layers import GUESSED
from mra_cli.readers.decoding.period import covered_period
from mra_cli.readers.decoding.stamps import Stamp, time_coordinate
from mra_cli.readers.hyperslab import Cells, Hyperslab
from mra_cli.readers.products.base import Treatment

_LONGEST_PASS = 9.2 * 3600  # what 16 bits of seconds can hold


def timed_steps(slab: Hyperslab, treatment: Treatment) -> list[tuple[Stamp, Facts]]:
    """Return each step's stamp, and how it is known."""
    stamps, axis = slab.steps(), slab.time_dimension
    clock = None if axis is None else time_coordinate(slab.archive, slab.variable, axis)
    guessed = clock.attributes.text(GUESSED) if clock else ""
    origin: Origin = "guess" if guessed else "file"
    source = guessed or "its time coordinate"
    if len(stamps) == 1:
        stamps[0], origin, source = _lone(stamps[0], slab, treatment, source)
    timed = []
    for stamp in stamps:
        facts = {} if stamp.time is None else {"date": Fact(to_text(stamp.time), origin, source)}
        if stamp.period and stamp.period[0] < stamp.period[1]:
            facts["period"] = Fact(period_text(stamp.period), "file", "its header or its pixels")
        timed.append((stamp if stamp.time is None else stamp._replace(undecoded=""), facts))
    return timed


def _lone(
    stamp: Stamp, slab: Hyperslab, treatment: Treatment, source: str
) -> tuple[Stamp, Origin, str]:
    time, period = stamp.time, covered_period(slab.archive.attributes)
    if time is None and period:
        is_map = slab.geolocation.grid or BIN_DEGREES in slab.archive.attributes
        time = _time_of_map(period, slab.archive.label) if is_map else period[0]
        source = "the period in its header"
    is_swath = len(slab.geolocation.axes) == 2
    if treatment.times and period is None and time is not None and is_swath:
        period = time, time + _LONGEST_PASS
    elif treatment.times and period is None and (period := _span_of_pixels(slab, treatment)):
        time, source = period[0], "its pixels' own times"
    stamp = stamp._replace(time=time, period=stamp.period or period)
    texts = slab.variable.attributes.text("date"), slab.variable.name
    if time is None and (named := next(filter(None, map(date_in, texts)), None)):
        return stamp._replace(time=(named.day + 0.5) * DAY), "guess", "its layer's name"
    return stamp, "file", source


def _time_of_map(period: tuple[float, float], label: str) -> float:
    """A daily map gathers orbits from two or three days, and its name says which it stands for."""
    middle, named = sum(period) / 2, date_in(PurePath(label).name)
    if named is None or named.day == middle // DAY or not 0.8 < np.ptp(period) / DAY < 1.5:
        return middle
    start, end = max(period[0], named.day * DAY), min(period[1], (named.day + 1) * DAY)
    return (start + end) / 2 if end - start > DAY / 3 else middle


def _span_of_pixels(slab: Hyperslab, treatment: Treatment) -> tuple[float, float] | None:
    """A swath's first column tells enough."""
    assert treatment.times is not None
    rows = np.arange(slab.shape[0])
    times = treatment.times(Cells(slab, rows, 0 * rows))
    times = times[is_plausible(times)]
    return (float(times.min()), float(times.max())) if len(times) else None
