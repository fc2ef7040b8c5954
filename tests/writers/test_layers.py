"""The layers of a filled map: a logarithm's interval, and no inherited packing."""

import netCDF4
import numpy as np
import pytest

from tests import files
from tests.files import cloudy, load, sea


def test_chlorophyll_stays_positive_across_a_front(mra):
    values = cloudy(np.where(np.arange(30) < 14, 0.03, 30) * np.exp((sea() - 20) / 5))
    values[0, 0] = 0
    files.grid("chl.nc", values, "chlor_a", units="mg m-3")
    assert mra("inspect", "chl.nc", "--json").json["dropped"] == {"missing": 56, "not_positive": 1}
    mra("fill", "chl.nc", "-o", "out.nc")
    result = load("out.nc")
    assert (
        (result.chlor_a_lower > 0)
        & (result.chlor_a_lower <= result.chlor_a)
        & (result.chlor_a <= result.chlor_a_upper)
    ).all()
    np.testing.assert_allclose(
        result.chlor_a_lower * result.chlor_a_upper, result.chlor_a**2, rtol=1e-6
    )


def test_no_packing_is_inherited(mra):
    values = np.broadcast_to(10 + 0.38 * np.arange(30), (24, 30)) + (sea() - 20) / 1000
    raw, packing = files.pack(np.where(values < 19.9, values, np.nan), 10 / 65000, 15)
    files.grid("tight.nc", raw, valid_min=np.int16(-32500), valid_max=np.int16(32500), **packing)
    mra("fill", "tight.nc", "-o", "out.nc")
    with netCDF4.Dataset("out.nc") as dataset:
        assert dataset["sst"][:].max() == pytest.approx(21.02, abs=0.01)
        assert 0 < dataset["sst_sd"][:, -1].min() < 0.003
        assert not {"scale_factor", "valid_min", "valid_max"} & set(dataset["sst"].ncattrs())
