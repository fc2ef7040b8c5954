"""Knots that the user lists."""

import numpy as np
import pytest

from tests import files
from tests.files import FIXED, LAT, LON
from tests.paper import KNOTS, POINTS, listed
from tests.problems import drawn, matern


@pytest.mark.parametrize("name", ["block", "kanter"])
def test_a_duplicate_knot_changes_nothing(name):
    problem, again = (
        drawn(POINTS, matern(0.15)),
        np.vstack([KNOTS, KNOTS[:25] + np.array([0, 0, 1]), KNOTS[-3:]]),
    )
    plain, repeated = (
        listed(name, problem, knots).factor(matern(0.15)) for knots in (KNOTS, again)
    )
    assert repeated.log_determinant == pytest.approx(plain.log_determinant, rel=1e-9)


@pytest.mark.parametrize("variant", ["block", "taper"])
def test_knots_come_from_a_file(mra, variant):
    lon, lat = (part.ravel() for part in np.meshgrid(LON[1::3], LAT[1::3]))
    files.table("knots.csv", "lon,lat,level", lon, lat, np.arange(80) % 7 > 0)
    files.table(
        "twice.csv",
        "lon,lat,level",
        np.tile(lon, 2),
        np.tile(lat, 2),
        np.append(np.arange(80) % 7 > 0, [1] * 80),
    )
    mra(
        "init",
        files.grid("scene.nc"),
        covariance=FIXED,
        approximation={"variant": variant, "remainder": False},
    )
    logliks = [
        mra("fit", "--json", approximation__knots=knots).json["loglik"]
        for knots in ({"file": "knots.csv"}, {"file": "twice.csv"}, "auto")
    ]
    assert logliks[0] == pytest.approx(logliks[1], rel=1e-9)
    assert abs(logliks[0] - logliks[2]) > 10
