"""Error bars at fronts, and their floor."""

import json
from pathlib import Path

import numpy as np
import pytest

from mra_cli.learn.scales import quantum
from mra_cli.model.simulation import cloudiness, gaussian_field
from tests import files
from tests.files import load, sea

SHAPE = 130, 150
AXES = {"lon": -45 + 0.05 * np.arange(SHAPE[1]), "lat": 25 + 0.05 * np.arange(SHAPE[0])}


def clouded(values, seed=0):
    cover = cloudiness(values.shape, 14, np.random.default_rng(seed))
    return np.where(cover > np.quantile(cover, 0.7), np.nan, values)


def fronts(seed):
    """Two waters 6 K apart, with a winding edge."""
    shape = gaussian_field(SHAPE, (0.04, 0.04), 2.5, np.random.default_rng(seed))
    return 20 + 3 * np.tanh(5 * shape) + 0.15 * (sea(SHAPE, seed + 1) - 20), np.abs(shape) < 0.3


def test_intervals_hold_at_a_front_and_stay_narrow_beside_it(mra):
    inside = {"auto": [], "two_scale": []}
    for seed in range(3):
        truth, is_front = fronts(seed)
        files.grid("scene.nc", clouded(truth, seed), **AXES)
        for family, found in inside.items():
            mra("fill", "scene.nc", covariance__family=family)
            result = load("filled.nc")
            is_inside = (np.abs(result.sst - truth) < 1.96 * result.sst_predictive_sd).values
            is_gap = result.sst_source.values == 2
            found.append([is_inside[is_gap & part].mean() for part in (is_front, ~is_front)])
    (at_front, beside), (plain, _) = (np.mean(own, axis=0) for own in inside.values())
    assert at_front > max(0.86, plain + 0.05)
    assert 0.92 < beside < 0.995


def test_points_draws_and_area_means_share_the_maps_error_bars(mra):
    mra("init", files.grid("scene.nc", clouded(fronts(0)[0]), **AXES))
    assert "follow fronts" in mra("fit").stderr
    mra("predict", "--grid", "--samples", 300)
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
        mra("predict", flag, name, "-o", "own.csv")
        table = np.genfromtxt("own.csv", delimiter=",", names=True)
        column = next(own for own in table.dtype.names if own.endswith("sd"))
        assert table[column] == pytest.approx(float(cell.sst_sd), rel=0.05)


@pytest.mark.parametrize("smoothness", [0.5, 1.5])
@pytest.mark.parametrize("seed", range(3))
def test_a_gaussian_fields_error_bars_are_left_alone(mra, seed, smoothness):
    random = np.random.default_rng(seed)
    values = 20 + gaussian_field(SHAPE, (0.1, 0.1), smoothness, random)
    values += 0.03 * random.normal(size=SHAPE)
    mra("init", files.grid("scene.nc", clouded(values, seed), **AXES))
    mra("fit")
    assert json.loads(Path("model.json").read_text())["steps"][0]["calibration"] is None


def test_a_model_of_the_first_release_keeps_its_widening(mra):
    mra("init", files.grid("scene.nc"))
    mra("fit")
    model = json.loads(Path("model.json").read_text()) | {"format_version": 1}
    for key in ("calibration", "quantum", "barriers", "series"):
        del model["steps"][0][key]
    for widening in (1.0, 1.3):
        model["steps"][0]["choice"]["widening"] = widening
        Path("model.json").write_text(json.dumps(model))
        mra("predict", "--grid", "-o", f"{widening}.nc")
    plain, wide = load("1.0.nc"), load("1.3.nc")
    np.testing.assert_array_equal(wide.sst, plain.sst)
    for layer in ("sst_sd", "sst_predictive_sd"):
        np.testing.assert_allclose(wide[layer], 1.3 * plain[layer], rtol=1e-6)


@pytest.mark.parametrize("step", [0.0, 0.05])
def test_an_observed_cell_has_an_error_bar_unless_the_nugget_is_held_at_zero(mra, step):
    values = 20 + gaussian_field((50, 50), (0.1, 0.1), 0.8, np.random.default_rng(0))
    values = np.round(values / step) * step if step else values
    files.grid("scene.nc", files.cloudy(values), lon=AXES["lon"][:50], lat=AXES["lat"][:50])
    outcome = mra("fill", "scene.nc", covariance__family="exponential")
    assert "nugget" not in outcome.stderr
    assert load("filled.nc").sst_sd.min() > max(0.999 * step / np.sqrt(12), 1e-3)
    mra("fill", "scene.nc", covariance={"family": "exponential", "nugget": 0})
    assert load("filled.nc").sst_sd.min() < 1e-3


def test_a_step_is_found_only_where_values_repeat():
    values = np.random.default_rng(0).normal(size=5000)
    assert quantum(values) == quantum(np.ones(9)) == 0
    assert quantum((np.round(values / 0.01) * 0.01 + 290).astype("f4")) == pytest.approx(0.01, 0.01)
