"""Times, as seconds since 1970 in UTC."""

import re
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from math import inf
from typing import TYPE_CHECKING

from mra_cli.errors import ConfigError

if TYPE_CHECKING:  # `mra --help` does not wait for NumPy
    from mra_cli.arrays import Booleans, Floats

DAY = 86400.0
YEAR_DAYS = 365.2425
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
EPOCH_UNITS = "seconds since 1970-01-01 00:00:00"
PERIODS = "week", "month", "year", "all"


@dataclass(frozen=True)
class TimeAxis:
    """A step's place on a file's own time axis, so that the output can repeat it."""

    name: str
    value: float
    units: str
    calendar: str = ""
    bounds: tuple[float, float] | None = field(default=None, compare=False)  # in those units


@dataclass(frozen=True)
class Dates:
    """The steps that a job maps: one day's, those of a range that may be open, or else all."""

    day: date | None = None
    first: date | None = None
    last: date | None = None
    mean_over: str | int | None = None  # one of `PERIODS`, or a count of days

    @property
    def is_range(self) -> bool:
        return bool(self.first or self.last)

    @property
    def ends(self) -> tuple[float, float]:
        """The first and the last day's number. An open end is infinite."""
        first, last = self.day or self.first, self.day or self.last
        return day_number(first) if first else -inf, day_number(last) if last else inf


def as_period(period: object, name: str) -> str | int | None:
    """Check what is to be averaged over, which the user gave under a name."""
    word = str(period).strip().lower()
    if period is None or word in PERIODS:
        return None if period is None else word
    if not re.fullmatch(r"0*[1-9][0-9]{0,5}", word):
        raise ConfigError(
            f"{name} should be {', '.join(PERIODS)} or a number of days, but is {word[:40]!r}."
        )
    return int(word)


def to_datetime(seconds: float) -> datetime:
    """Return a time in UTC."""
    return EPOCH + timedelta(seconds=seconds)


def to_text(seconds: float) -> str:
    """Return a time in ISO 8601, to the second."""
    return to_datetime(round(seconds)).isoformat().replace("+00:00", "Z")


def from_day_number(number: int) -> date:
    """Return the day that is so many after the first of 1970."""
    return EPOCH.date() + timedelta(number)


def day_number(day: date) -> int:
    """Count the days since 1970."""
    return (day - EPOCH.date()).days


def parse_time(text: str) -> float | None:
    """Read a time written year first, or return None. Without a zone it is UTC."""
    text = re.sub(r" ?(UTC|GMT|z)$", "Z", " ".join(text[:100].split()))
    clock = r"(?:[Tt ](\d\d?)(?::(\d\d?)(?::(\d\d?)(\.\d+)?)?)?)? ?(Z|[-+][\d:]+)?"
    if parts := re.fullmatch(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)" + clock, text):
        year, month, day, hour, minute, second, fraction, zone = parts.groups("")
        text = f"{year}-{month:0>2}-{day:0>2}T{hour:0>2}:{minute:0>2}:{second:0>2}{fraction}{zone}"
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        return None
    if not 1 < moment.year < 9999:
        return None
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - EPOCH).total_seconds()


def period_text(period: tuple[float, float]) -> str:
    """Return a first and a last time in words."""
    return " to ".join(map(to_text, period))


def is_plausible(seconds: "Floats") -> "Booleans":
    """Mark the times in any year that a date can have."""
    return abs(seconds - 1e11) < 1.5e11
