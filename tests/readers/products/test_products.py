"""The quality scales that products share, MODIS's bits, and Giovanni's padding."""

import numpy as np
import pytest

from tests import files
from tests.files import cloudy, hdf4, load, sea
from tests.reading import COLUMN, PLACES, kept_columns, read


@pytest.mark.parametrize(("quality", "count"), [("best", 1), ("good", 2), ("any", 3)])
def test_both_quality_scales_keep_the_same_pixels(tmp_path, quality, count):
    obdaac = np.resize(np.int8([0, 1, 2, 3, 4, -1]), (24, 30))
    ghrsst = np.resize(np.int8([5, 4, 3, 1, 0, -1]), (24, 30))
    first = read(
        files.grid(tmp_path / "a.nc", sea(), more={"qual_sst": (obdaac, {})}), quality=quality
    )
    second = read(
        files.grid(
            tmp_path / "b.nc",
            sea(),
            "sea_surface_temperature",
            more={"quality_level": (ghrsst, {})},
        ),
        quality=quality,
    )
    assert len(first.observations) == 120 * count
    np.testing.assert_array_equal(first.observations.coordinates, second.observations.coordinates)


@pytest.mark.parametrize(
    ("name", "layer", "words", "expected"),
    [
        ("LST_Day_1km", "QC_Day", [0, 0b01000001, 0b10000001, 2, 3], [6, 12, 18]),
        ("250m 16 days EVI", "250m 16 days VI Quality", [0, 1, 2, 3, 4], [12, 18, 24]),
        ("Lai_500m", "FparLai_QC", [0, 32, 65, 97, 129], [6, 12, 24]),
        ("Optical_Depth_Land_And_Ocean", "Land_Ocean_Quality_Flag", [3, 2, 1, 0, 0], [6, 18, 30]),
        (
            "Optical_Depth_Land_And_Ocean",
            "Quality_Assurance_Ocean",
            [119, 51, 17, 0, 0],
            [6, 12, 30],
        ),
    ],
)
def test_modis_quality_bits(mra, name, layer, words, expected):
    flags = np.array(words, "u1")[COLUMN % 5]
    flags = np.stack([flags, 0 * flags], axis=-1) if "Assurance" in layer else flags
    hdf4("a.hdf", PLACES | {name: (sea().astype("f4"), {}), layer: (flags, {})})
    assert kept_columns(mra, "a.hdf", input__variable=name) == expected


@pytest.mark.parametrize(
    "hint",
    [{}, {"plot_hint_subtitle": "over 2015-Aug, Region 165.0E, 10.0N, 165.0W, 34.0N"}],
    ids=["bare", "hinted"],
)
def test_only_the_ordered_box_of_a_padded_giovanni_map_is_filled(mra, hint):
    values = np.full((24, 360), np.nan)
    values[:, np.arange(-15, 15)] = cloudy(sea())
    attributes = {"userstartdate": "2015-08-01T00:00:00Z"} | hint
    mra(
        "fill",
        files.grid(
            "a.nc",
            values,
            lon=np.arange(-179.5, 180),
            lat=np.arange(10.5, 34),
            attributes=attributes,
            units="C",
        ),
    )
    filled = load("filled.nc").sst.notnull()
    assert filled.sum() == filled[:, np.arange(-15, 15)].sum() == 720
