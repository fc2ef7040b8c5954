"""Calibrated error bars hold at fronts, and right ones are left alone."""

import json
from pathlib import Path

import numpy as np
import pytest

from mra_cli.data.clouds import cloudiness
from mra_cli.learn.calibrating import covering, weigh_features
from mra_cli.learn.folds import Innovations
from mra_cli.model.simulation import gaussian_field
from tests import files
from tests.files import load, sea
from tests.scenes import FRONT_AXES, FRONT_SHAPE


@pytest.mark.parametrize("slope", [0.0, 1.0])
def test_calibration_finds_what_the_errors_follow_and_leaves_right_bars_alone(slope):
    random, holdouts = np.random.default_rng(0), []
    for _ in range(30):
        features = {"constant": 1.0, "front": random.normal(size=400)}
        errors = np.exp(slope * features["front"] / 2) * random.normal(size=400)
        holdouts.append(Innovations(errors, np.ones(400), np.zeros(400), features))
    calibration = weigh_features(holdouts, {"constant": 0.0, "front": 0.0}, 0.5)
    weights = covering(calibration, "constant", holdouts).weights
    assert weights == pytest.approx({"constant": 0, "front": slope}, abs=0.06)


def clouded(values, seed=0):
    cover = cloudiness(values.shape, 14, np.random.default_rng(seed))
    return np.where(cover > np.quantile(cover, 0.7), np.nan, values)


def fronts(seed):
    """Two waters 6 K apart, with a winding edge."""
    shape = gaussian_field(FRONT_SHAPE, (0.04, 0.04), 2.5, np.random.default_rng(seed))
    return 20 + 3 * np.tanh(5 * shape) + 0.15 * (sea(FRONT_SHAPE, seed + 1) - 20), np.abs(
        shape
    ) < 0.3


@pytest.mark.slow
def test_intervals_hold_at_a_front_and_stay_narrow_beside_it(mra):
    inside = {"auto": [], "two_scale": []}
    for seed in range(3):
        truth, is_front = fronts(seed)
        files.grid("scene.nc", clouded(truth, seed), **FRONT_AXES)
        for family, found in inside.items():
            mra("fill", "scene.nc", covariance__family=family)
            result = load("filled.nc")
            is_inside = (np.abs(result.sst - truth) < 1.96 * result.sst_predictive_sd).values
            is_gap = result.sst_source.values == 2
            found.append([is_inside[is_gap & part].mean() for part in (is_front, ~is_front)])
    (at_front, beside), (plain, _) = (np.mean(coverages, axis=0) for coverages in inside.values())
    assert max(0.86, plain + 0.05) < at_front < 0.98
    assert 0.92 < beside < 0.995


@pytest.mark.slow
def test_points_draws_and_area_means_share_the_maps_error_bars(mra):
    mra("init", files.grid("scene.nc", clouded(fronts(0)[0]), **FRONT_AXES))
    assert "follow fronts" in mra("fit").stderr
    mra("predict", "--grid", "--samples", 1500)
    result = load("filled.nc")
    sd = result.sst_sd.where(result.sst_source == 2)
    ratios = (result.sst_sample.std("sample") / sd).values
    assert np.nanquantile(ratios, [0.02, 0.98]) == pytest.approx([1, 1], abs=0.12)
    cell = result.isel(sd.argmax(...))
    x, y = float(cell.lon), float(cell.lat)
    ring = [[x + 0.02 * a, y + 0.02 * b] for a, b in ((-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1))]
    Path("area.json").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    files.table("point.csv", "lon,lat", [x], [y])
    for flag, name in (("--points", "point.csv"), ("--areas", "area.json")):
        mra("predict", flag, name, "-o", "out.csv")
        table = np.genfromtxt("out.csv", delimiter=",", names=True)
        column = next(heading for heading in table.dtype.names if heading.endswith("sd"))
        assert table[column] == pytest.approx(float(cell.sst_sd), rel=0.05)


@pytest.mark.parametrize("smoothness", [0.5, 1.5])
@pytest.mark.parametrize("seed", range(3))
def test_a_gaussian_fields_error_bars_are_left_alone(mra, seed, smoothness):
    random = np.random.default_rng(seed)
    values = 20 + gaussian_field(FRONT_SHAPE, (0.1, 0.1), smoothness, random)
    values += 0.03 * random.normal(size=FRONT_SHAPE)
    mra("init", files.grid("scene.nc", clouded(values, seed), **FRONT_AXES))
    mra("fit")
    assert json.loads(Path("model.json").read_text())["steps"][0]["calibration"] is None
