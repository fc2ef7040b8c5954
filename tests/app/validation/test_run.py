"""`mra validate`: the scores of hidden pixels."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

from tests import files
from tests.files import EXPONENTIAL, FIXED, sea
from tests.sensors import BOTH, write_both


def test_validation_follows_the_design_and_beats_the_baseline(mra):
    mra(
        "init",
        files.grid(
            "scene.nc",
            sea((50, 50), noise=0.3),
            lon=-40 + 0.1 * np.arange(50),
            lat=30 + 0.1 * np.arange(50),
        ),
        **EXPONENTIAL,
    )
    result = mra("validate", "--json").json
    assert (result["scores"]["areal"]["n"], result["scores"]["random"]["n"]) == (5 * 300, 5 * 220)
    assert [split["n"] for split in result["configurations"][0]["splits"]] == [1980] * 5
    for kind, scores in result["scores"].items():
        assert scores["crps"] < result["baseline"][kind]["crps"]
        assert 0.9 < scores["coverage"] < 0.99
    assert "nearest neighbour" in mra("validate", validation__splits=1).stdout


def test_a_configuration_scores_the_same_after_one_with_another_transform(mra):
    files.grid("scene.nc", more={"error": (np.full((24, 30), 0.3), {})})
    for transform in ("log", "none"):
        options = {"error": "error", "transform": transform}
        mra("init", "scene.nc", "-o", f"{transform}.yaml", input=options, covariance=FIXED)
    scores = [
        {entry["name"]: entry["scores"]["areal"]["crps"] for entry in result["configurations"]}
        for order in (["log.yaml", "none.yaml"], ["none.yaml", "log.yaml"])
        for result in [mra("validate", *order, "--json", validation__splits=1).json]
    ]
    assert scores[0] == pytest.approx(scores[1])


def test_hidden_pixels_are_predicted_as_their_own_sensor_reads(mra):
    write_both()
    Path("config.yaml").write_text(json.dumps({"input": {"files": BOTH}}))
    result = mra(
        "validate",
        "--json",
        "--matchups",
        "pairs.csv",
        validation={"holdout": "clouds", "splits": 2},
    ).json
    assert result["scores"]["clouds"]["rmspe"] < 0.25
    assert 0.87 < result["scores"]["clouds"]["coverage"] < 0.99
    with Path("pairs.csv").open() as file:
        assert {row["sensor"] for row in csv.DictReader(file)} == {"infrared", "microwave"}
