"""GeoTIFF, written and read back."""

from pathlib import Path

import numpy as np
import rasterio

from tests import files
from tests.files import FIXED, cloudy, load, sea


def test_a_geotiff_comes_in_and_goes_out(mra):
    raw, profile = files.pack(cloudy(sea())[::-1], 0.01, 10)[0], {"dtype": "int16", "count": 1}
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(0.1, 0, -40.05, 0, -0.1, 32.35)}
    with rasterio.open(
        "a.tif", "w", width=30, height=24, nodata=-32768, **profile, **place
    ) as file:
        file.write(raw, 1)
        file.scales, file.offsets, file.units, file.descriptions = [0.01], [10], ["C"], ["sst"]
    mra("fill", "a.tif", "-o", "out.tif", covariance=FIXED)
    mra("fill", files.grid("a.nc"), covariance=FIXED)
    with rasterio.open("out.tif") as file:
        assert file.descriptions[:2] == ("sst", "sst_sd")
        assert file.transform.almost_equals(place["transform"])
        np.testing.assert_allclose(file.read(1)[::-1], load("filled.nc").sst, atol=0.01)
    mra("plot", "out.tif")
    files.grid("stack.nc", cloudy([sea(), sea(seed=1)]), days=[0, 1])
    assert "{date" in mra("fill", "stack.nc", "-o", "out.tif", expect=2).stderr
    mra("fill", "stack.nc", "-o", "day{date:%d}.tif", covariance=FIXED)
    assert len(mra("inspect", "day*.tif", "--json").json["steps"]) == 2
    Path("cut.tif").write_bytes(Path("a.tif").read_bytes()[:600])
    assert "damaged" in mra("inspect", "cut.tif", expect=3).stderr
