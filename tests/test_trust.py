"""The local variance, covariates, cloud hold-outs, the choice of model, and the report."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

from mra_cli.data.geometry import Geometry
from mra_cli.data.scene import Scene
from mra_cli.learn import holdouts
from mra_cli.model.local_variance import estimate_local_variance
from mra_cli.model.mean import Mean
from mra_cli.model.noise import Noise
from mra_cli.model.regression import Regression
from mra_cli.model.simulation import cloudiness
from tests import files
from tests.files import FIXED, cloudy, load, sea
from tests.problems import lattice

AXES = {"lon": -45 + 0.1 * np.arange(100), "lat": 25 + 0.1 * np.arange(80)}
ROUGH = np.arange(100) >= 50


def with_clouds(values, seed=0):
    cover = cloudiness(values.shape, 12, np.random.default_rng(seed))
    return np.where(cover > np.quantile(cover, 0.75), np.nan, values)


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
    mra("init", files.grid("scene.nc", with_clouds(truth), **AXES))
    assert "with a local variance" in mra("fit").stderr
    assert json.loads(Path("model.json").read_text())["steps"][0]["local_variance"]["logarithms"]
    mra("predict", "--grid")
    result = load("filled.nc")
    inside = (np.abs(result.sst - truth) < 1.96 * result.sst_predictive_sd).where(
        result.sst_source == 2
    )
    assert 0.9 < inside[:, ROUGH].mean() < 0.995
    assert 0.9 < inside[:, ~ROUGH].mean() < 0.995


@pytest.mark.parametrize("seed", range(3))
def test_auto_keeps_the_simple_model_when_it_is_true(mra, seed):
    mra("init", files.grid("scene.nc", with_clouds(sea((80, 100), seed), seed), **AXES))
    fit = mra("fit", "--json").json
    assert fit["description"] == "exponential covariance, linear trend"
    assert len(fit["choice"]["crps"]) == 5


def test_auto_leaves_alone_what_the_user_set(mra):
    mra(
        "init",
        files.grid("scene.nc", with_clouds(sea((80, 100))), **AXES),
        trend="constant",
        covariance__local_variance=False,
    )
    assert all(
        name.endswith("covariance, constant trend")
        for name in mra("fit", "--json").json["choice"]["crps"]
    )
    assert (
        mra("fit", "--json", covariance={"smoothness": 1.5, "fixed": "smoothness"}).json[
            "parameters"
        ]["smoothness"]
        == 1.5
    )


def test_a_range_beyond_the_scene_is_warned_of(mra):
    mra("init", files.grid("scene.nc"), covariance={"variance": 500, "fixed": "variance"})
    assert re.search("range stopped at its upper bound|longer than the scene", mra("fit").stderr)


def test_a_covariate_carries_its_pattern_under_the_cloud(mra):
    pattern = sea(seed=7, noise=0.5)
    truth = 2 * pattern + (sea() - 20) / 20
    files.grid(
        "climatology.nc",
        np.array([sea(seed=8), pattern])[:, ::-1],
        lat=files.LAT[::-1],
        days=[15, 196],
    )
    files.grid("scene.nc", cloudy([truth]), days=[365 * 5 + 190])
    errors = []
    for covariates in ([], [{"file": "climatology.nc"}]):
        mra("fill", "scene.nc", covariates=covariates, covariance__family="exponential")
        errors.append(float(np.abs(load("filled.nc").sst - truth)[0, 8:15, 10:18].mean()))
    assert errors[1] < 0.1 < 0.5 < errors[0]
    far = files.grid("far.nc", lon=files.LON + 90)
    assert "covers less" in mra("fill", "scene.nc", covariates={"file": far}, expect=3).stderr


def test_cloud_holdouts_have_the_shapes_of_real_gaps(mra):
    places = lattice(60)
    hidden = holdouts.clouds(
        places, lambda at: (np.abs(at - 30) < 12).all(axis=1), [], np.random.default_rng(0)
    ).hidden
    image = hidden.reshape(60, 60)
    np.testing.assert_array_equal(image, np.outer(image.any(axis=1), image.any(axis=0)))
    assert 23**2 <= hidden.sum() <= 25**2
    stack = np.array([sea(), np.where(np.arange(30) < 9, np.nan, sea(seed=1))])
    mra(
        "init",
        files.grid("stack.nc", stack, days=[0, 1]),
        covariance=FIXED,
        validation={"holdout": "clouds", "splits": 1},
    )
    (split,) = mra("validate", "--date", "2020-01-01", "--json").json["configurations"][0]["splits"]
    assert (split["clouds"], split["scores"]["clouds"]["n"]) == ("another day", 9 * 24)


def test_the_report_compares_configurations_and_keeps_text_as_text(mra):
    files.grid("scene.nc", long_name='<script>alert("x")</script> $a_$', units="<b>")
    for name, length in (("near.yaml", 3), ("far.yaml", 100)):
        mra(
            "init",
            "scene.nc",
            "-o",
            name,
            covariance=FIXED | {"range": length},
            validation={"holdout": ["areal", "clouds"], "splits": 2},
        )
    near, far = mra("validate", "near.yaml", "far.yaml", "--report", "report.html", "--json").json[
        "configurations"
    ]
    assert near["scores"]["areal"]["n"] == far["scores"]["areal"]["n"]
    assert near["scores"]["areal"]["crps"] > far["scores"]["areal"]["crps"]
    page = Path("report.html").read_text("utf-8")
    assert "&lt;script&gt;" in page
    assert not re.search(r"<script|<b>|href=|src=\"(?!data:)", page)
    assert page.count("<img") == 8
