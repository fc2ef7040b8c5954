"""Stations: their files as they come, their match-ups and report, and predictions at them."""

import csv
import re
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

from tests import files, series
from tests.files import FIXED, LAT, LON

PLACE = f"{LON[20]:.2f},{LAT[12]:.2f}"
TIMES = [datetime(2019, 12, 30) + timedelta(hours=6 * number) for number in range(24)]
CELSIUS = [round(series.truth(min(max(time.day - 1, 0), 3))[12, 20], 1) for time in TIMES]
LAYOUTS = {
    "no zeros": ("Time,WTMP_degC", "{t.year}-{t.month}-{t.day} {t.hour}:0:00,{c}", "999"),
    "no units": ("time,temp", "{t:%Y-%m-%dT%H:%M},{c}", "99.0"),
    "date and time": ("Date;Time;SST (°C);wind", "{t:%d.%m.%Y;%H:%M};{c};3", ""),
    "ERDDAP": (
        "station,longitude,latitude,time,atmp,wtmp\n,degrees_east,degrees_north,UTC,degree_C,degree_C",
        "46259," + PLACE + ",{t:%Y-%m-%dT%H:%M:%SZ},9.5,{c}",
        "NaN",
    ),
    "NDBC": (
        "#YY  MM DD hh mm WDIR  ATMP  WTMP\n#yr  mo dy hr mn degT  degC  degC",
        "{t:%Y %m %d %H %M}  999 999.0  {c}",
        "999.0",
    ),
    "NDBC, real time": (
        "#YY  MM DD hh mm WDIR  ATMP  WTMP\n#yr  mo dy hr mn degT  degC  degC",
        "{t:%Y %m %d %H %M}  MM 9.5  {c}",
        "MM",
    ),
}


def station(layout="no zeros"):
    header, row, missing = LAYOUTS[layout]
    values = [*CELSIUS[:10], missing, *CELSIUS[11:]]
    lines = [row.format(t=time, c=value) for time, value in zip(TIMES, values, strict=True)]
    Path("buoy.txt").write_text("\n".join([header, *lines]), "utf-8")
    return "--truth", "buoy.txt", *(("--at", PLACE) if layout != "ERDDAP" else ())


def rows(path):
    with Path(path).open() as file:
        return list(csv.DictReader(file))


def kelvin_days(mra, **options):
    series.stack(
        steps=range(4), changed={k: series.seen(k) + 273.15 for k in range(4)}, units="K", **options
    )
    mra("init", "stack.nc", covariance=FIXED)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_buoys_file_is_read_as_it_comes(mra, layout):
    kelvin_days(mra)
    result = mra("validate", *station(layout), "--matchups", "pairs.csv", "--json").json
    pairs, kept = rows("pairs.csv"), [8, 9, *range(11, 24)]
    assert [row["time"] for row in pairs] == [f"{TIMES[k]:%Y-%m-%dT%H:%M:%SZ}" for k in kept]
    truth, mean = (np.array([float(row[key]) for row in pairs]) for key in ("truth", "mean"))
    np.testing.assert_allclose(truth - 273.15, np.take(CELSIUS, kept))
    assert result["scores"]["truth"]["rmspe"] == pytest.approx(
        np.sqrt(np.mean((mean - truth) ** 2))
    )
    assert result["scores"]["truth"]["rmspe"] < 0.3
    assert all(0 < float(row["sd"]) < float(row["predictive_sd"]) for row in pairs)


def test_a_buoy_in_netcdf_gives_every_reading(mra):
    kelvin_days(mra)
    days = [(time - datetime(2020, 1, 1)) / timedelta(1) for time in TIMES]
    files.grid(
        "buoy.nc", np.reshape(CELSIUS, (-1, 1, 1)), lon=LON[20:21], lat=LAT[12:13], days=days
    )
    scores = mra("validate", "--truth", "buoy.nc", "--json").json["scores"]["truth"]
    assert scores["n"] == 16 and scores["rmspe"] < 0.3


def test_a_grid_of_celsius_without_units_is_not_scored_against_kelvin(mra):
    kelvin_days(mra)
    files.grid("truth.nc", series.truth(2), units="")
    outcome = mra("validate", "--truth", "truth.nc", "--date", "2020-01-03", "--json")
    assert abs(outcome.json["scores"]["truth"]["bias"]) < 0.3
    assert "taken as degree_Celsius" in outcome.stderr


@pytest.mark.parametrize(
    ("days", "expected"),
    [([0.25, 0.5, 0.75, 1.0], [1, 0, 1, 1]), ([0.1, 0.9, 1.5, 2.5, 3.5], [2, 1, 4, 4, 4])],
    ids=["hours", "two on one day"],
)
def test_each_reading_goes_to_one_step(mra, days, expected):
    mra("init", series.stack(steps=range(len(days)), days=days), covariance=FIXED)
    mra("validate", *station(), "--matchups", "pairs.csv")
    mra("plot", "pairs.csv", "-o", "pairs.svg")
    assert "<!-- truth -->" in Path("pairs.svg").read_text("utf-8")
    pairs = rows("pairs.csv")
    assert len({row["time"] for row in pairs}) == len(pairs) == sum(expected)
    counts = np.unique([row["step"] for row in pairs], return_counts=True)[1]
    assert counts.tolist() == [count for count in expected if count]


def test_a_composite_takes_the_readings_of_its_whole_period(mra):
    mra("init", series.mapped("week.nc", series.seen(0), 0, 96), covariance=FIXED)
    assert mra("validate", *station(), "--json").json["scores"]["truth"]["n"] == 15


def test_what_is_wrong_with_a_station_is_said(mra):
    kelvin_days(mra)
    station()
    assert "--at LON,LAT" in mra("validate", "--truth", "buoy.txt", expect=3).stderr
    assert "go with --truth" in mra("validate", "--at", PLACE, expect=2).stderr
    assert "km from the data" in mra("validate", "--truth", "buoy.txt", "--at", "38,31").stderr
    assert "would be lost" in mra("validate", *station(), "--matchups", "buoy.txt", expect=2).stderr
    assert "--truth-units" in mra("validate", *station(), "--truth-units", "K", expect=3).stderr
    entries = ["stack.nc", {"file": "buoy.txt", "at": PLACE}]
    assert "none is held out" in mra("validate", *station(), input__files=entries, expect=3).stderr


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


def test_points_without_times_get_every_step(mra):
    mra("init", series.stack(steps=[0, 1, 2, 9], changed={9: series.NOTHING}), time__history=2)
    mra("fit")
    mra("predict", "--grid")
    Path("points.csv").write_text(f"name,lon,lat\nfirst,{PLACE}\nsecond,{LON[0]},{LAT[0]}")
    assert "lie" not in mra("predict", "--points", "points.csv", "-o", "out.csv").stderr
    found, grid = rows("out.csv"), files.load("filled.nc")
    assert [row["name"] for row in found] == ["first"] * 4 + ["second"] * 4
    assert [row["time"][:10] for row in found[:4]] == [str(series.day(k)) for k in (0, 1, 2, 9)]
    means = [float(row["mean"] or "nan") for row in found[:4]]
    np.testing.assert_allclose(means, grid.sst[:, 12, 20], atol=0.02)
    mra("plot", "out.csv")


def test_points_on_land_or_far_away_are_named(mra):
    mra("simulate", "--rows", 30, "--columns", 40)
    mra("init", "simulated.nc", covariance=FIXED)
    mra("fit")
    Path("points.csv").write_text("lon,lat\n-12,26\n-40,28\n-18,27")
    said = mra("predict", "--points", "points.csv", "-o", "out.csv").stderr
    assert "(-12, 26) lies on land" in said and "(-40, 28) lies as far as 2,0" in said
    assert "-18" not in said


def test_the_real_buoy(mra, real_data):
    mra("init", real_data / "stacks/terra_daily/*.nc", input__region=[-140, -110, 20, 50])
    path = next(real_data.glob("insitu/buoy_46259*"))
    scores = mra("validate", "--truth", path, "--at", "-121.664,34.732", "--json").json["scores"]
    assert scores["truth"]["n"] == 950 and scores["truth"]["rmspe"] < 1
