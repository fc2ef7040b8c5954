"""Error bars that follow how rough the field is."""

import json
from pathlib import Path

import numpy as np
import pytest

from mra_cli.data.geometry import Geometry
from mra_cli.data.scene import Scene
from mra_cli.model.local_variance import estimate_local_variance
from mra_cli.model.mean import Mean
from mra_cli.model.noise import Noise
from mra_cli.model.regression import Regression
from tests import files
from tests.files import load, sea
from tests.problems import lattice
from tests.scenes import WIDE_AXES, with_clouds

ROUGH = np.arange(100) >= 50


def test_the_local_variance_follows_the_field_and_relaxes_in_a_large_gap():
    places = lattice(200, 80)
    residuals = (sea((80, 200), noise=0) - 20).ravel() * np.where(places[:, 0] < 30, 4, 1)
    seen = (places[:, 0] < 60) | (places[:, 0] > 190)
    scene = Scene.of(places[seen], residuals[seen])
    local = estimate_local_variance(
        Regression(scene, Geometry("plane"), Mean("none"), Noise()).problem
    )
    rough, calm, unseen = local(np.array([[12.0, 40], [50, 40], [125, 40]]))
    assert rough / calm == pytest.approx(4, rel=0.25)
    assert calm < unseen < rough
    assert np.abs(np.diff(np.log(local(places)).reshape(80, 200))).max() < 0.2


def test_auto_widens_the_error_bars_where_the_sea_is_rough(mra):
    truth = 20 + (sea((80, 100), noise=0) - 20) * (1 + 2 * (1 + np.tanh((np.arange(100) - 50) / 3)))
    mra("init", files.grid("scene.nc", with_clouds(truth), **WIDE_AXES))
    assert "with a local variance" in mra("fit").stderr
    assert json.loads(Path("model.json").read_text())["steps"][0]["local_variance"]["logarithms"]
    mra("predict", "--grid")
    result = load("filled.nc")
    inside = (np.abs(result.sst - truth) < 1.96 * result.sst_predictive_sd).where(
        result.sst_source == 2
    )
    assert 0.9 < inside[:, ROUGH].mean() < 0.995
    assert 0.9 < inside[:, ~ROUGH].mean() < 0.995
