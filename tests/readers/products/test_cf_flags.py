"""Quality layers that say what they mean."""

import pytest

from tests import files
from tests.files import sea
from tests.reading import COLUMN, kept_columns


@pytest.mark.parametrize(
    ("attributes", "expected"),
    [
        (
            {
                "flag_values": [0, 1, 2, 3],
                "flag_meanings": "good_qf degraded_qf severely_degraded_qf invalid_qf",
            },
            [8, 16, 16],
        ),
        (
            {
                "flag_values": [0, 1, 2, 3],
                "flag_masks": [3, 3, 3, 3],
                "flag_meanings": "high_quality, medium_quality, low_quality, no_retrieval",
            },
            [8, 16, 23],
        ),
        ({"flag_values": [3, 2, 1], "flag_meanings": "good suspect bad"}, [7, 7, 14]),
        ({"flag_masks": [2], "flag_meanings": "cloud"}, [16, 16, 16]),
    ],
)
def test_a_quality_layer_whose_meaning_is_clear_is_applied(mra, attributes, expected):
    more = {"DQF": ((COLUMN % 4).astype("u1"), attributes | {"standard_name": "status_flag"})}
    assert (
        kept_columns(mra, files.grid("a.nc", sea(), more=more, ancillary_variables="DQF"))
        == expected
    )


def test_a_quality_layer_that_is_not_clear_is_named(mra):
    attributes = {"flag_values": [0, 1], "flag_meanings": "high_wind low_wind"}
    files.grid("a.nc", sea(), more={"qc": ((COLUMN % 2).astype("u1"), attributes)})
    assert "by qc" in mra("inspect", "a.nc").stderr
    assert kept_columns(mra, "a.nc") == [30, 30, 30]
    assert "by qc" not in mra("inspect", "a.nc", input__flag="qc").stderr
