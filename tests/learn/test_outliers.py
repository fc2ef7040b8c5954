"""The screen for gross outliers."""

import numpy as np

from tests import files, series
from tests.files import load, sea
from tests.series import NOTHING, truth


def test_the_outlier_screen_drops_the_planted_pixels_and_no_others(mra):
    values, planted = sea(), ([2, 10, 10, 20], [3, 12, 13, 25])
    values[planted] -= 6
    assert mra("inspect", files.grid("a.nc", values), "--json", input__outliers=5).json[
        "dropped"
    ] == {"outlier": 4}
    assert "Dropped 4 outliers" in mra("fill", "a.nc", input__outliers=True).stderr
    result = load("filled.nc")
    assert (result.sst_source.values[planted] == 2).all()
    assert np.abs(result.sst - sea()).max() < 1


def test_the_outlier_screen_finds_a_days_only_pixel(mra):
    lone = NOTHING.copy()
    lone[3, 3] = truth(2)[3, 3] - 3
    series.stack(steps=range(3), changed={2: lone})
    settings = {"time": {"window": [2, 0], "history": "off"}, "input__outliers": 5}
    mra("fill", "stack.nc", "--date", "2020-01-03", **settings)
    assert (load("filled.nc").sst_source == 2).all()
