"""A Dataset that is made in memory is the one that its file would give."""

import tempfile

import netCDF4
import numpy as np
import pytest
import xarray as xr

import mra_cli
from tests import files, series
from tests.files import FIXED, load


@pytest.mark.parametrize("output", [{}, {"format": "ghrsst_l4"}, {"max_sd": 0.4}], ids=str)
def test_every_layer_and_attribute_is_the_files(mra, output):
    settings = {"covariance": FIXED, "output": output, "time": {"history": "off"}}
    mra("fill", series.stack(steps=[3]), "-o", "filled.nc", **settings)
    result, written = mra_cli.fill(load("stack.nc"), **settings), load("filled.nc")
    assert set(result.data_vars) == set(written.data_vars)
    for name, layer in written.data_vars.items():
        xr.testing.assert_identical(result[name].variable, layer.variable)
        assert result[name].dtype == layer.dtype
    assert result.attrs.keys() == written.attrs.keys()
    result.to_netcdf("again.nc")
    xr.testing.assert_equal(load("again.nc"), result)


def test_no_array_passes_through_a_file(tmp_path, monkeypatch):
    array = load(files.grid(tmp_path / "scene.nc")).sst
    whole = array.copy(data=files.sea(noise=0))
    for module, name in ((netCDF4, "Dataset"), (tempfile, "mkdtemp"), (tempfile, "mkstemp")):
        monkeypatch.delattr(module, name)
    result = mra_cli.fill(
        array,
        input={"mask": whole.lon > -39.5},
        covariates=[whole],
        output={"like": whole[::2]},
    )
    gaps = array[::2].isnull().values
    assert np.abs(result.sst - whole[::2]).values[gaps].max() < 0.1
