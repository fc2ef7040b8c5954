"""Projected grids are worked in degrees."""

import json
from pathlib import Path

import numpy as np
import pytest
import rasterio

from mra_cli.data import coastline
from tests import files
from tests.app.jobs.test_areas import box
from tests.files import FIXED, load, sea
from tests.projections import GRIDS, projected


@pytest.mark.parametrize("kind", GRIDS)
def test_regions_points_areas_and_plots_are_in_degrees(mra, kind):
    lon, lat = projected("a.nc", kind)
    region = [lon.min() - 1, float(lon[12, 12]), float(lat[20, 10]), lat.max() + 1]
    mra("init", "a.nc", covariance=FIXED, input__region=region, input__coordinates="degrees")
    mra("fit")
    mra("predict", "--grid")
    result = load("filled.nc")
    is_inside = (lon <= region[1]) & (lat >= region[2]) & coastline.is_sea(lon, lat)
    assert abs(result.sst.count() - is_inside.sum()) <= 2
    cells = result.stack(cell=result.sst.dims).dropna("cell")
    files.table("points.csv", "lon,lat", cells.longitude, cells.latitude)
    mra("predict", "--points", "points.csv", "-o", "out.csv")
    means = np.genfromtxt("out.csv", delimiter=",", names=True)["mean"]
    np.testing.assert_allclose(means, cells.sst, atol=0.02)
    (west, south), (east, north) = np.quantile([cells.longitude, cells.latitude], [0.2, 0.8], 1)
    ring = [[west, south], [east, south], [east, north], [west, north], [west, south]]
    Path("area.json").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    mra("predict", "--areas", "area.json", "-o", "out.csv")
    held = (np.abs(cells.longitude - (west + east) / 2) < (east - west) / 2) & (
        np.abs(cells.latitude - (south + north) / 2) < (north - south) / 2
    )
    mean = np.genfromtxt("out.csv", delimiter=",", names=True)["mean"]
    assert mean == pytest.approx(float(cells.sst[held].mean()), abs=0.08)
    mra("plot", "filled.nc")


def test_a_grid_round_the_pole_has_every_longitude_and_a_cap(mra):
    axis = 4e4 * (np.arange(24) - 11.5)
    variables = {name: ((name,), axis, {"units": "m"}) for name in "xy"}
    values = 3 * np.hypot(*np.meshgrid(axis, axis)) / 4e5 + sea((24, 24))
    variables["field"] = (("y", "x"), values, {"proj4": "EPSG:3413"})
    mra("init", files.write("a.nc", variables), covariance=FIXED)
    mra("fit")
    mra("predict", "--grid", "--resolution", 1)
    assert load("filled.nc").sizes["lon"] == 360
    ring = [[lon, 88] for lon in (*range(-175, 180, 10), -175)]
    Path("cap.json").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    mra("predict", "--areas", "cap.json", "-o", "out.csv")
    inside = np.hypot(*np.meshgrid(axis, axis)) < 216e3
    mean = np.genfromtxt("out.csv", delimiter=",", names=True)["mean"]
    assert mean == pytest.approx(values[inside].mean(), abs=0.05)


def test_a_cylinders_x_may_run_past_the_date_line(mra):
    place = rasterio.Affine(10_000, 0, 19_900_000, 0, -10_000, -1_000_000)
    files.geotiff("a.tif", files.cloudy(files.sea()), ["sst"], crs="EPSG:3395", transform=place)
    mra("fill", "a.tif", "-o", "out.nc", covariance__family="exponential", input__mask="none")
    error = files.load("out.nc").sst.values[::-1] - files.sea()
    assert np.abs(error).mean() < 0.15


def test_an_area_off_a_polar_grid_does_not_get_the_value_at_the_pole(mra):
    axis = 4e4 * (np.arange(25) - 12)
    variables = {name: ((name,), axis, {"units": "m"}) for name in "xy"}
    variables["field"] = (("y", "x"), sea((25, 25)), {"proj4": "EPSG:3413"})
    mra("init", files.write("a.nc", variables), covariance=FIXED)
    mra("fit")
    Path("areas.json").write_text(
        json.dumps(
            {
                "type": "FeatureCollection",
                "features": [box("Biscay", -6, -2, 44, 47), box("in metres", 0, 1e5, 0, 1e5)],
            }
        )
    )
    mra("predict", "--areas", "areas.json", "-o", "out.csv")
    means = np.genfromtxt("out.csv", delimiter=",", names=True)["mean"]
    assert np.isnan(means).tolist() == [True, False]
