"""Values that their quantity cannot take."""

import numpy as np

from tests import files
from tests.files import load, sea
from tests.reading import COLUMN, count_and_ends, inspected


def test_a_file_of_impossible_values_is_refused_with_a_remedy_that_works(mra):
    raw = np.round(100 * (sea() + 200) - 15000).astype("i2")
    files.grid(
        "a.nc", raw, "cloud_top_temperature", units="K", scale_factor=0.01, add_offset=-15000.0
    )
    message = mra("fill", "a.nc", expect=3).stderr
    assert "stored * 0.01 + -15000" in message and "input.offset" in message
    assert inspected(mra, "a.nc", input__offset=150) == count_and_ends(sea() + 200)
    assert inspected(mra, "a.nc", input__valid_range="none")[0] == 720


def test_a_few_impossible_values_are_dropped_and_counted(mra):
    files.grid("a.nc", np.where(COLUMN == 0, 99.9, sea()))
    files.table(
        "a.csv",
        "lon,lat,sst (C)",
        *(array.ravel() for array in (*files.swath(), load("a.nc").sst.values)),
    )
    for name in ("a.nc", "a.csv"):
        outcome = mra("inspect", name, "--json")
        assert outcome.json["dropped"] == {"impossible": 24}
        assert "such as 99.9" in outcome.stderr
        assert mra("inspect", name, "--json", input__fill=99.9).json["dropped"] == {"missing": 24}
        assert inspected(mra, name, input__valid_range=[20, 50])[0] == (sea()[:, 1:] >= 20).sum()
