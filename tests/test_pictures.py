"""Maps, films, sheets and charts, checked by their dots and their text."""

import csv
import json
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageSequence

from mra_cli.data.predictive import Predictive
from mra_cli.writers.pictures.colours import sd_factor
from tests import files, series
from tests.files import FIXED, LAT, LON, load


def frames(path):
    with Image.open(path) as film:
        return [np.array(frame.convert("RGB"), int) for frame in ImageSequence.Iterator(film)]


def texts(path):
    return re.findall(r"<!-- (.*?) -->", Path(path).read_text("utf-8"))


def middle(frame):
    return frame[len(frame) // 3, frame.shape[1] // 2]


def levels(*values, **options):
    flat = {step: np.full(series.SHAPE, value, float) for step, value in enumerate(values)}
    return series.stack(steps=range(len(values)), changed=flat, **options)


def test_a_film_has_a_frame_for_each_step_on_one_scale(mra):
    mra("plot", levels(10, 20, np.nan, np.nan, 10, 15), "-o", "film.gif")
    film = frames("film.gif")
    cold, warm, empty, _, cold_again, mild = map(middle, film)
    assert (cold == cold_again).all() and (empty > 240).all()
    assert cold.sum() < mild.sum() < warm.sum()
    assert all((own[-40:] == film[0][-40:]).all() for own in film)  # the colour bar
    mra("plot", "stack.nc", "-o", "clipped.gif", "--limits", 0, 12, "--to", "2020-01-02")
    assert (middle(frames("clipped.gif")[1]) == warm).all() and len(frames("clipped.gif")) == 2
    assert middle(frames("clipped.gif")[0]).sum() > mild.sum()


def test_daily_files_make_one_film_sheet_and_chart(mra):
    mra("fill", series.stack(steps=range(4)), "-o", "out/{date:%d}.nc", covariance=FIXED)
    backwards = sorted(Path("out").iterdir(), reverse=True)
    mra("plot", *backwards, "-o", "film.gif")
    assert len(frames("film.gif")) == 4
    mra("plot", "out/*.nc", "--sheet", "-o", "sheet.svg", "--region", -39, -38, 30, 31)
    labels = texts("sheet.svg")
    assert [own for own in labels if own.startswith("2020")] == [
        str(series.day(k)) for k in range(4)
    ]
    assert "39°W" in labels and "40°W" not in labels
    mra("plot", *backwards, "--at", f"{LON[20]},{LAT[12]}", "-o", "station.csv")
    with Path("station.csv").open() as file:
        row, day = list(csv.DictReader(file))[2], load("out/03.nc").isel(time=0, lat=12, lon=20)
    assert float(row["mean"]) == pytest.approx(float(day.sst))
    assert float(row["upper"]) == pytest.approx(float(day.sst + 1.96 * day.sst_sd), abs=1e-3)
    assert float(row["observed"]) == (day.sst_source == 1)


def test_an_areas_chart_has_its_mean_within_a_band_that_is_no_narrower_than_the_true_one(mra):
    mra("init", series.stack(steps=range(3)), covariance=FIXED)
    ring = [[-39.5, 30.5], [-38, 30.5], [-38, 32], [-39.5, 30.5]]
    Path("bay.json").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    mra("fit")
    mra("predict", "--grid")
    mra("predict", "--areas", "bay.json", "-o", "exact.csv")
    mra("plot", "filled.nc", "--areas", "bay.json", "--mean", "-o", "chart.csv")
    exact, chart = (
        np.genfromtxt(f"{own}.csv", delimiter=",", names=True) for own in ("exact", "chart")
    )
    np.testing.assert_allclose(chart["mean"][:3], exact["mean"], atol=0.01)
    assert (chart["upper"][:3] > exact["mean"] + 1.96 * exact["sd"]).all()
    filled = load("filled.nc").sst
    whole = filled.weighted(np.cos(np.radians(filled.lat))).mean(["lat", "lon"])
    np.testing.assert_allclose(chart["mean"][3:], whole, rtol=1e-6)
    mra("plot", "filled.nc", "--areas", "bay.json", "-o", "chart.svg")
    assert any("widest" in text for text in texts("chart.svg"))
    mra("plot", "exact.csv", "-o", "exact.svg")


def test_one_map_of_a_series_names_the_rest_and_an_empty_one_says_so(mra):
    assert "2020-01-02, one of 3 steps" in mra("plot", levels(np.nan, 3, 4)).stderr
    mra("plot", "stack.nc", "--date", "2020-01-01", "-o", "empty.svg")
    assert "no value" in texts("empty.svg")


def test_hours_are_told_apart(mra):
    mra("plot", levels(1, 2, days=[0.25, 0.5]), "--sheet", "-o", "sheet.svg")
    assert {"2020-01-01 06:00", "2020-01-01 12:00"} <= set(texts("sheet.svg"))
    mra("plot", "stack.nc", "--step", 2, "-o", "noon.svg")
    assert "sst, 2020-01-01 12:00" in texts("noon.svg")
    other = series.stack("other.nc", [0], days=[0.5])
    assert "Draw them apart" in mra("plot", "stack.nc", other, "--mean", expect=2).stderr


@pytest.mark.parametrize("words", [(), ("--sheet",), ("--mean",), ("-o", "film.gif")], ids=str)
def test_any_title_is_text(mra, words):
    levels(1, 2, long_name=r"$\broken{ $ " * 40, units="$^$")
    for title in ((), ("--title", r"cost in $ or $\x{")):
        mra("plot", "stack.nc", *words, *title)
    assert Image.open("film.gif" if "-o" in words else "stack.png").width < 2500


@given(st.floats(-5, 5), st.floats(0.01, 4))
def test_the_factor_is_that_of_one_standard_deviation(location, scale):
    field = Predictive(np.array([location]), np.array([scale]), is_log=True)
    assert sd_factor(field.sd(), field.centre()) == pytest.approx(np.exp(scale))


def test_a_logarithms_error_is_drawn_as_a_factor(mra):
    files.grid("chl.nc", files.cloudy(np.exp(files.sea() - 20)), "chlor_a", units="mg m-3")
    mra("fill", "chl.nc", covariance=FIXED | {"variance": 50})
    mra("plot", "filled.nc", "-o", "map.svg")
    labels = texts("map.svg")
    assert "factor, up or down" in labels
    assert max(float(own) for own in labels if re.fullmatch(r"[\d.]+", own)) <= 100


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
    assert [own.name for own in Path().iterdir()] == ["stack.nc"]
