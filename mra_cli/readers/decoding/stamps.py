"""When each step of a variable was measured, by its time coordinate and that one's bounds."""

from typing import NamedTuple

import numpy as np

from mra_cli import limits
from mra_cli.arrays import Floats
from mra_cli.data.times import EPOCH_UNITS, TimeAxis, is_plausible
from mra_cli.readers.containers.archive import Archive, RawArray
from mra_cli.readers.decoding.cf_times import is_time_unit, plain_axis, to_seconds
from mra_cli.readers.decoding.packing import decoded

# As NCO's ncecat and xarray's concat and groupby name the axis that they make.
STACK_NAMES = (
    *("record", "concat_dim", "step", "times", "dates", "days"),
    *("hour", "dayofyear", "week", "month", "season", "year"),
)


class Stamp(NamedTuple):
    """One step's time, in seconds, and its place on the file's time axis if there is one."""

    time: float | None = None
    axis: TimeAxis | None = None
    period: tuple[float, float] | None = None
    undecoded: str = ""  # the file's words for a time that could not be decoded


def stamps(archive: Archive, variable: RawArray, axis: int | None) -> list[Stamp]:
    """Return one for each step along an axis, or one alone."""
    count = 1 if axis is None else variable.shape[axis]
    limits.refuse_over(
        limits.TIME_STEPS, count, f"time steps in {archive.label}", "Split the file."
    )
    if axis is None:
        stored = _scalar_time(archive, variable)
    else:
        stored = time_coordinate(archive, variable, axis) or _labels(archive, variable, axis)
    if stored is None or np.prod(stored.shape) != count:
        if axis is None:
            return [Stamp()]
        return [Stamp(None, TimeAxis(variable.dimensions[axis], step, "")) for step in range(count)]
    values = decoded(archive, stored).ravel()
    units, calendar = stored.attributes.text("units"), stored.attributes.text("calendar")
    if (seconds := _seconds(values, units, calendar)) is None:
        is_meant = (
            bool(units) and np.isfinite(values).all() and stored.name.lower() not in STACK_NAMES
        )
        values = values if np.isfinite(values).all() else np.arange(count)
        return [
            Stamp(
                axis=None if axis is None else TimeAxis(stored.name, value, ""),
                undecoded=f"{value:.12g} {units} {calendar}".strip() if is_meant else "",
            )
            for value in values.astype(float).tolist()
        ]
    link = archive.beside(stored, stored.attributes.text("bounds") or "\0")
    ends = (
        decoded(archive, link).reshape(-1, 2) if link and np.prod(link.shape) == 2 * count else None
    )
    ends = None if ends is None else np.sort(ends)
    periods = None if ends is None else _seconds(ends, units, calendar)
    plain = plain_axis(units, calendar)
    if plain is None:  # which no other program would read
        values, ends, plain = seconds, periods, (EPOCH_UNITS, "")
    found = []
    for step, time in enumerate(seconds.tolist()):
        period = bounds = None
        if ends is not None and periods is not None and periods[step, 0] < periods[step, 1]:
            period, bounds = (_pair(pairs[step]) for pairs in (periods, ends))
            # A mean that is stamped at its end, or beyond, would count for the next day.
            time = time if period[0] <= time < period[1] else sum(period) / 2
        time_axis = (
            None if axis is None else TimeAxis(stored.name, float(values[step]), *plain, bounds)
        )
        found.append(Stamp(time, time_axis, period))
    return found


def _pair(ends: Floats) -> tuple[float, float]:
    return float(ends[0]), float(ends[1])


def _seconds(values: Floats, units: str, calendar: str) -> Floats | None:
    try:
        seconds = to_seconds(values, units, calendar) if is_time_unit(units) else None
    except (ValueError, OverflowError):
        return None
    return seconds if seconds is not None and is_plausible(seconds).all() else None


def _scalar_time(archive: Archive, variable: RawArray) -> RawArray | None:
    listed = (
        archive.beside(variable, name) for name in variable.attributes.text("coordinates").split()
    )
    timed = (
        array for array in listed if array and array.attributes.text("standard_name") == "time"
    )
    return archive.beside(variable, "time") or next(timed, None)


def time_coordinate(archive: Archive, variable: RawArray, axis: int) -> RawArray | None:
    """Return the times along one of a variable's axes."""
    along = [v for v in archive.variables if len(v.shape) == 1 and v is not variable]
    name = variable.dimensions[axis]
    along = [
        v
        for v in along
        if (v.dimensions == (name,) if name else v.shape[0] == variable.shape[axis])
    ]
    along.sort(key=lambda other: other.name != name)
    timed = [
        v
        for v in along
        if is_time_unit(v.attributes.text("units")) or v.attributes.text("axis") == "T"
    ]
    return next(iter(timed or [v for v in along if v.name.lower() == "time"]), None)


def _labels(archive: Archive, variable: RawArray, axis: int) -> RawArray | None:
    """Return the numbers along an axis of stacked steps, such as the months."""
    name = variable.dimensions[axis]
    found = archive.beside(variable, name) if name.lower() in STACK_NAMES else None
    return found if found and found.dtype.kind in "iuf" else None
