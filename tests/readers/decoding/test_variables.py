"""Which variable of a file is the one to fill."""

import numpy as np

from tests import files
from tests.files import sea
from tests.reading import COLUMN, inspected


def test_helpers_are_passed_over_and_a_real_choice_is_listed(mra):
    helpers = {name: (sea(), {}) for name in ("land_mask", "sstError", "quality_flags")}
    assert (
        mra("inspect", files.grid("one.nc", name="theta", more=helpers), "--json").json["variable"]
        == "theta"
    )
    message = mra(
        "inspect",
        files.grid("two.nc", name="theta", more=helpers | {"wind": (sea(), {})}),
        expect=3,
    ).stderr
    assert message.endswith("from: theta, wind.\n")
    assert (
        "Did you mean 'theta'" in mra("inspect", "two.nc", input__variable="teta", expect=3).stderr
    )


def test_a_field_with_special_codes_is_still_the_data(mra):
    raw = np.where(COLUMN < 3, -4, np.round(4 * sea())).astype("i1")
    codes = {"flag_values": np.array([-4], "i1"), "flag_meanings": "land", "scale_factor": 0.01}
    files.grid("a.nc", raw, "ice", units="1", standard_name="sea_ice_area_fraction", **codes)
    assert inspected(mra, "a.nc")[0] == 24 * 27
