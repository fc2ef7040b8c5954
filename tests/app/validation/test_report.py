"""`mra validate --report`: its verdict, its charts and its text."""

import re
from pathlib import Path

import numpy as np
import pytest

from tests import files
from tests.files import FIXED
from tests.stations import kelvin_days, station


@pytest.mark.parametrize(
    ("scale", "words"), [(1e-3, "too narrow"), (1, "hold:"), (100, "on the wide side")]
)
def test_the_report_opens_with_a_verdict(mra, scale, words):
    values = files.sea((60, 60), noise=0.1)
    files.grid("<b>.nc", values, lon=np.arange(60) / 11.1 - 30, lat=np.arange(60) / 11.1)
    covariance = FIXED | {"variance": scale, "nugget": 0.01 * scale}
    mra("init", "<b>.nc", covariance=covariance, validation={"splits": 2, "holdout": "random"})
    assert words in mra("validate", "--report", "report.html").stdout
    page = Path("report.html").read_text("utf-8")
    assert re.findall("<h2>(.*?)<", page)[:2] == ["Verdict", "Scores"]
    assert words in page and page.count("<dt>") == 7
    assert "<b>" not in page and "Scores against distance" not in page


def test_a_stations_report_has_its_series_and_a_scatter_plot(mra):
    kelvin_days(mra)
    mra("validate", *station(), "--report", "report.html")
    pictures = " ".join(re.findall('alt="(.*?)"', Path("report.html").read_text("utf-8")))
    assert "The readings and the fill at -38, 31.2" in pictures and "scatter plot" in pictures


def test_the_report_compares_configurations_and_keeps_text_as_text(mra):
    files.grid("scene.nc", long_name='<script>alert("x")</script> $a_$', units="<b>")
    for name, length in (("near.yaml", 3), ("far.yaml", 100)):
        mra(
            "init",
            "scene.nc",
            "-o",
            name,
            covariance=FIXED | {"range": length},
            validation={"holdout": ["areal", "clouds"], "splits": 2},
        )
    near, far = mra("validate", "near.yaml", "far.yaml", "--report", "report.html", "--json").json[
        "configurations"
    ]
    assert near["scores"]["areal"]["n"] == far["scores"]["areal"]["n"]
    assert near["scores"]["areal"]["crps"] > far["scores"]["areal"]["crps"]
    page = Path("report.html").read_text("utf-8")
    assert "&lt;script&gt;" in page
    assert not re.search(r"<script|<b>|href=|src=\"(?!data:)", page)
    assert page.count("<img") == 8
