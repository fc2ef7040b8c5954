"""Putting a grid of x and y on the Earth."""

import netCDF4
import numpy as np
import pyproj

from mra_cli.data import coastline
from tests import files
from tests.files import EXPONENTIAL, FIXED, cloudy, load, sea
from tests.projections import projected


def test_degrees_that_rioxarray_calls_x_and_y_lie_on_the_sphere(mra):
    variables = {
        "x": (("x",), -10.5 + 0.1 * np.arange(30), {}),
        "y": (("y",), 40 + 0.1 * np.arange(24), {}),
        "spatial_ref": ((), np.int32(0), {"crs_wkt": pyproj.CRS(4326).to_wkt()}),
        "sst": (
            ("y", "x"),
            np.where(np.arange(30) < 15, cloudy(sea()), np.nan),
            {"grid_mapping": "spatial_ref"},
        ),
    }
    mra("fill", files.write("a.nc", variables), covariance=FIXED)
    result = load("filled.nc")
    assert result.x.standard_name == "longitude"
    assert result.sst[:, -1].isnull().all()


def test_longitudes_that_contradict_the_mapping_win(mra):
    lon, lat = projected("a.nc")
    with netCDF4.Dataset("a.nc", "a") as file:
        file["crs"].longitude_of_central_meridian = 171.0
        for name, values in (("lon", lon), ("lat", lat)):
            file.createVariable(name, "f4", ("y", "x"))[:] = values
    assert "contradicts" in mra("fill", "a.nc", **EXPONENTIAL).stderr
    np.testing.assert_array_equal(load("filled.nc").sst.notnull(), coastline.is_sea(lon, lat))
