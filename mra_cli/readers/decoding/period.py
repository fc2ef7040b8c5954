"""The period that a file covers, from whichever header states it."""

import re
from contextlib import suppress
from datetime import date, datetime

from mra_cli.data.times import DAY, EPOCH, day_number, parse_time
from mra_cli.readers.containers.archive import Attributes


def covered_period(attributes: Attributes) -> tuple[float, float] | None:
    """Return when a file's data start and end, from whichever header it has."""
    ends = [_header_time(attributes, side) for side in (0, 1)]
    return None if ends[0] is None else (ends[0], ends[0] if ends[1] is None else ends[1])


def _header_time(attributes: Attributes, side: int) -> float | None:
    word = ("start", "end")[side]
    for name in (f"time_coverage_{word}", f"{word}_time", ("start_time", "stop_time")[side]):
        text = attributes.text(name)
        if re.fullmatch(r"\d{16}", text):  # OB.DAAC's HDF4: year, day of the year, and time
            with suppress(ValueError):
                return (datetime.strptime(text[:13] + "Z", "%Y%j%H%M%S%z") - EPOCH).total_seconds()
        elif (seconds := parse_time(text)) is not None:
            return seconds
    year = attributes.number(f"Period {word} Year", "GranuleYear")
    day = attributes.number(f"Period {word} Day", "GranuleDayOfYear")
    if 1900 < year < 3000 and 0 < day < 367:
        return (day_number(date(int(year), 1, 1)) + day - 1) * DAY + side * (DAY - 1)
    if found := re.search(
        ("Start", "Stop")[side] + r"GranuleDateTime=([^;]+)", attributes.text("FileHeader")
    ):
        return parse_time(found[1])
    prefix = ("RANGEBEGINNING", "RANGEENDING")[side]
    day_text, clock = (inventory_value(attributes, prefix + part) for part in ("DATE", "TIME"))
    return parse_time(f"{day_text} {clock}")


def inventory_value(attributes: Attributes, name: str) -> str:
    """Return a value from the inventory that NASA's HDF-EOS files carry."""
    pattern = rf'(?<!END_)OBJECT\s*=\s*{name}\s.*?VALUE\s*=\s*"?([^"\n]*)'
    found = re.search(pattern, attributes.text("CoreMetadata.0"), re.DOTALL)
    return found[1] if found else ""
