"""Grids that a file describes in a header, with no coordinate arrays."""

from hypothesis import given
from hypothesis import strategies as st

from tests.files import cloudy, hdf4, sea
from tests.fuzzing import assert_is_a_grid_or_nothing, many, texts
from tests.reading import assert_is_the_scene

GPM = {
    f"{side}BoundingCoordinate": degrees
    for side, degrees in (("West", 0), ("East", 30), ("South", 0), ("North", 24))
}
GPM |= {"LongitudeResolution": 1, "LatitudeResolution": 1}


def test_a_grid_that_only_a_header_describes(tmp_path):
    sides = (
        "NorthBoundingCoordinate=32.35;SouthBoundingCoordinate=29.95;"
        "EastBoundingCoordinate=-37.05;WestBoundingCoordinate=-40.05;"
    )
    header = {
        "GridHeader": f"LatitudeResolution=0.1;LongitudeResolution=0.1;{sides}Origin=SOUTHWEST;"
    }
    assert_is_the_scene(
        hdf4(tmp_path / "a.HDF", {"rain": (cloudy(sea()).T.astype("f4"), {})}, header)
    )


@many
@given(st.dictionaries(st.sampled_from([*GPM]), texts(";", "=", "inf"), max_size=2), texts("inf"))
def test_grid_headers(changes, side):
    assert_is_a_grid_or_nothing(
        {"GridHeader": "".join(f"{a}={b};" for a, b in (GPM | changes).items())}
    )
    sides = {"Easternmost Longitude": 30, "Southernmost Latitude": 0, "Northernmost Latitude": 24}
    assert_is_a_grid_or_nothing(sides | {"Westernmost Longitude": side}, "l3m_data")
