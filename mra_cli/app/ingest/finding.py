"""The files that a configuration names, and the days over which a date pattern is searched."""

from datetime import date
from math import ceil, inf
from pathlib import Path
from typing import NamedTuple

from mra_cli.app import paths
from mra_cli.config.schema import Config, InputFile, Time
from mra_cli.data.times import DAY, Dates, day_number, to_datetime
from mra_cli.errors import InputError
from mra_cli.readers.containers import exists

Reach = tuple[float, float]  # days before, and after

# Steps of a day or more. The background weighs the furthest a seventh as much as the nearest.
_HISTORY_STEPS = 30
_LONGEST_AUTO = 3660  # days, as for a span that is given
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".tab")
_DAYS = (day_number(date(1000, 1, 2)), day_number(date(9999, 12, 31)))  # that strftime can write


class Finding(NamedTuple):
    """The day that a file's name gives, if just one, and the entries that name the file."""

    day: int | None
    entries: list[InputFile]


Found = dict[Path, Finding]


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


def station_entries(config: Config) -> list[InputFile]:
    """Return the entries of tables that only accompany the others, whose steps and grid hold."""
    entries = config.input.files
    tables = [
        entry for entry in entries if entry.at or entry.file.suffix.lower() in _TABLE_SUFFIXES
    ]
    if len(tables) < len(entries):
        return [entry for entry in tables if entry.sensor_name]
    return [entry for entry in tables if entry.at] if not all(entry.at for entry in tables) else []


def find_files(config: Config, dates: Dates, reach: Reach, is_required: bool = True) -> Found:
    """Return the files that make the steps, in the order of their entries."""
    stations = station_entries(config)
    days: dict[Path, set[int | None]] = {}
    entries: dict[Path, list[InputFile]] = {}
    for entry in config.input.files:
        matched = {} if entry in stations else files_of(entry, config, dates, reach)
        if not (matched or entry in stations or paths.has_date(entry.file)) and is_required:
            raise InputError(f"No file matches {entry.file}. Check input.files.")
        for path, numbers in matched.items():
            days.setdefault(path, set()).update(numbers)
            entries.setdefault(path, []).append(entry)
    return {
        path: Finding(
            day_numbers.pop() if len(day_numbers) == 1 else None, _distinct(entries[path])
        )
        for path, day_numbers in days.items()
    }


def _distinct(entries: list[InputFile]) -> list[InputFile]:
    """A file is read once for each variable that is asked of it, as its first entry says."""
    return list({entry.variable: entry for entry in entries[::-1]}.values())[::-1]


def files_of(
    entry: InputFile, config: Config, dates: Dates, reach: Reach
) -> dict[Path, set[int | None]]:
    """Return an entry's files and their days. A date pattern is searched so far round the dates."""
    pattern, outputs = entry.file, (config.output.grid, config.output.model)
    if not paths.has_date(pattern):
        return {path: {None} for path in paths.matching(pattern, outputs)}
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
    found: dict[Path, set[int | None]] = {}
    for name, numbers in by_name.items():
        for path in filter(exists, paths.matching(name, outputs)):
            found.setdefault(path, set()).update(numbers)
    return found


def no_file_on(config: Config, day: date | None) -> InputError:
    """Return the error for a day whose files have not come."""
    assert day is not None
    first = next(entry for entry in config.input.files if entry not in station_entries(config))
    wanted = paths.on_date(first.file, to_datetime(day_number(day) * DAY))
    if found := next(filter(Path.is_file, paths.matching(wanted)), None):
        return InputError(
            f"{found} repeats another file, or holds another day than {day}. Download it again."
        )
    return InputError(
        f"No file for {day} matches {wanted}. Check input.files, and that the day's download ran."
    )
