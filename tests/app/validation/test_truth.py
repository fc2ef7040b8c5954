"""Scores against a file of true values: another map, or a station's readings."""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

from tests import files, series
from tests.files import FIXED, LAT, LON, load, rows_of, sea
from tests.series import DAY_4, NOTHING
from tests.stations import CELSIUS, PLACE, TIMES, kelvin_days, station


def test_scores_against_a_truth_are_those_of_the_map(mra):
    mra("init", files.grid("scene.nc"), covariance=FIXED)
    scores = mra(
        "validate",
        "--truth",
        files.grid("truth.nc", sea() + 273.15, "other_name", units="K"),
        "--json",
    ).json["scores"]["truth"]
    mra("fill", "scene.nc", "--config", "config.yaml")
    errors = (load("filled.nc").sst.values - sea())[8:15, 10:18]
    assert (scores["n"], scores["rmspe"]) == (
        56,
        pytest.approx(np.sqrt(np.mean(errors**2)), rel=0.02),
    )


def test_configurations_in_other_units_are_not_scored_on_one_truth(mra):
    mra("init", files.grid("celsius.nc"), "-o", "a.yaml", covariance=FIXED)
    kelvin = files.grid("kelvin.nc", files.cloudy(sea()) + 273.15, units="K")
    mra("init", kelvin, "-o", "b.yaml", covariance=FIXED)
    truth = files.grid("truth.nc", sea())
    assert "other data" in mra("validate", "a.yaml", "b.yaml", "--truth", truth, expect=2).stderr


def test_the_input_is_refused_as_its_own_truth(mra):
    mra("init", files.grid("scene.nc"), covariance=FIXED)
    assert "none is held out" in mra("validate", "--truth", "scene.nc", expect=3).stderr
    files.grid("other.nc", files.cloudy(sea(noise=0)))
    assert mra("validate", "--truth", "other.nc", "--json").json["scores"]["truth"]["n"] == 664


def test_validate_scores_a_wholly_hidden_day_and_writes_its_report(mra):
    mra("init", series.stack(changed={4: NOTHING}))
    series.stack("truth.nc", [4])
    result = mra("validate", "--truth", "truth.nc", *DAY_4, "--json", "--report", "out.html").json
    assert result["scores"]["truth"]["rmspe"] < result["baseline"]["truth"]["rmspe"]
    assert result["scores"]["truth"]["n"] == 552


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
    pairs = rows_of("pairs.csv")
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


def test_a_truth_has_its_own_names_for_its_coordinates(mra):
    load(files.grid("plain.nc")).rename(lon="east", lat="north").to_netcdf("scene.nc")
    mra("init", "scene.nc", covariance=FIXED, input__longitude="east", input__latitude="north")
    outcome = mra("validate", "--truth", files.grid("truth.nc", sea()), "--json")
    assert outcome.json["scores"]["truth"]["n"] == 56


@pytest.mark.parametrize("words", [["--truth"], ["--truth", "truth.nc", "--against"]])
def test_an_address_that_cannot_be_read_is_named_without_its_password(mra, words):
    mra("init", files.grid("scene.nc"), covariance=FIXED)
    files.grid("truth.nc", sea())
    told = mra("validate", *words, "s3://me:secret@bucket/a.nc", expect=2).stderr
    assert words[-1] in told and "secret" not in told


def test_the_alarms_are_the_first_configurations_as_the_scores_are(mra):
    series.stack(changed={3: series.seen(3) + 5})
    for name, checks in (("a.yaml", "warn"), ("b.yaml", "off")):
        mra("init", "stack.nc", "-o", name, covariance=FIXED, checks=checks)
    series.stack("truth.nc", [4], changed={4: series.truth(4)})
    assert mra("validate", "a.yaml", "b.yaml", "--truth", "truth.nc", "--json").json["alarms"]
