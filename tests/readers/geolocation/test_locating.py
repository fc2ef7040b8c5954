"""Where cells lie when a file locates few of them, none, or all in two ways."""

import numpy as np
import pytest

from tests import files
from tests.files import FIXED, hdf4, sea
from tests.reading import read


def test_a_swath_located_at_control_points_alone(tmp_path):
    (lon, lat), columns = files.swath(178), np.array([0, 8, 16, 24, 29])
    datasets = {
        "longitude": ((lon[:, columns] + 180) % 360 - 180, {}),
        "latitude": (lat[:, columns], {}),
    }
    path = hdf4(
        tmp_path / "a.hdf",
        datasets | {"cntl_pt_cols": (np.int32(columns + 1), {}), "sst": (sea(), {})},
        {},
    )
    found = read(path).observations.coordinates
    np.testing.assert_allclose(found % 360, np.column_stack([lon.ravel(), lat.ravel()]), atol=2e-3)


def test_arrays_outrank_a_header_whose_corners_are_centres(mra):
    lon, lat = (coordinate.astype("f4") for coordinate in np.meshgrid(files.LON, files.LAT))
    header = "XDim=30 YDim=24 UpperLeftPointMtrs=(-40,30) LowerRightMtrs=(-37.1,32.3)"
    datasets = {"Longitude": (lon, {}), "Latitude": (lat, {}), "co2": (sea().astype("f4"), {})}
    files.hdf4("a.hdf", datasets, files.eos_structure(header, *datasets))
    assert mra("inspect", "a.hdf", "--json").json["extent"] == pytest.approx([-40, -37.1, 30, 32.3])


def test_bounds_in_the_inventory_alone_are_named_as_the_cause(mra):
    hdf4("a.hdf", {"field": (sea().astype("f4"), {})}, {"CoreMetadata.0": "WESTBOUNDINGCOORDINATE"})
    assert "gdal_translate" in mra("inspect", "a.hdf", expect=3).stderr


def test_a_series_on_a_line_is_read_back(mra):
    files.table(
        "a.csv", "x,time,v", np.tile(np.arange(30), 3), np.repeat([1, 2, 3], 30), sea()[:3].ravel()
    )
    mra("fill", "a.csv", covariance=FIXED)
    assert len(mra("inspect", "filled.nc", "--json").json["steps"]) == 3
