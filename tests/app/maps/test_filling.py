"""The bounds on a map's values, and on its standard deviation."""

import numpy as np
import pytest

from tests import files
from tests.files import FIXED, load, sea


def cooling(warmest):
    values = warmest - np.arange(24.0)[:, None] + (sea() - 20) / 100
    values[12:] = np.nan
    return files.grid("scene.nc", values)


@pytest.mark.parametrize(("warmest", "is_held"), [(10, True), (40, False), (-10, False)])
def test_the_sea_is_held_at_freezing_unless_the_data_are_colder(mra, warmest, is_held):
    outcome = mra(
        "fill", cooling(warmest), "--samples", 2, covariance=FIXED, input__valid_range="none"
    )
    result = load("filled.nc")
    assert ("physically possible" in outcome.stderr) == is_held
    assert ("physically possible" in result.comment) == is_held
    assert (min(result.sst.min(), result.sst_sample.min()) == pytest.approx(-1.8)) == is_held


def test_bounds_and_the_greatest_sd_can_be_given(mra):
    mra("fill", cooling(10), "-o", "free.nc", covariance=FIXED, output__bounds="none")
    free = load("free.nc")
    assert free.sst.min() < -2.5
    mra("fill", "scene.nc", covariance=FIXED, output={"bounds": [None, 5], "max_sd": 0.6})
    result = load("filled.nc")
    np.testing.assert_allclose(result.sst, free.sst.clip(max=5).where(free.sst_sd <= 0.6))
    assert ((result.sst_source == 0) == (free.sst_sd > 0.6)).all()
    assert result.sst.isnull().any()
    assert "low" in mra("fill", "scene.nc", output__bounds=[5, 1], expect=2).stderr
