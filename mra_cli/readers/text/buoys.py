"""The habits of buoy files: times in several columns, units in a name, and nines for no value."""

import logging
import re
from dataclasses import replace

import numpy as np

from mra_cli.arrays import Booleans, Floats
from mra_cli.data.quantity import Quantity
from mra_cli.data.units import is_temperature
from mra_cli.readers.text.table import Table

log = logging.getLogger(__name__)

# NDBC tells its month from its minute by their case alone.
_TIME_PARTS = "(?i:yy|yyyy|yr|year)", "MM|(?i:mo|month)", "(?i:dd|dy|day)", "(?i:hh|hr|hour)"
_MINUTE = "mm|(?i:mn|min|minute)"
_WATER_TEMPERATURE = r"(?<![a-z])(wtmp|sst|wtemp|(water|sea).{0,10}temp)"
_NINES = 99.0, 99.9, 99.99, 999.0, 999.9, 9999.0, 9999.9, 99999.0
_FAR = 1.5  # times the largest other reading: a code for no value is chosen to stand well clear


def tidied(table: Table) -> Table:
    """Return a table with one column of times, and the temperatures' units that names end in."""
    table = _with_one_time(table)
    endings = (re.search(r"(?i)[_ ]((deg\w*?[_ ]?|°)?[a-z]+)$", title) for title in table.header)
    units = [
        stated or (found[1] if found and is_temperature(found[1]) else "")
        for stated, found in zip(table.units, endings, strict=True)
    ]
    column = table.find("time")
    if column is not None and re.fullmatch(r"(?!GMT)[A-Z]{2,3}T|(?i:local.*)", units[column]):
        log.warning(
            "The times in %s are marked %s, and are taken as UTC. Write them with their offset, "
            "as in 2024-03-31T12:00-08:00.",
            table.path,
            units[column],
        )
    return replace(table, units=units)


def _with_one_time(table: Table) -> Table:
    names = [table.name(column) for column in range(len(table.header))]

    def column_of(pattern: str) -> int | None:
        return next((i for i, name in enumerate(names) if re.fullmatch(pattern, name)), None)

    date, clock = column_of("(?i)date"), column_of("(?i)time")
    year, month, day, hour = map(column_of, _TIME_PARTS)
    if date is not None and clock is not None and table.rows:
        if not re.match(r"\d\d?:", table.rows[0][clock]):
            return table
        taken, times = [date, clock], [f"{row[date]} {row[clock]}".strip() for row in table.rows]
    elif date is None and clock is None and year is not None and None not in (month, day):
        taken = [
            column for column in (year, month, day, hour, column_of(_MINUTE)) if column is not None
        ]
        times = [_joined([row[column] for column in taken]) for row in table.rows]
    else:
        return table
    kept = [column for column in range(len(names)) if column not in taken]
    return replace(
        table,
        header=["time", *(table.header[column] for column in kept)],
        units=[table.units[taken[-1]], *(table.units[column] for column in kept)],
        rows=[[time, *(row[i] for i in kept)] for time, row in zip(times, table.rows, strict=True)],
    )


def _joined(parts: list[str]) -> str:
    year, month, day, hour, minute = [*parts, "0", "0"][:5]
    century = "" if len(year) != 2 else "19" if year >= "70" else "20"
    return f"{century}{year}-{month}-{day} {hour}:{minute}"


def likeliest(table: Table, columns: list[int], quantity: Quantity) -> list[int]:
    """Narrow some columns of values down to those that may measure the data's quantity."""
    patterns = [f"^{re.escape(quantity.name.lower())}$"]
    if quantity.is_temperature and quantity.realm == "sea":
        patterns.append(_WATER_TEMPERATURE)
    if "chl" in f"{quantity.name} {quantity.standard_name}".lower():
        patterns.append("chl")
    columns = [i for i in columns if not re.search(r"(?i)[_ ](qc|flag|qual)", table.name(i))]
    for pattern in patterns:
        if found := [i for i in columns if re.search(pattern, table.name(i).lower())]:
            return found
    return columns


def is_code(values: Floats) -> Booleans:
    """Mark the runs of nines that lie far above every real reading."""
    is_nines = np.isin(values, _NINES)
    others = values[~is_nines & np.isfinite(values)]
    return is_nines & (values > _FAR * others.max(initial=0.0))
