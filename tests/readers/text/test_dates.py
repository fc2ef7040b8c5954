"""Dates as people type them."""

from datetime import UTC, datetime
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mra_cli.data.times import parse_time, to_text
from mra_cli.readers.granules import list_granules
from mra_cli.readers.options import Reading
from mra_cli.readers.text.table import Table


@pytest.mark.parametrize(
    "cells",
    [
        ["31 Jan 2024", "1 February 2024"],
        ["31.01.2024", "01.02.2024"],
        ["1/31/2024 12:00 AM", "2/1/2024 0:00"],
        ["Jan 31st, 2024", "01-Feb-2024"],
        ["31-Jan-24", "1-Feb-24"],
        ["2024-1-31 0:0:00", "2024/2/1"],
    ],
)
def test_dates_as_people_type_them(mra, cells):
    Path("a.csv").write_text("lon;lat;time;sst\n" + "".join(f"0;0;{cell};20\n" for cell in cells))
    assert list(map(to_text, list_granules(Path("a.csv"), Reading())[0].period)) == [
        "2024-01-31T00:00:00Z",
        "2024-02-01T00:00:00Z",
    ]


@pytest.mark.parametrize(
    ("cells", "words"), [(["1/2/2024"], "month first"), (["31/1/2024", "1/31/2024"], "line 3")]
)
def test_dates_that_fit_both_orders_or_neither_are_refused(mra, cells, words):
    Path("a.csv").write_text("lon,lat,time,sst\n" + "".join(f"0,0,{cell},20\n" for cell in cells))
    assert words in mra("inspect", "a.csv", expect=3).stderr


@given(
    st.datetimes(datetime(1900, 1, 13), datetime(2100, 1, 1)),
    st.sampled_from(["%d %b %Y %H:%M", "%B %d, %Y %I:%M %p", "%Y/%m/%d %H:%M"]),
)
def test_a_typed_date_comes_back(moment, form):
    table = Table(Path("a.csv"), ["a"], [""], [[moment.strftime(form)]], [2], ";")
    expected = moment.replace(second=0, microsecond=0, tzinfo=UTC)
    assert table.times(0)[0] == parse_time(expected.isoformat()) == expected.timestamp()
