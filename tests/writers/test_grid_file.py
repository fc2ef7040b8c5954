"""The NetCDF file complies with CF, has its time bounds, and opens in GDAL."""

from pathlib import Path

import numpy as np
import pytest
import rasterio
from compliance_checker.runner import CheckSuite, ComplianceChecker
from rasterio.warp import transform

from mra_cli.data import coastline
from tests import files, series
from tests.files import EXPONENTIAL, FIXED, cloudy, load, sea
from tests.projections import GRIDS, projected
from tests.reading import cf_errors, timed_stack


@pytest.mark.parametrize(
    "options",
    [{"units": "C"}, {"name": "chlor_a", "units": "mg m^-3", "standard_name": "invented"}],
    ids=str,
)
def test_the_cf_file_passes_the_checker(mra, options):
    mra(
        "fill",
        files.grid("scene.nc", cloudy([sea(), sea()]), days=[0, 1], **options),
        "--samples",
        2,
        covariance=FIXED,
    )
    assert cf_errors("filled.nc") == []


def test_bounds_are_written(mra):
    for day in range(2):
        timed_stack(f"{day}.nc", [1], [[0, 1]], units=f"days since 2024-08-0{day + 1}")
    for names in (["0.nc"], ["0.nc", "1.nc"]):
        mra("fill", *names, covariance=FIXED)
        result = load("filled.nc")
        assert result.time_bnds.dt.day.values.tolist() == [[1, 2], [2, 3]][: len(names)]
        assert result.time_coverage_duration == f"P{len(names)}D"


@pytest.mark.parametrize("kind", GRIDS)
def test_the_output_opens_in_gdal_at_the_right_place_and_complies(mra, kind):
    lon, lat = projected("a.nc", kind)
    (step,) = mra("fill", "a.nc", "--json", **EXPONENTIAL).json["steps"]
    assert 5 < step["parameters"]["range"] < 500  # ten cells, in km
    result = load("filled.nc")
    np.testing.assert_array_equal(result.sst.notnull(), coastline.is_sea(lon, lat))
    np.testing.assert_allclose(result.longitude, lon, atol=1e-4)
    again = mra("inspect", "filled.nc", "--json").json["extent"]
    assert again[0] == pytest.approx(lon[result.sst.notnull()].min(), abs=1e-5)
    names = ["netcdf:filled.nc:sst"]
    if kind != "rotated":
        names += mra("fill", "a.nc", "-o", "filled.tif", "--json", **EXPONENTIAL).json["outputs"]
    for name in names:
        with rasterio.open(name) as file:
            cells = zip(*transform("EPSG:4326", file.crs, lon.ravel(), lat.ravel()), strict=True)
            found = np.ma.concatenate(list(file.sample(cells, 1, masked=True))).filled(np.nan)
        np.testing.assert_allclose(found, result.sst.values.ravel(), atol=1e-4)
    CheckSuite.load_all_available_checkers()
    passed, crashed = ComplianceChecker.run_checker(
        "filled.nc", ["cf:1.8"], 0, "normal", output_filename="report.txt"
    )
    assert passed and not crashed, Path("report.txt").read_text()


@pytest.mark.parametrize(("days", "expected"), [(1, "P1D"), (0.25, "P0DT21600S")])
def test_a_stacks_resolution_in_time_is_its_step(mra, days, expected):
    stack = series.stack(steps=range(3), days=days * np.arange(3))
    mra("fill", stack, covariance=FIXED, time__history="off")
    assert load("filled.nc").time_coverage_resolution == expected
