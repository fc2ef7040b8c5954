"""The level of a day that has few pixels or none."""

import numpy as np
import pytest

from tests import series
from tests.files import FIXED, load
from tests.series import NOTHING, assert_bars_hold, seen, truth


@pytest.mark.parametrize(
    "time", [{"window": [2, 0], "history": "off"}, {"window": [2, 0]}, {}], ids=str
)
@pytest.mark.parametrize("family", ["auto", "exponential"])
def test_one_cold_pixel_does_not_move_the_map(mra, time, family):
    lone = NOTHING.copy()
    lone[3, 3] = truth(5)[3, 3] - 2
    for name, values in (("empty.nc", NOTHING), ("filled.nc", lone)):
        series.stack(steps=range(6), changed={5: values})
        mra(
            "fill",
            "stack.nc",
            "--date",
            "2020-01-06",
            "-o",
            name,
            time=time,
            covariance__family=family,
        )
    result = load("filled.nc")
    assert np.abs(result.sst - load("empty.nc").sst).median() < 0.15
    assert_bars_hold(result, [5], 0.85)


def test_an_empty_day_with_one_neighbour_has_an_uncertain_level(mra):
    series.stack(steps=range(2), changed={0: seen(0) - 0.4, 1: NOTHING})
    covariance = FIXED | {"time_range": 1000}
    settings = {"time": {"window": [1, 0], "history": "off"}, "covariance": covariance}
    mra("fill", "stack.nc", "--date", "2020-01-02", "--samples", 200, **settings)
    assert load("filled.nc").sst_sample.mean(["lat", "lon"]).std() > 0.2
