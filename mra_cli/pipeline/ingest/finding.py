"""The files that a configuration names, and the days over which a date pattern is searched."""

from datetime import date
from math import ceil, inf
from pathlib import Path

from mra_cli.config.schema import Config, Time
from mra_cli.data.times import DAY, Dates, day_number, to_datetime
from mra_cli.errors import InputError
from mra_cli.pipeline import paths

NamedDays = dict[Path, int | None]  # each file, with the day that its name gives, if just one
Reach = tuple[float, float]  # days before, and after

# Steps of a day or more. The background weighs the furthest a seventh as much as the nearest.
_HISTORY_STEPS = 30
_LONGEST_AUTO = 3660  # days, as for a span that is given
_DAYS = (day_number(date(1000, 1, 2)), day_number(date(9999, 12, 31)))  # that strftime can write


def history_reach(time: Time, cadence: float, looks_back: bool = False) -> Reach:
    """Return how far the other steps of a series inform each one."""
    if time.history == "off":
        return 0.0, 0.0
    if isinstance(time.history, tuple):
        before, after = time.history
        return before, 0.0 if looks_back else after
    span = time.history
    if span == "auto":
        span = min(_HISTORY_STEPS * max(cadence, 1.0), _LONGEST_AUTO)
    return span, 0.0 if looks_back or (time.window[0] and not time.window[1]) else span


def find_files(config: Config, dates: Dates, reach: Reach, is_required: bool = True) -> NamedDays:
    """Return the input files. A date pattern is searched over the dates, and so far around them."""
    found: dict[Path, set[int | None]] = {}
    outputs = (config.output.grid, config.output.model)
    for pattern in config.input.files:
        if not paths.has_date(pattern):
            files = paths.matching(pattern, outputs)
            if not files and is_required:
                raise InputError(f"No file matches {pattern}. Check input.files.")
            found |= {path: {None} for path in files}
            continue
        first, last = dates.ends
        if first == -inf or last == inf:
            raise paths.needs_day(pattern)
        # A pass that began the evening before may end on the first day.
        start, stop = max(ceil(first - reach[0]) - 1, _DAYS[0]), min(last + reach[1], _DAYS[1])
        by_name: dict[Path, set[int]] = {}
        for number in range(start, int(stop) + 1):
            by_name.setdefault(paths.on_date(pattern, to_datetime(number * DAY)), set()).add(number)
        earlier = paths.on_date(pattern, to_datetime((start - 1) * DAY))
        by_name.get(earlier, set()).add(start - 1)  # a month's file is not its last day's
        for name, numbers in by_name.items():
            for path in paths.matching(name, outputs):
                if path.exists():
                    found.setdefault(path, set()).update(numbers)
    return {path: days.pop() if len(days) == 1 else None for path, days in found.items()}


def no_file_on(config: Config, day: date | None) -> InputError:
    """Return the error for a day whose files have not come."""
    assert day is not None
    wanted = paths.on_date(config.input.files[0], to_datetime(day_number(day) * DAY))
    return InputError(
        f"No file for {day} matches {wanted}. Check input.files, and that the day's download ran."
    )
