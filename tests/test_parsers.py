"""Whatever text reaches a parser of ours, it gives a value or an `MraError`, and soon."""

from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from mra_cli.data.times import parse_time
from mra_cli.data.units import conversion, respell
from mra_cli.errors import MraError
from mra_cli.readers.containers.archive import Archive, Attributes, RawArray, held
from mra_cli.readers.decoding.period import covered_period
from mra_cli.readers.decoding.stamps import stamps
from mra_cli.readers.geolocation.grid_mappings import projection_of
from mra_cli.readers.geolocation.header_grids import grid_from_header
from mra_cli.readers.text.table import Table
from tests import files

many = settings(max_examples=150)
NUMBERS = ["0", "-1", "30", "24", "1e99", "1e999", ".", "1.2.3", "nan", "90000000", "9" * 400]


def texts(*words):
    """Return runs of a format's own words among any others, some repeated 2,000 times."""
    pieces = st.lists(
        st.sampled_from([*words, *NUMBERS, " ", "\n"]) | st.text(max_size=4), max_size=12
    )
    return st.builds(
        lambda own, times: "".join(own) * times, pieces, st.sampled_from([1, 1, 1, 2000])
    )


def archive(attributes, name="field"):
    values = np.zeros((24, 30))
    variable = RawArray(
        name, ("", ""), values.shape, values.dtype, Attributes({}), values.__getitem__
    )
    return Archive("a file", "hdf4", Attributes(attributes), [variable]), variable


def assert_is_a_grid_or_nothing(attributes, name="field"):
    with suppress(MraError):
        if placed := grid_from_header(*archive(attributes, name)):
            assert sorted(placed.grid.shape) == [24, 30]
            assert (
                np.isfinite(placed.grid.x.values).all() and np.isfinite(placed.grid.y.values).all()
            )


EOS = {
    "XDim": "30",
    "YDim": "24",
    "UpperLeftPointMtrs": "(10,60)",
    "LowerRightMtrs": "(30,40)",
    "ProjParams": "(6371228,0,0,0,0,30000000,0,0)",
    "SphereCode": "-1",
    "ZoneCode": "10",
    "GridOrigin": "HDFE_GD_UL",
}


@many
@given(
    st.sampled_from(["GEO", "PS", "BCEA", "UTM", "SNSOID", "LAMCC", "SOM", ""]),
    st.dictionaries(st.sampled_from([*EOS]), texts("(", ",", ")", "GROUP=GRID_1"), max_size=2),
)
def test_hdf_eos_metadata(projection, changes):
    header = " ".join(f"{key}={value}" for key, value in (EOS | changes).items())
    assert_is_a_grid_or_nothing(
        files.eos_structure(f"Projection=GCTP_{projection} {header}", "field")
    )


GPM = {
    f"{side}BoundingCoordinate": own
    for side, own in (("West", 0), ("East", 30), ("South", 0), ("North", 24))
}
GPM |= {"LongitudeResolution": 1, "LatitudeResolution": 1}


@many
@given(st.dictionaries(st.sampled_from([*GPM]), texts(";", "=", "inf"), max_size=2), texts("inf"))
def test_grid_headers(changes, side):
    assert_is_a_grid_or_nothing(
        {"GridHeader": "".join(f"{a}={b};" for a, b in (GPM | changes).items())}
    )
    sides = {"Easternmost Longitude": 30, "Southernmost Latitude": 0, "Northernmost Latitude": 24}
    assert_is_a_grid_or_nothing(sides | {"Westernmost Longitude": side}, "l3m_data")


@many
@given(
    st.sampled_from(
        ["time_coverage_start", "Start Time", "Period Start Year", "FileHeader", "CoreMetadata.0"]
    ),
    texts(
        "OBJECT = RANGEBEGINNINGDATE ",
        "VALUE = ",
        "StartGranuleDateTime=",
        "2024-01-01",
        "2004032000000000",
    ),
)
def test_periods(key, text):
    period = covered_period(Attributes({key: text, "Period Start Day": 3}))
    assert period is None or np.isfinite(period).all()


@many
@given(
    texts("days since ", "months since ", "day as %Y%m%d.%f", "2024-01-01", "-", ":", "T", "+"),
    st.sampled_from(["", "360_day", "noleap", "utc", "julian", "mine"]),
    st.floats(),
)
def test_time_axes(units, calendar, value):
    own, variable = archive({})
    own.variables.append(held("time", np.array([value]), {"units": units, "calendar": calendar}))
    (stamp,) = stamps(own, variable, None)
    assert stamp.time is None or np.isfinite(stamp.time)


@many
@given(
    st.lists(texts(",", ".", "-", "/", ":", "Jan", "pm", "2024", "e", "'"), min_size=1, max_size=3)
)
def test_numerals_and_dates(cells):
    table = Table(Path("a.csv"), ["a"], [""], [[own] for own in cells], [2, 3, 4], ",")
    for read in (table.numbers, table.times):
        with suppress(MraError):
            values = read(0)
            assert len(values) == len(cells) and not np.isinf(values).any()


@given(
    st.datetimes(datetime(1900, 1, 13), datetime(2100, 1, 1)),
    st.sampled_from(["%d %b %Y %H:%M", "%B %d, %Y %I:%M %p", "%Y/%m/%d %H:%M"]),
)
def test_a_typed_date_comes_back(moment, form):
    table = Table(Path("a.csv"), ["a"], [""], [[moment.strftime(form)]], [2], ";")
    expected = moment.replace(second=0, microsecond=0, tzinfo=UTC)
    assert table.times(0)[0] == parse_time(expected.isoformat()) == expected.timestamp()


@many
@given(texts("K", "m", "lg(re ", "(", ")", "^", "/", "%", "@", " since ", "\0"))
def test_units(text):
    with suppress(MraError):
        assert not np.isnan(conversion(respell(text), "K", "a file")[0])


@given(
    st.sampled_from(["proj4", "crs_wkt", "grid_mapping_name"]),
    texts("+proj=", "stere", "EPSG:", "4978", "["),
)
def test_reference_systems(key, text):
    projection = projection_of(Attributes({key: text}), "m", "a file")
    assert projection is None or projection.crs.is_projected or projection.crs.is_geographic
