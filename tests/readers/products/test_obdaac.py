"""The swaths and maps of NASA's Ocean Biology DAAC."""

import numpy as np

from mra_cli.data.times import parse_time
from mra_cli.readers.granules import list_granules
from mra_cli.readers.options import Reading
from tests import files
from tests.files import hdf4, sea
from tests.reading import PLACES, kept_columns, read


def test_obdaac_level_2_in_groups_with_flags_by_name(mra):
    lon, lat = files.swath()
    flags = np.zeros((24, 30), "i4")
    flags[0, :3] = (1, 2, -(2**31))
    meanings = {"flag_meanings": "CLDICE TURBIDW LAND", "flag_masks": np.int32([1, 2, -(2**31)])}
    pixel, control = (
        ("number_of_lines", "pixels_per_line"),
        ("number_of_lines", "pixel_control_points"),
    )
    variables = {
        "geophysical_data/chlor_a": (pixel, sea(), {}),
        "geophysical_data/Kd_490": (pixel, sea(), {}),
        "geophysical_data/l2_flags": (pixel, flags, meanings),
        "scan_line_attributes/clon": (pixel[:1], lon[:, 15], {"units": "degrees_east"}),
        "navigation_data/longitude": (control, lon, {}),
        "navigation_data/latitude": (control, lat, {}),
    }
    result = mra("inspect", files.write("a.nc", variables), "--json").json
    assert (result["variable"], result["transform"], result["dropped"]) == (
        "chlor_a",
        "log",
        {"l2_flags": 2},
    )
    np.testing.assert_array_equal(read("a.nc").observations.coordinates[0], (lon[0, 1], lat[0, 1]))


def test_old_obdaac_hdf4(tmp_path):
    raw = np.full((4, 8), 40000, "u2")
    raw[0, 0] = 65535
    edges = {
        "Northernmost Latitude": 90.0,
        "Southernmost Latitude": -90.0,
        "Westernmost Longitude": -180.0,
        "Easternmost Longitude": 180.0,
    }
    header = edges | {
        "Slope": 7.17185e-4,
        "Intercept": -2.0,
        "Scaling": "linear\0",
        "Units": "deg-C\0",
        "Start Time": "2004032000000000\0",
    }
    (granule,) = list_granules(hdf4(tmp_path / "a.L3m", {"l3m_data": (raw, {})}, header), Reading())
    pixels = granule.read()
    np.testing.assert_allclose(pixels.observations.values, 26.69, atol=0.005)
    assert pixels.dropped == {"missing": 1}
    places = pixels.observations.coordinates.tolist()
    assert [-112.5, 67.5] in places and [-157.5, 67.5] not in places
    assert (granule.quantity.units, granule.time) == ("degree_Celsius", parse_time("2004-02-01"))
    scaled = hdf4(
        tmp_path / "b.L3m",
        {"l3m_data": (raw, {})},
        header | {"Scaling": "logarithmic", "Base": 10.0, "Slope": 5e-5},
    )
    np.testing.assert_allclose(read(scaled).observations.values, 1.0)


def test_obdaac_keeps_land_for_the_lands_variables(mra):
    plane = ("line", "pixel")
    variables = {key.lower(): (plane, *layer) for key, layer in PLACES.items()}
    variables |= {
        "ndvi": (plane, sea() / 40, {}),
        "l2_flags": (plane, np.full((24, 30), 2, "i4"), {}),
    }
    assert kept_columns(mra, files.write("a.nc", variables)) == [30, 30, 30]
