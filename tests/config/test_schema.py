"""The values that keys take: entries of files, positions and attributes."""

from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mra_cli.config.values import as_position
from tests import files
from tests.files import FIXED, load


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ({"sensor": "a"}, "file is required"),
        ({"file": "a.nc", "sensr": "a"}, "input.files.sensor"),
        ({"file": "a.nc", "noise": 1}, "Name it with"),
        ({"file": "a.csv", "at": [35, -121]}, "longitude first"),
    ],
)
def test_a_wrong_entry_is_explained(mra, entry, words):
    assert words in mra("fill", input__files=[entry], expect=2).stderr


@given(st.floats(-180, 180), st.floats(-90, 90))
def test_a_position_is_read_however_it_is_written(lon, lat):
    east, north = f"{abs(lon):.4f}{'WE'[lon > 0]}", f"{abs(lat):.4f}°{'SN'[lat > 0]}"
    for text in ([lon, lat], f"{lon:.4f},{lat:.4f}", f"{east} {north}", f"{north}, {east}"):
        assert as_position(text) == pytest.approx((lon, lat), abs=1e-4)


def test_an_empty_attribute_is_not_set_and_a_date_is_text(mra):
    Path("config.yaml").write_text(
        "output:\n  attributes:\n    institution:\n    made: 2024-08-01\n"
    )
    mra("fill", files.grid("scene.nc"), "--config", "config.yaml", covariance=FIXED)
    attributes = load("filled.nc").attrs
    assert "institution" not in attributes and attributes["made"] == "2024-08-01"


def test_a_quantile_of_zero_is_refused_and_not_taken_for_none(mra):
    stderr = mra("fill", files.grid("scene.nc"), output__quantiles=0, expect=2).stderr
    assert "output.quantiles" in stderr
