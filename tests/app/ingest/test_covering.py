"""The grid that a map is made on."""

import netCDF4
import numpy as np
import xarray as xr

from tests import files
from tests.files import FIXED, LAT, LON, cloudy, load, sea


def test_other_grids(mra):
    mra("init", files.grid("scene.nc"), covariance=FIXED)
    mra("fit")
    mra("predict", "--grid")
    mra(
        "predict",
        "--grid",
        "--like",
        files.write("like.nc", files.axes(LON[::2] + 360, LAT[::-3])),
        "-o",
        "like_out.nc",
    )
    np.testing.assert_allclose(load("like_out.nc").sst, load("filled.nc").sst[::-3, ::2], atol=0.03)
    mra("predict", "--grid", "--resolution", 0.25, "-o", "coarse.nc")
    np.testing.assert_allclose(np.diff(load("coarse.nc").lon), 0.25)
    assert "limit" in mra("predict", "--grid", "--resolution", 1e-7, expect=3).stderr


def test_points_on_a_line_and_in_a_plane(mra):
    x, y = np.random.default_rng(0).uniform(0, 10, (2, 300))
    mra("fill", files.table("line.csv", "x,height", x, np.sin(x) + y / 100), "-o", "line.nc")
    np.testing.assert_allclose(load("line.nc").height, np.sin(load("line.nc").x) + 0.05, atol=0.1)
    mra(
        "fill",
        files.table("plane.csv", "x,y,height,error", x, y, np.sin(x / 2) + y, 0 * x + 0.01),
        "-o",
        "plane.nc",
    )
    result = load("plane.nc")
    assert np.abs(result.height - np.sin(result.x / 2) - result.y).mean() < 0.05


def test_a_huge_sparse_swath_grid_is_cropped_to_its_pass(mra):
    with netCDF4.Dataset("a.nc", "w") as dataset:
        dataset.setncatts({"processing_level": "L3U", "gds_version_id": "2.0"})
        for name, values in (
            ("lat", np.arange(-89.95, 90, 0.1)),
            ("lon", np.arange(-179.95, 180, 0.1)),
        ):
            dataset.createDimension(name, len(values))
            dataset.createVariable(name, "f4", (name,))[:] = values
        sst = dataset.createVariable(
            "sea_surface_temperature", "f4", ("lat", "lon"), zlib=True, fill_value=-999.0
        )
        sst[1200:1224, 1400:1430] = np.ma.masked_invalid(cloudy(sea()))
    mra("fill", "a.nc", covariance=FIXED)
    assert load("filled.nc").sea_surface_temperature.notnull().sum() == 720
    assert dict(load("filled.nc").sizes) == {"lat": 24, "lon": 30}


def test_tiles_are_joined_on_their_own_lattice(mra):
    files.grid("west.nc", cloudy(sea())[:, :12], lon=LON[:12])
    files.grid("east.nc", cloudy(sea())[:, 12:], lon=LON[12:])
    mra("fill", "west.nc", "east.nc", "-o", "joined.nc", covariance=FIXED)
    mra("fill", files.grid("whole.nc"), covariance=FIXED)
    xr.testing.assert_allclose(load("joined.nc"), load("filled.nc"), atol=1e-3)
