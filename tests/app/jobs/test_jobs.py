"""The extent that `mra inspect` shows, and steps that are filled on a cluster."""

import pytest
import xarray as xr

from tests import files, series
from tests.files import load, sea


@pytest.mark.parametrize("shift", [0, 218.55])
def test_the_extent_that_inspect_shows_is_a_region_that_keeps_every_pixel(mra, shift):
    lon = (files.LON + shift + 180) % 360 - 180
    found = mra("inspect", files.grid("scene.nc", sea(), lon=lon), "--json").json
    assert found["extent"] == pytest.approx([lon[0], lon[-1], files.LAT[0], files.LAT[-1]])
    assert mra("inspect", "scene.nc", "--json", input__region=found["extent"]).json["n"] == 720


def test_the_days_go_to_a_cluster(mra, mra_process):
    mra("fill", series.stack(steps=range(4)), "-o", "here.nc")
    mra_process("fill", "stack.nc", compute={"scheduler": "local", "workers": 2})
    xr.testing.assert_allclose(load("filled.nc"), load("here.nc"), rtol=1e-6)
