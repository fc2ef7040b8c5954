"""Plain HDF5, and files that are cut short or of another type."""

from pathlib import Path

import h5py
import numpy as np
import pytest

from tests import files
from tests.files import LAT, LON, cloudy, hdf4, sea
from tests.reading import assert_is_the_scene


@pytest.mark.parametrize("layout", ["axes", "cells", "points", "table"])
def test_plain_hdf5(tmp_path, layout):
    lon, lat = (LON, LAT) if layout == "axes" else np.meshgrid(LON, LAT)
    arrays = {"Longitude": lon, "Latitude": lat, "temperature": cloudy(sea())}
    with h5py.File(tmp_path / "a.h5", "w") as file:
        if layout == "table":
            file["points"] = np.rec.fromarrays(
                [array.ravel() for array in arrays.values()], names=list(arrays)
            )
        for name, array in arrays.items() if layout != "table" else ():
            file[f"scene/{name}"] = array.ravel() if layout == "points" else array
    assert_is_the_scene(tmp_path / "a.h5")


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA", "hdf4"])
@pytest.mark.parametrize("kept", [0, 0.002, 0.5, 0.99])
def test_a_file_cut_short_is_named(mra, kind, kept):
    path = Path(
        hdf4("a.nc", {"l3m_data": (sea().astype("f4"), {})}, {})
        if kind == "hdf4"
        else files.grid("a.nc", form=kind)
    )
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    assert "a.nc" in mra("fill", path, expect=3).stderr


@pytest.mark.parametrize(
    ("content", "word"),
    [
        (b"\n<!DOCTYPE html><title>Login</title>", "login"),
        (b"\x89PNG\r\n\x1a\n\0\0", "PNG picture"),
        (b"\x1f\x8b\x08\0", "gzip"),
        (b'{"error": 401}', "not a NetCDF"),
    ],
)
def test_a_file_of_another_type_is_named(mra, content, word):
    Path("a.nc").write_bytes(content)
    assert word in mra("fill", "a.nc", expect=3).stderr
