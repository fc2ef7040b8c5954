"""Dates as people type them. A whole column settles which of day and month comes first."""

import calendar
import re

import numpy as np

from mra_cli.arrays import Floats
from mra_cli.data.times import parse_time
from mra_cli.readers.text.numerals import NumeralError, is_blank

_NAME = r"(?P<name>[a-z]{3,9})\.?"
_DAY, _YEAR, _APART = r"(?P<day>\d\d?)(?:st|nd|rd|th)?", r"(?P<year>\d{4})", r"[-/., ]{0,2}"
_CLOCK = r"(?:[t, ]{1,2}(?P<hour>\d\d?)(?P<rest>:[\d:.]+)?(?: ?(?P<half>[ap]m))?(?P<zone>.*))?"
_FORMS = [
    re.compile(form + _CLOCK)
    for form in (
        rf"(?P<first>\d\d?)[-/. ]{{1,2}}(?P<second>\d\d?)[-/. ]{{1,2}}{_YEAR}",
        _APART.join([_DAY, _NAME, _YEAR]),
        _APART.join([_NAME, _DAY, _YEAR]),
        _APART.join([_YEAR, _NAME, _DAY]),
        rf"{_DAY}-{_NAME}-(?P<year>\d\d)",  # as spreadsheets write it
    )
]


def read_dates(cells: list[str]) -> Floats:
    """Return seconds since 1970, with NaN for blanks."""
    distinct = [cell for cell in dict.fromkeys(cells) if not is_blank(cell)]
    plain = {cell: parse_time(cell) for cell in distinct}
    typed = [cell for cell in distinct if plain[cell] is None]
    readings = [{cell: _typed(cell, order) for cell in typed} for order in (True, False)]
    day_first, month_first = readings
    fitting = [reading for reading in readings if None not in reading.values()]
    if not fitting:
        best = min(readings, key=lambda reading: [*reading.values()].count(None))
        cell = next(cell for cell in typed if best[cell] is None)
        complaint = "is no date, or not in the others' order. Write it as 2024-03-31T12:00."
        raise NumeralError(cells.index(cell), complaint)
    if len(fitting) == 2 and day_first != month_first:
        cell = next(cell for cell in typed if day_first[cell] != month_first[cell])
        complaint = (
            "could have its day or its month first, and no other row tells. Write the year "
            "first, as in 2024-03-31."
        )
        raise NumeralError(cells.index(cell), complaint)
    known = plain | fitting[0]
    return np.array([known.get(cell, np.nan) for cell in cells], float)


def _typed(cell: str, is_day_first: bool) -> float | None:
    text = " ".join(cell[:100].lower().split())
    found = next(filter(None, (form.fullmatch(text) for form in _FORMS)), None)
    if found is None:
        return None
    parts = found.groupdict("")
    if name := parts.get("name"):
        names = [month_name.lower() for month_name in calendar.month_name[1:]]
        fits = (number for number, month_name in enumerate(names, 1) if month_name.startswith(name))
        day, month = parts["day"], str(next(fits, 0))
    else:
        day, month = (parts["first"], parts["second"])[:: 1 if is_day_first else -1]
    hour = int(parts["hour"] or 0)
    if parts["half"]:
        hour = hour % 12 + 12 * (parts["half"] == "pm") if 0 < hour <= 12 else 99
    year = int(parts["year"])
    year = year if len(parts["year"]) > 2 else 1970 + (year - 70) % 100
    return parse_time(f"{year:04}-{month}-{day} {hour}{parts['rest']}{parts['zone'].upper()}")
