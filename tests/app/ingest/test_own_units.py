"""Numbers that may be in a projected grid's own units, or in degrees and kilometres."""

import numpy as np
import pytest

from tests import files
from tests.files import FIXED, load, sea
from tests.projections import projected


def test_what_worked_in_the_grids_own_units_keeps_working(mra):
    projected("a.nc")
    x, y = (load("a.nc")[name].values for name in "xy")
    region = [x[2], x[11], y[20], y[3]]
    mra("fill", "a.nc", input__region=region, covariance=FIXED)
    assert load("filled.nc").sst.shape == (18, 10)
    mra("fill", "a.nc", "--resolution", 8000, covariance=FIXED)
    assert "crs_wkt" in load("filled.nc").crs.attrs
    assert np.diff(load("filled.nc").x) == pytest.approx(8000)
    mra("fill", "a.nc", "--resolution", 0.05, covariance=FIXED)
    assert np.diff(load("filled.nc").lon) == pytest.approx(0.05)
    maps = []
    for length in (100, 100_000):  # in km, and in metres
        assert "fits" not in mra("fill", "a.nc", covariance=FIXED | {"range": length}).stderr
        maps.append(load("filled.nc").sst)
    np.testing.assert_allclose(*maps, atol=0.02)


def test_where_both_readings_fit_the_old_one_holds_until_a_key_chooses(mra):
    projected("a.nc")
    covariance = FIXED | {"range": 1000}
    outcome = mra("fill", "a.nc", "--json", covariance=covariance)
    assert "input.coordinates" in outcome.stderr
    assert outcome.json["steps"][0]["geometry"]["surface"] == "plane"
    outcome = mra("fill", "a.nc", "--json", covariance=covariance, input__coordinates="degrees")
    assert "input.coordinates" not in outcome.stderr
    assert outcome.json["steps"][0]["geometry"]["surface"] == "sphere"


def test_other_files_may_have_only_x_and_y(mra):
    projected("a.nc")
    projected("bare.nc", values=sea(), spelling="none")
    mra("init", "a.nc", covariates={"file": "bare.nc"}, covariance=FIXED)
    assert mra("validate", "--truth", "bare.nc", "--json").json["scores"]["truth"]["rmspe"] < 1e-3
    mra("fit")
    cell = load("bare.nc").sst[10, 11]
    files.table("points.csv", "x,y", [float(cell.x)], [float(cell.y)])
    mra("predict", "--points", "points.csv", "-o", "out.csv")
    assert np.genfromtxt("out.csv", delimiter=",", names=True)["mean"] == pytest.approx(
        float(cell), 1e-3
    )
