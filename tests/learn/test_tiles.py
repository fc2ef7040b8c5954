"""The sampled tiles that stand in for a scene during a fit."""

import numpy as np
import pytest

from mra_cli.learn.tiles import sample_tiles
from tests.problems import lattice


def test_sampled_tiles_are_whole_and_spread_evenly():
    chosen = np.zeros(600 * 600, bool)
    chosen[sample_tiles(lattice(600), 60_000, np.random.default_rng(0))] = True
    image = chosen.reshape(600, 600)
    assert 50_000 < chosen.sum() < 70_000
    assert (image[:, 1:] & image[:, :-1]).sum() > 0.88 * chosen.sum()
    np.testing.assert_allclose(
        image.reshape(2, 300, 2, 300).mean(axis=(1, 3)), chosen.mean(), rtol=0.25
    )


def test_a_sampled_fit_says_so_and_loses_little(mra):
    mra(
        "simulate",
        "-o",
        "scene.nc",
        "--rows",
        200,
        "--columns",
        200,
        "--cloud",
        0.1,
        "--no-land",
        "--nugget",
        0.02,
    )
    mra("init", "scene.nc", covariance__family="exponential")
    sampled, whole = (
        mra("fit", "--json", compute__fit_sample=size).json for size in (12_000, "all")
    )
    assert sampled["n_fitted"] < 14_000 < sampled["n"] == whole["n_fitted"]
    held = sampled["parameters"] | {"fixed": "all"}
    assert mra("fit", "--json", covariance=held).json["loglik"] == pytest.approx(sampled["loglik"])
    assert -0.05 < whole["loglik"] - sampled["loglik"] < 5e-4 * whole["n"]
