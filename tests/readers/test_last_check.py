"""Values that their quantity cannot take."""

import numpy as np
import pytest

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


@pytest.mark.parametrize(
    ("values", "remedy", "kept"),
    [
        (np.where(COLUMN < 3, 0, sea()), {"input__fill": 0}, 648),
        (np.select([COLUMN < 2, COLUMN < 3], [250, 237], sea()), {"input__fill": [237, 250]}, 648),
        (np.maximum(sea(), 19.5), {"input__valid_range": "none"}, 720),
        (np.round(100 * sea()), {"input__scale": 0.01}, 720),
    ],
    ids=["zeros", "classes", "at the edge", "counts"],
)
def test_what_looks_like_no_measurement_is_named_with_the_key_that_settles_it(
    mra, values, remedy, kept
):
    files.geotiff("a.tif", values)
    assert next(iter(remedy)).replace("__", ".") in mra("inspect", "a.tif").stderr
    outcome = mra("inspect", "a.tif", "--json", **remedy)
    assert (outcome.json["n"], outcome.stderr) == (kept, "")


def test_ice_may_pile_up_at_its_limits_and_counts_in_kelvin_are_refused(mra):
    files.grid("a.nc", files.cloudy(np.clip(sea() - 19.5, 0, 1)), "ice_conc", units="1")
    assert mra("inspect", "a.nc").stderr == ""
    files.geotiff("a.tif", np.round((sea() + 275) / 0.02).astype("u2"), units=["K"])
    assert "never scaled" in mra("inspect", "a.tif", expect=3).stderr
    files.grid("b.nc", np.round(100 * sea()).astype("i2"), "field", valid_range=[0.0, 40.0])
    assert "No value lies in" in mra("inspect", "b.nc", expect=3).stderr


def test_the_keys_that_a_warning_offers_suit_logarithms_and_a_lone_limit(mra):
    stored = np.where(COLUMN < 3, 250, np.round(100 * (sea() - 20) / 4) + 100).astype("i2")
    packed = {"Scaling": "logarithmic", "Base": 10.0, "Slope": 0.01, "Intercept": -1.0}
    files.grid("a.nc", stored, "field", units="", valid_min=np.int16(0), **packed)
    told = mra("inspect", "a.nc").stderr
    assert "input.fill to [250]" in told and "input.valid_range to [0.1, null]" in told
