"""Scenes with too little in them to fit."""

from pathlib import Path

import numpy as np
import pytest

from tests import files
from tests.files import cloudy, load, sea


@pytest.mark.parametrize("clear", [0, 1, 2, 3, 19])
def test_a_few_pixels_are_refused(mra, clear):
    values = np.where(
        np.arange(720).reshape(24, 30) % 37 + 100 * (np.arange(720).reshape(24, 30) >= 37 * clear)
        == 0,
        sea(),
        np.nan,
    )
    assert (
        f"{clear} usable pixels"
        in mra("fill", files.grid("scene.nc", values), "-o", "out.nc", expect=4).stderr
    )
    assert [path.name for path in Path().iterdir()] == ["scene.nc"]


def test_one_clear_row_is_filled_and_a_constant_is_explained(mra):
    values = np.where(np.arange(24)[:, None] == 5, sea(), np.nan)
    mra("fill", files.grid("row.nc", values), "-o", "out.nc")
    assert np.abs(load("out.nc").sst - 20).max() < 5
    assert (
        "constant"
        in mra("fill", files.grid("flat.nc", cloudy(np.full((24, 30), 7.0))), expect=4).stderr
    )


def test_one_buoy_is_not_enough(mra):
    rows = [
        f"-40,30,2020-01-01T{half // 2:02}:{half % 2 * 3}0,{20 + half / 99}" for half in range(48)
    ]
    Path("buoy.csv").write_text("\n".join(["lon,lat,time,sst", *rows]))
    assert (
        "lie at 1 place"
        in mra("fill", "buoy.csv", "--like", files.grid("like.nc"), expect=4).stderr
    )
