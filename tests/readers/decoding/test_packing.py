"""From stored numbers to physical ones: signs, fill values, valid ranges and packing."""

import netCDF4
import numpy as np
import pytest

from tests import files
from tests.files import LAT, LON, cloudy, hdf4, sea
from tests.reading import (
    COLUMN,
    PLACES,
    PLANE,
    SEEN,
    assert_is_the_scene,
    count_and_ends,
    inspected,
    read,
)


@pytest.mark.parametrize(
    ("dtype", "scale", "offset", "attributes"),
    [
        ("i2", 0.01, 327.68, {"SCALE FACTOR": 0.01, "OFFSET": 327.68}),
        ("u1", 0.05, 15.49, {"scale_factor": 0.05, "add_offset": 15.49}),
        ("u2", 0.075, -3, {"scale_factor": 0.075, "add_off": -3.0}),
    ],
    ids=["AMSR-E", "MOD21", "Pathfinder"],
)
def test_an_hdf4_offset_that_is_no_count_is_added_after_scaling(
    mra, dtype, scale, offset, attributes
):
    raw = np.round((sea() - offset) / scale).astype(dtype)
    expected = raw * scale + offset
    if "add_off" in attributes:
        raw[:2], expected[:2] = 0, np.nan
    assert inspected(mra, hdf4("a.hdf", PLACES | {"field": (raw, attributes)})) == count_and_ends(
        expected
    )


def test_what_was_never_written_is_missing_beside_a_missing_value(mra):
    with netCDF4.Dataset(files.write("a.nc", files.axes()), "a") as file:
        layer = file.createVariable("field", "i2", PLANE)
        layer.setncatts({"scale_factor": 0.01, "missing_value": np.int16(-999)})
        layer[:20] = sea()[:20]
    assert inspected(mra, "a.nc") == count_and_ends(sea()[:20])


def test_unsigned_bytes_may_be_meant_as_signed(mra):
    raw = np.round(10 * (sea() - 20)).astype("i1")
    files.grid("a.nc", raw.view("u1"), "sst_anomaly", scale_factor=0.1, _Unsigned="false")
    assert inspected(mra, "a.nc") == count_and_ends(raw / 10)


def test_a_valid_range_left_from_packing_is_ignored_but_one_against_codes_is_not(mra):
    limits = {"valid_range": np.array([7500, 65535], "u2"), "units": "K"}
    assert (
        "Ignored the valid"
        in mra("inspect", files.grid("a.nc", cloudy(sea()) + 280, **limits)).stderr
    )
    assert inspected(mra, "a.nc")[0] == SEEN
    assert mra("inspect", files.grid("a.nc", COLUMN % 3 + 251.0, **limits), "--json").json["n"] == 0


@pytest.mark.parametrize(
    "limits", [np.int16([-300, 4500]), np.float32([270, 320]), np.float32([-300, 4500])], ids=str
)
def test_one_value_out_of_range_is_dropped_alone(tmp_path, limits):
    raw, packing = files.pack(sea() + 273.15, 0.01, 273.15)
    raw[3, 4] = 5000
    pixels = read(
        files.grid(
            tmp_path / "a.nc", raw, valid_min=limits[0], valid_max=limits[1], units="K", **packing
        )
    )
    assert pixels.dropped == {"out_of_range": 1}


@pytest.mark.parametrize(
    "marks",
    [{"_Unsigned": "true"}, {"valid_max": np.int16(255)}, {"valid_range": np.int8([0, -2])}],
    ids=str,
)
def test_bytes_are_read_as_unsigned(tmp_path, marks):
    path = files.grid(
        tmp_path / "a.nc",
        np.full((24, 30), 200, "u1").view("i1"),
        form="NETCDF3_CLASSIC",
        units="1",
        **marks,
    )
    assert (read(path).observations.values == 200).all()


def test_an_undeclared_fill_is_a_gap(tmp_path):
    assert_is_the_scene(
        files.grid(tmp_path / "a.nc", np.nan_to_num(cloudy(sea()), nan=-9999.9).astype("f4"))
    )


def test_modis_hdf4_subtracts_its_offset_first(tmp_path):
    lon, lat = (part.astype("f4") for part in np.meshgrid(LON, LAT))
    raw = np.nan_to_num(np.round(cloudy(sea()) / 0.01 - 1500), nan=-32768).astype("i2")
    datasets = {
        "Longitude": (lon, {}),
        "Latitude": (lat, {}),
        "Temperature": (raw, {"scale_factor": 0.01, "add_offset": -1500.0}),
    }
    assert_is_the_scene(hdf4(tmp_path / "a.hdf", datasets, {}))


def test_a_fill_in_another_precision_than_its_data(tmp_path):
    assert_is_the_scene(
        files.grid(
            tmp_path / "a.nc",
            np.nan_to_num(cloudy(sea()), nan=-1e34),
            missing_value=np.float32(-1e34),
        )
    )
