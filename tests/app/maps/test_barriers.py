"""Maps of seas that land keeps apart."""

import json
from pathlib import Path

import numpy as np
import pytest

from mra_cli.data import coastline
from mra_cli.data.clouds import cloudiness
from tests import files
from tests.files import load, sea
from tests.scenes import COAST_COLUMN, COAST_ROW, COAST_SHAPE

AXES = {"lon": -45 + 0.05 * np.arange(COAST_SHAPE[1]), "lat": 25 + 0.05 * np.arange(COAST_SHAPE[0])}
MASK = {"input__mask": {"file": "mask.nc"}}


def two_seas(end=0, seed=0):
    """Land three cells wide runs north from row `end`. The east is 5 K warmer, but for the tip."""
    is_land = (np.abs(COAST_COLUMN - 45) <= 1) & (end <= COAST_ROW)
    width = np.maximum(2 * (end + 15 - COAST_ROW), 1e-9) if end else 1e-9
    truth = (
        2.5
        * np.tanh((COAST_COLUMN - 45) / width)
        * np.clip((COAST_ROW - end) / 30 if end else 1, 0, 1)
    )
    truth += 20 + 0.2 * (sea(COAST_SHAPE, seed) - 20)
    is_cloud = (COAST_COLUMN > 45) & (COAST_COLUMN < 68) & (np.abs(COAST_ROW - 85) < 22)
    files.grid("mask.nc", 1.0 * ~is_land, "mask", **AXES, units="1")
    return np.where(is_land, np.nan, truth), is_cloud & ~is_land


def cloud_error(truth, is_cloud):
    return np.sqrt(np.mean((load("filled.nc").sst.values.squeeze() - truth)[is_cloud] ** 2))


@pytest.mark.parametrize(
    ("end", "variant"),
    [(0, "block"), (25, "block"), pytest.param(25, "taper", marks=pytest.mark.slow)],
    ids=["isthmus", "peninsula", "peninsula, taper"],
)
def test_a_cloud_on_one_shore_is_filled_from_its_own_sea(mra, end, variant):
    truth, is_cloud = two_seas(end)
    files.grid("scene.nc", np.where(is_cloud, np.nan, truth), **AXES)
    (step,) = mra("fill", "scene.nc", "--json", approximation__variant=variant, **MASK).json[
        "steps"
    ]
    assert step["barriers"]
    assert (error := cloud_error(truth, is_cloud)) < 0.3
    if variant == "block":
        mra("fill", "scene.nc", covariance__barriers=False, **MASK)
        assert cloud_error(truth, is_cloud) > max(2 * error, 0.4)


@pytest.mark.slow
def test_history_does_not_carry_one_sea_into_the_other(mra):
    truths, clouds = zip(*(two_seas(25, seed) for seed in range(6)), strict=True)
    covers = [cloudiness(COAST_SHAPE, 12, np.random.default_rng(day)) > 0.3 for day in range(6)]
    files.grid("stack.nc", np.where(covers | clouds[0], np.nan, truths), days=range(6), **AXES)
    (step,) = mra("fill", "stack.nc", "--date", "2020-01-03", "--json", **MASK).json["steps"]
    assert step["barriers"] and step["history"]
    assert cloud_error(truths[2], clouds[0]) < 0.5


def test_the_globe_keeps_the_caribbean_from_the_pacific(mra):
    lon, lat = -179.75 + 0.5 * np.arange(720), -39.75 + 0.5 * np.arange(160)
    x, y = np.meshgrid(lon, lat)
    is_near = (np.abs(x + 85) < 16) & (np.abs(y - 14) < 10)
    is_caribbean = y > np.interp(x, [-100, -94.5, -86, -83, -79, -77], [20, 17, 13, 9.3, 9.2, 8])
    truth = 20 + 0.1 * (sea(x.shape) - 20) + 5 * (is_caribbean & is_near)
    is_seen = coastline.is_sea(x, y) & (is_near | (np.random.default_rng(0).random(x.shape) < 0.01))
    is_cloud = is_seen & ~is_caribbean & (np.abs(x + 88) < 6) & (y > 9) & is_near
    files.grid("globe.nc", np.where(is_seen & ~is_cloud, truth, np.nan), lon=lon, lat=lat)
    errors = []
    for wish in (False, "auto"):
        covariance = {"family": "exponential", "barriers": wish}
        (step,) = mra("fill", "globe.nc", "--json", covariance=covariance).json["steps"]
        errors.append(cloud_error(truth, is_cloud))
    assert step["geometry"]["is_global"]
    assert errors[1] < min(0.5, errors[0] / 2)


def test_only_sea_variables_get_barriers_unasked_and_no_old_model_does(mra):
    truth, is_cloud = two_seas()
    files.grid("scene.nc", np.where(is_cloud, np.nan, truth), "air", **AXES)
    mra("init", "scene.nc", covariance__family="exponential", **MASK)
    assert not mra("fit", "--json").json["barriers"]
    assert mra("fit", "--json", covariance__barriers=True).json["barriers"]
    model = json.loads(Path("model.json").read_text())
    del model["steps"][0]["barriers"]
    Path("old.json").write_text(json.dumps(model | {"format_version": 1}))
    for name, (least, most) in {"model.json": (0, 0.3), "old.json": (0.5, 5)}.items():
        mra("predict", "--grid", output__model=name)
        assert least < np.abs(load("filled.nc").air.values - truth)[is_cloud].mean() < most
