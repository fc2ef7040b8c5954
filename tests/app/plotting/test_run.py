"""`mra plot`: its formats, its titles and the requests that it refuses."""

from pathlib import Path

import pytest
from PIL import Image

from tests import files
from tests.files import FIXED
from tests.pictures import levels


@pytest.mark.parametrize("suffix", ["png", "pdf"])
def test_plot(mra, suffix):
    mra("fill", files.grid("scene.nc", long_name=r"$\broken{ <b>"), covariance=FIXED)
    mra("plot", "filled.nc", "-o", f"map.{suffix}")
    assert Path(f"map.{suffix}").read_bytes()[1:4].decode().lower() == suffix


@pytest.mark.parametrize("words", [(), ("--sheet",), ("--mean",), ("-o", "film.gif")], ids=str)
def test_any_title_is_text(mra, words):
    levels(1, 2, long_name=r"$\broken{ $ " * 40, units="$^$")
    for title in ((), ("--title", r"cost in $ or $\x{")):
        mra("plot", "stack.nc", *words, *title)
    assert Image.open("film.gif" if "-o" in words else "stack.png").width < 2500


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (("--limits", 2, 1), "lower comes first"),
        (("--region", 0, 1, 0, 1), "holds no cell"),
        (("--at", "31,-39"), "outside the map"),
        (("--sheet", "--mean"), "or else"),
        (("--sheet", "-o", "x.gif"), "End its name"),
        (("--from", "2021-01-01"), "nearest is on 2020-01-02"),
    ],
)
def test_a_wrong_request_is_explained(mra, words, complaint):
    assert complaint in mra("plot", levels(1, 2), *words, expect=2).stderr
    assert [path.name for path in Path().iterdir()] == ["stack.nc"]
