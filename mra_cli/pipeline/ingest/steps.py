"""The maps to make from a set of granules."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date, datetime

import numpy as np

from mra_cli.arrays import Floats
from mra_cli.data.granule import Granule, Pixels
from mra_cli.data.times import DAY, EPOCH_UNITS, TimeAxis, day_number, to_datetime
from mra_cli.errors import InputError

# Files closer together than this are one scene, even if midnight falls between them.
_ONE_SCENE = 20 * 3600


@dataclass(frozen=True)
class Step:
    """One map. It takes the granules of its instant, or of its `day`, or else all of them."""

    time: float | None
    axis: TimeAxis | None = None
    day: int | None = None  # counted from 1970
    is_instant: bool = False

    @property
    def moment(self) -> datetime | None:
        return None if self.time is None else to_datetime(self.time)

    @property
    def clock(self) -> float:
        return _clock(self.time, self.axis)

    @property
    def position(self) -> float | None:
        """The place on a time axis that has no dates."""
        return self.axis.value if self.time is None and self.axis else None

    @property
    def label(self) -> str:
        """A name for messages."""
        if self.moment is not None:
            return f"{self.moment:%Y-%m-%d}"
        return f"step {self.axis.value:g}" if self.axis else "the scene"

    def is_within(self, window: tuple[int, int], other: "Step") -> bool:
        """Say whether this step lies in a window of days around another."""
        if self.time is None or other.time is None:
            return self == other
        return -window[0] <= self.time // DAY - other.time // DAY <= window[1]


def clock(granule: Granule) -> float:
    """Return a granule's time, taking the steps of an axis without dates as days."""
    return _clock(granule.time, granule.time_axis)


def _clock(time: float | None, axis: TimeAxis | None) -> float:
    if time is not None:
        return time
    return axis.value * DAY if axis else np.nan


def plan_steps(
    granules: list[Granule], day: date | None, pixels: Callable[[Granule], Pixels]
) -> list[Step]:
    """Return the maps to make, in order: one day's, or all that the granules allow."""
    if any(granule.steps_in_file > 1 for granule in granules):
        steps = _instants(granules)
        if day is None:
            return steps
        on_day = [s for s in steps if s.time is not None and s.time // DAY == day_number(day)]
        if len(on_day) == 1:
            return on_day
    if day is not None:
        return [_daily_step(granules, day_number(day))]
    if all(granule.time is not None or granule.has_pixel_times for granule in granules):
        times = np.concatenate([_span(granule, pixels) for granule in granules])
        if np.ptp(times) >= _ONE_SCENE:
            return [_daily_step(granules, int(number)) for number in np.unique(times // DAY)]
    return [Step(granules[0].time, granules[0].time_axis)]


def _span(granule: Granule, pixels: Callable[[Granule], Pixels]) -> Floats:
    """Return a granule's first and last time, and each midnight between them that it touches."""
    times = pixels(granule).observations.times if granule.has_pixel_times else np.empty(0)
    times = times[np.isfinite(times)]
    if not len(times):
        return np.array([granule.time], float)
    return np.clip(np.append(np.unique(times // DAY) * DAY, times.max()), times.min(), None)


def _instants(granules: list[Granule]) -> list[Step]:
    """Keep the time axes of files that have several steps."""
    stack = next(granule for granule in granules if granule.steps_in_file > 1)
    assert stack.time_axis is not None
    units = stack.time_axis.units
    share_axis = all(granule.time_axis and granule.time_axis.units == units for granule in granules)
    steps: dict[float, Step] = {}
    for granule in granules:
        is_undated = granule.time is None
        if is_undated != (stack.time is None) or (is_undated and not share_axis):
            raise InputError(
                f"Only one of {stack.label} and {granule.label} says when it was measured. "
                "Fill them apart."
            )
        axis = granule.time_axis if share_axis else _epoch_axis(granule.time)
        steps.setdefault(clock(granule), Step(granule.time, axis, is_instant=True))
    is_one_file = len(granules) == stack.steps_in_file
    return list(steps.values()) if is_one_file else [steps[key] for key in sorted(steps)]


def _daily_step(granules: list[Granule], day: int) -> Step:
    maps = [g for g in granules if not g.has_pixel_times and g.time is not None]
    own = next((granule for granule in maps if clock(granule) // DAY == day), None)
    if own is None:
        # A missing day takes the hour at which the others are stamped.
        time = day * DAY + (clock(maps[0]) % DAY if maps else DAY / 2)
        return Step(time, _epoch_axis(time), day)
    share_axis = len({g.time_axis and replace(g.time_axis, value=0) for g in granules}) == 1
    axis = own.time_axis if share_axis and own.time_axis else _epoch_axis(own.time)
    return Step(own.time, axis, day)


def _epoch_axis(time: float | None) -> TimeAxis | None:
    return None if time is None else TimeAxis("time", time, EPOCH_UNITS)
