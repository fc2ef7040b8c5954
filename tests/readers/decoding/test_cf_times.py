"""CF's times, in any calendar."""

import numpy as np
import pytest

from mra_cli.data.times import parse_time
from mra_cli.readers.decoding.cf_times import to_seconds
from mra_cli.readers.granules import list_granules
from mra_cli.readers.options import Reading
from tests.reading import timed_stack


@pytest.mark.parametrize(
    ("value", "units", "calendar", "expected"),
    [
        (36, "hours since 2020-1-1 00:00:00 -06:00", "", "2020-01-02T18:00"),
        (86400, "Seconds since 1993-1-1 00:00:00.0 0", "", "1993-01-02"),
        (365 * 20 + 59, "days since 2000-01-01", "noleap", "2020-03-01"),
        (737426, "days since 0001-01-01", "standard", "2020-01-01"),
        (3.6e9, "us since 2020-01-01", "", "2020-01-01T01:00"),
        (720.5, "months since 1960", "360", "2020-01-16"),
    ],
)
def test_times(value, units, calendar, expected):
    assert to_seconds(np.array([value], float), units, calendar)[0] == parse_time(expected)


def test_a_360_day_calendar_keeps_its_last_days_of_february_apart(tmp_path):
    path = timed_stack(
        tmp_path / "a.nc", range(26, 32), units="days since 2023-02-01", calendar="360_day"
    )
    assert (np.diff([granule.time for granule in list_granules(path, Reading())]) > 0).all()
