"""The Level-4 file in GHRSST's style."""

import numpy as np
import pytest

from tests import files
from tests.files import FIXED, cloudy, load, sea
from tests.reading import cf_errors


def test_the_level_4_file(mra):
    values = cloudy(sea() - 21)[::-1]
    files.grid(
        "scene.nc",
        values[None],
        lon=files.LON + 360,
        lat=files.LAT[::-1],
        days=[0.5],
        standard_name="sea_surface_skin_temperature",
    )
    mra("fill", "scene.nc", "-o", "cf.nc", covariance=FIXED)
    mra(
        "fill",
        "scene.nc",
        covariance=FIXED,
        output={"format": "ghrsst_l4", "attributes": {"license": "CC0"}},
    )
    name = "20200101120000-MRA-L4_GHRSST-SSTskin-MRA-REG-v02.0-fv01.0.nc"
    result, plain = load(name), load("cf.nc").sst.values[:, ::-1]
    np.testing.assert_allclose(result.lon, files.LON)
    np.testing.assert_allclose(result.analysed_sst, np.maximum(plain, -1.8) + 273.15, atol=0.01)
    assert 0 < result.analysed_sst_limited.sum() == pytest.approx((plain < -1.8).sum(), abs=3)
    assert (result.analysed_sst.encoding["dtype"], result.time.encoding["dtype"]) == (
        "int16",
        "int32",
    )
    assert result.analysis_error.min() > 0
    assert (result["mask"] == 1).all()
    assert result.sea_ice_fraction.isnull().all()
    assert (result.license, result.time_coverage_start) == ("CC0", "2020-01-01T12:00:00Z")
    assert cf_errors(name) == []
    assert (
        "temperatures"
        in mra(
            "fill", files.grid("wind.nc", units="m s-1"), output__format="ghrsst_l4", expect=2
        ).stderr
    )


def test_a_level_4_region_across_the_date_line_stays_in_one_piece(mra):
    files.grid("scene.nc", cloudy([sea()]), lon=(files.LON + 38.55 + 360) % 360 - 180, days=[0])
    mra("fill", "scene.nc", "-o", "out.nc", covariance=FIXED, output__format="ghrsst_l4")
    np.testing.assert_allclose(load("out.nc").lon, files.LON + 218.55)
    np.testing.assert_array_equal(
        load("out.nc").analysed_sst_source[0] == 2, np.isnan(cloudy(sea()))
    )


def test_the_level_4_file_follows_one_version(mra):
    files.l2p("a.nc", cloudy(sea()), bias=-0.17)
    mra("fill", "a.nc", "-o", "l4.nc", covariance=FIXED, output__format="ghrsst_l4")
    header = load("l4.nc").attrs
    assert (header["gds_version_id"], header["start_time"]) == ("2.0", "19810101T000000Z")
    assert header["northernmost_latitude"] == pytest.approx(header["geospatial_lat_max"])
    assert isinstance(header["geospatial_lat_resolution"], np.floating)
    assert header["sensor"] == "AVHRR" and "sses_bias" in header["comment"]
