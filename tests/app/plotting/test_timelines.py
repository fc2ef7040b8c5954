"""Charts of places and areas through time."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

from tests import files, series
from tests.files import FIXED, LAT, LON, load
from tests.pictures import frames, texts


def test_daily_files_make_one_film_sheet_and_chart(mra):
    mra("fill", series.stack(steps=range(4)), "-o", "out/{date:%d}.nc", covariance=FIXED)
    backwards = sorted(Path("out").iterdir(), reverse=True)
    mra("plot", *backwards, "-o", "film.gif")
    assert len(frames("film.gif")) == 4
    mra("plot", "out/*.nc", "--sheet", "-o", "sheet.svg", "--region", -39, -38, 30, 31)
    labels = texts("sheet.svg")
    assert [label for label in labels if label.startswith("2020")] == [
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
        np.genfromtxt(f"{stem}.csv", delimiter=",", names=True) for stem in ("exact", "chart")
    )
    np.testing.assert_allclose(chart["mean"][:3], exact["mean"], atol=0.01)
    assert (chart["upper"][:3] > exact["mean"] + 1.96 * exact["sd"]).all()
    filled = load("filled.nc").sst
    whole = filled.weighted(np.cos(np.radians(filled.lat))).mean(["lat", "lon"])
    np.testing.assert_allclose(chart["mean"][3:], whole, rtol=1e-6)
    mra("plot", "filled.nc", "--areas", "bay.json", "-o", "chart.svg")
    assert any("widest" in text for text in texts("chart.svg"))
    mra("plot", "exact.csv", "-o", "exact.svg")


def test_an_area_of_a_log_field_is_charted_by_its_cells_means_not_their_medians(mra):
    values = np.exp([series.seen(step) - 20 for step in range(2)])
    files.grid("chl.nc", values, "chlor_a", days=[0.5, 1.5], units="mg m-3")
    mra("fill", "chl.nc", covariance=FIXED, time__history="off")
    mra("plot", "filled.nc", "--mean", "-o", "chart.csv")
    filled = load("filled.nc")
    whole = filled.weighted(np.cos(np.radians(filled.lat))).mean(["lat", "lon"])
    assert (whole.chlor_a_mean > 1.001 * whole.chlor_a).all()
    chart = np.genfromtxt("chart.csv", delimiter=",", names=True)
    np.testing.assert_allclose(chart["mean"], whole.chlor_a_mean, rtol=1e-5)
    mra("plot", "chart.csv", "--label", "chlorophyll, mg/m³", "-o", "chart.svg")
    assert "chlorophyll, mg/m³" in texts("chart.svg")


def test_a_mean_over_time_is_drawn_as_its_period_and_found_by_any_of_its_days(mra):
    mra("fill", series.stack(), "--mean-over", 4, covariance=FIXED)
    mra("plot", "filled.nc", "--date", "2020-01-05", "-o", "map.svg")
    assert any("2020-01-05 to 2020-01-08" in text for text in texts("map.svg"))


def test_a_place_on_a_plane_may_lie_beyond_ninety(mra):
    axes = {name: ((name,), 100.0 * np.arange(size), {}) for name, size in (("y", 24), ("x", 30))}
    files.write("plane.nc", axes | {"field": (("y", "x"), files.sea(), {})})
    mra("plot", "plane.nc", "--at", "1000,500", "-o", "chart.csv")
    chart = np.genfromtxt("chart.csv", delimiter=",", names=True)
    assert chart["mean"] == pytest.approx(files.sea()[5, 10], rel=1e-5)
