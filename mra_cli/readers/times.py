"""Times, as seconds since 1970 in UTC."""

import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

import cftime
import numpy as np

from mra_cli.arrays import Floats
from mra_cli.readers.storage import Attributes

DAY = 86400.0
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
EPOCH_UNITS = "seconds since 1970-01-01 00:00:00"

_REAL_CALENDARS = ("", "standard", "gregorian", "proleptic_gregorian")
# By how a unit's name begins. The first that fits counts.
_SECONDS = {"nano": 1e-9, "ns": 1e-9, "micro": 1e-6, "us": 1e-6, "milli": 1e-3, "ms": 1e-3}
_SECONDS |= {
    "mo": 30.436875 * DAY,
    "mi": 60.0,
    "s": 1.0,
    "h": 3600.0,
    "d": DAY,
    "w": 7 * DAY,
    "y": 365.2425 * DAY,
}


@dataclass(frozen=True)
class TimeAxis:
    """A step's place on a file's own time axis, so that the output can repeat it."""

    name: str
    value: float
    units: str
    calendar: str = ""


def to_datetime(seconds: float) -> datetime:
    """Return a time in UTC."""
    return EPOCH + timedelta(seconds=seconds)


def to_text(seconds: float) -> str:
    """Return a time in ISO 8601, to the second."""
    return to_datetime(round(seconds)).isoformat().replace("+00:00", "Z")


def day_number(day: date) -> int:
    """Count the days since 1970."""
    return (day - EPOCH.date()).days


def parse_time(text: str) -> float | None:
    """Read a time written year first, or return None. Without a zone it is UTC."""
    text = re.sub(r"\s*(UTC|GMT|z)$", "Z", text.strip())
    parts = re.fullmatch(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:[Tt ]+(\d\d?)(:.*))?Z?", text)
    if parts:
        year, month, day, hour, rest = parts.groups()
        text = f"{year}-{month:0>2}-{day:0>2}" + (f"T{hour:0>2}{rest}" if hour else "")
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        return None
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - EPOCH).total_seconds()


def is_time_unit(units: str) -> bool:
    """Say whether units are like "days since 2000-01-01"."""
    return bool(re.match(r"\s*[a-z]+ +since +-?\d", units, re.IGNORECASE))


def to_seconds(values: Floats, units: str, calendar: str = "") -> Floats:
    """Decode CF times. Numbers without an epoch are days, and are counted from 1970."""
    if not is_time_unit(units):
        return values * DAY
    unit, epoch = re.split(r" +since +", units.strip(), maxsplit=1, flags=re.IGNORECASE)
    step = next((size for start, size in _SECONDS.items() if unit.lower().startswith(start)), 0)
    if not step:
        raise ValueError(f"{unit} is no unit of time")
    epoch = re.sub(r" 0$", "", epoch)  # a zone as MODIS writes it
    epoch = re.sub(
        r"^(\d{4})(\d\d)(\d\d)\b", r"\1-\2-\3", re.sub(r"^\d{4}$", r"\g<0>-01-01", epoch)
    )
    calendar = re.sub(r"^\d+$", r"\g<0>_day", calendar.lower())
    if calendar == "360_day" and step > 7 * DAY:
        step *= 360 / 365.2425
    if calendar in _REAL_CALENDARS:
        start = cftime.num2date(0, f"seconds since {epoch}", calendar or "standard")
        return values * step + float(cftime.date2num(start, EPOCH_UNITS, calendar or "standard"))
    # A model's calendar has no real dates, so each takes the real day of the same name.
    moments = cftime.num2date(np.ravel(values) * step, f"seconds since {epoch}", calendar)
    seconds = [
        (day_number(date(m.year, m.month, 1)) + m.day - 1) * DAY
        + m.hour * 3600
        + m.minute * 60
        + m.second
        for m in moments
    ]
    return np.reshape(seconds, np.shape(values))


def has_epoch(attributes: Attributes) -> bool:
    """Say whether a variable holds times that can be decoded."""
    units = attributes.text("units")
    try:
        to_seconds(np.zeros(1), units, attributes.text("calendar"))
    except (ValueError, OverflowError, TypeError):
        return False
    return is_time_unit(units)
