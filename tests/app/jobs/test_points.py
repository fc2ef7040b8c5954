"""`mra predict --points`: a table of places, with the prediction at each."""

from pathlib import Path

import numpy as np

from tests import files, series
from tests.files import FIXED, LAT, LON, rows_of
from tests.stations import PLACE


def test_points_without_times_get_every_step(mra):
    mra("init", series.stack(steps=[0, 1, 2, 9], changed={9: series.NOTHING}), time__history=2)
    mra("fit")
    mra("predict", "--grid")
    Path("points.csv").write_text(f"name,lon,lat\nfirst,{PLACE}\nsecond,{LON[0]},{LAT[0]}")
    assert "lie" not in mra("predict", "--points", "points.csv", "-o", "out.csv").stderr
    found, grid = rows_of("out.csv"), files.load("filled.nc")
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


def test_a_label_that_looks_like_a_number_stays_as_typed(mra):
    mra("init", files.grid("a.nc"), covariance=FIXED)
    mra("fit")
    Path("points.csv").write_text("name;lon;lat\n1,2;-39,5;30,5\nNorth;-39,4;30,9\n")
    mra("predict", "--points", "points.csv", "-o", "out.csv")
    assert Path("out.csv").read_text().split("\n")[1].startswith('"1,2",-39.5,30.5')
