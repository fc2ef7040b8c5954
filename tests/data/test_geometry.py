"""Distances on the plane and the sphere, over the date line and the poles too."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mra_cli.data.geometry import Geometry
from tests import files
from tests.files import SST, cloudy, load, sea

longitudes, latitudes = st.floats(-360, 360), st.floats(-90, 90)


@given(longitudes, latitudes, longitudes, latitudes, st.booleans())
def test_embedded_distance_is_the_chord(lon, lat, other_lon, other_lat, is_global):
    first, second = Geometry("sphere", (20.0, -35.0), is_global).embed(
        np.array([[lon, lat], [other_lon, other_lat]])
    )
    a, b, turn = np.radians([lat, other_lat, lon - other_lon])
    haversine = np.sin((a - b) / 2) ** 2 + np.cos(a) * np.cos(b) * np.sin(turn / 2) ** 2
    assert np.linalg.norm(first - second) == pytest.approx(2 * 6371 * np.sqrt(haversine), abs=1e-6)


def test_anisotropy_reaches_further_along_its_angle():
    stretch, turn = Geometry("plane").stretch(4, 30), np.radians(30)
    along, across = (
        np.array([np.cos(turn), np.sin(turn), 0]),
        np.array([-np.sin(turn), np.cos(turn), 0]),
    )
    assert np.linalg.norm(stretch @ across) / np.linalg.norm(stretch @ along) == pytest.approx(4)


@pytest.mark.parametrize("start", [-180, 0])
def test_a_swath_over_the_date_line_equals_one_over_greenwich(mra, start):
    lon, lat = files.swath(-2.013)
    values, options = (
        cloudy(sea() + lon),
        {"input__mask": "none", "covariance__family": "exponential"},
    )
    mra("fill", files.l2p("a.nc", values, (lon, lat)), "-o", "greenwich.nc", **options)
    mra(
        "fill",
        files.l2p("b.nc", values, ((lon + 180 - start) % 360 + start, lat)),
        "-o",
        "far.nc",
        **options,
    )
    near, far = load("greenwich.nc"), load("far.nc")
    np.testing.assert_allclose(far.lon % 360, near.lon + 180)
    np.testing.assert_allclose(far[SST], near[SST], atol=2e-3)
    np.testing.assert_allclose(far[f"{SST}_sd"], near[f"{SST}_sd"], atol=2e-3)


def test_the_globe_has_no_seam_and_one_value_at_each_pole(mra):
    lon, lat = np.arange(-180.0, 181, 6), np.arange(-90.0, 91, 6)
    x, y = np.meshgrid(np.radians(lon), np.radians(lat))
    truth = 28 * np.cos(y) ** 2 + 3 * np.cos(y) * np.sin(x + 1) + np.cos(y) ** 2 * np.sin(3 * x)
    values = np.where(
        (np.abs(x) > 2.9) & (np.abs(y) < 0.5) | (y < -1.3),
        np.nan,
        truth + np.random.default_rng(0).normal(0, 0.05, x.shape),
    )
    mra(
        "fill",
        files.grid("a.nc", values, "air", lon, lat),
        covariance={"range": 10_000, "fixed": "range"},
    )
    result = load("filled.nc").air.values
    np.testing.assert_allclose(result[:, 0], result[:, -1], atol=0.02)
    assert np.ptp(result[[0, -1]], axis=1).max() < 0.02
    assert np.abs(result - truth).max() < 0.8
