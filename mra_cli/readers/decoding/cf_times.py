"""CF's times, such as days since 2000-01-01, in any calendar."""

import re
from calendar import monthrange
from datetime import date
from typing import Any

import cftime
import numpy as np

from mra_cli.arrays import Floats
from mra_cli.data.times import DAY, EPOCH_UNITS, day_number
from mra_cli.readers.containers.archive import Attributes

_REAL_CALENDARS = ("", "standard", "gregorian", "proleptic_gregorian")
_CLOCKS = ("utc", "tai")  # the real calendar, to within leap seconds
_HOUR_ALONE = re.compile(r"(?<=\d)-\d\d?[ T]\d\d?(?=( ?(UTC|Z))?$)")  # which cftime would ignore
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


def is_time_unit(units: str) -> bool:
    """Say whether units are like "days since 2000-01-01", or CDO's "day as %Y%m%d.%f"."""
    return bool(
        re.match(r"\s*([a-z]+ +since +-?\d|(day|month) as %Y%m)", units[:200], re.IGNORECASE)
    )


def plain_axis(units: str, calendar: str) -> tuple[str, str] | None:
    """Return a time axis's units and calendar as any reader takes them, or None if none would."""
    if " as " in units:
        return None
    return _HOUR_ALONE.sub(r"\g<0>:00", units), "" if calendar.lower() in _CLOCKS else calendar


def _absolute(values: Floats, units: str) -> Floats:
    """Decode dates that are written as numbers, with a fraction of their day or month."""
    whole, is_monthly = np.floor(values), units.lstrip().lower().startswith("month")
    digits = (100 * whole + 1 if is_monthly else whole).astype(np.int64).ravel().tolist()
    days = [
        day_number(date(yyyymmdd // 10_000, yyyymmdd // 100 % 100, yyyymmdd % 100))
        for yyyymmdd in digits
    ]
    seconds = (
        np.reshape(days, np.shape(values)) + (values - whole) * (30 if is_monthly else 1)
    ) * DAY
    return np.round(seconds)


def to_seconds(values: Floats, units: str, calendar: str = "") -> Floats:
    """Decode CF times. Numbers without an epoch are days, and are counted from 1970."""
    if not is_time_unit(units):
        return values * DAY
    if (plain := plain_axis(units, calendar)) is None:
        return _absolute(values, units)
    units, calendar = plain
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
    try:
        start = cftime.num2date(0, f"seconds since {epoch}", calendar or "standard")
    except (TypeError, AttributeError, KeyError) as error:  # as cftime fails on some epochs
        raise ValueError(f"{epoch} is no date") from error
    if calendar in _REAL_CALENDARS:
        return values * step + float(cftime.date2num(start, EPOCH_UNITS, calendar or "standard"))
    # A model's calendar has no real dates, so each takes the real day of the same name.
    moments = cftime.num2date(np.ravel(values) * step, f"seconds since {epoch}", calendar)
    return np.reshape([_real_seconds(moment) for moment in moments], np.shape(values))


def _real_seconds(moment: Any) -> float:
    """A 29 and a 30 February that never were share the month's last day with the 28th."""
    last = monthrange(moment.year, moment.month)[1]
    days = moment.day - 1 + (moment.hour * 3600 + moment.minute * 60 + moment.second) / DAY
    if moment.day >= last:
        days = last - 1 + (days - last + 1) / (moment.daysinmonth - last + 1)
    return float(round((day_number(date(moment.year, moment.month, 1)) + days) * DAY))


def has_epoch(attributes: Attributes) -> bool:
    """Say whether a variable holds times that can be decoded."""
    units = attributes.text("units")
    try:
        to_seconds(np.zeros(1), units, attributes.text("calendar"))
    except (ValueError, OverflowError):
        return False
    return is_time_unit(units)
