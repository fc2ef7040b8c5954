"""Regions of a grid, and the scores of a predictive distribution."""

from collections import Counter

import numpy as np
import pytest
import scoringrules
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import lognorm

from mra_cli.data.covering import grid_over
from mra_cli.data.granule import Measurements, Pixels
from mra_cli.data.grid import Grid, Region
from mra_cli.data.predictive import Predictive


@given(
    st.integers(-400, 400),
    st.integers(1, 300),
    st.sampled_from([-180, 0]),
    st.sampled_from([1, -1]),
)
def test_a_region_crops_a_globe_to_one_run_in_any_convention(west, width, start, direction):
    grid = Grid.of("sphere", (start + 0.5 + np.arange(360))[::direction], np.arange(3.0))
    cropped = grid.crop(
        *grid.rows_and_columns(
            Region(
                west, (west + width + 180) % 360 - 180 if abs(west) < 180 else west + width, 0, 2
            )
        )
    )
    assert (np.diff(cropped.x.values) == direction).all()
    assert set((cropped.x.values - west) % 360) == set(0.5 + np.arange(width))


@pytest.mark.parametrize("is_log", [False, True])
def test_scores_match_an_independent_library(is_log):
    location, scale, truth = np.random.default_rng(0).uniform(0.2, 2, (3, 200))
    predictive = Predictive(location, scale, is_log)
    oracle = scoringrules.crps_lognormal if is_log else scoringrules.crps_normal
    scores = predictive.scores(truth)
    assert scores["crps"] == pytest.approx(oracle(truth, location, scale, backend="numpy").mean())
    assert scores["interval_score"] == pytest.approx(
        scoringrules.interval_score(truth, *predictive.interval(), 0.05, backend="numpy").mean()
    )


def test_a_log_normals_sd_is_that_of_its_values():
    predictive = Predictive(np.array([0.5]), np.array([0.8]), is_log=True)
    assert predictive.sd() == pytest.approx(lognorm(0.8, scale=np.exp(0.5)).std())


@pytest.mark.parametrize("columns", [1440, 4320, 8640, 36000])
@pytest.mark.parametrize("most_cells", [20_000, 150_000, 1_000_000, 3_000_000])
def test_a_thinned_globe_still_closes(columns, most_cells):
    lon = (np.arange(columns) + 0.5) * 360 / columns - 180
    grid = Grid.of("sphere", lon, lon[::2] / 2)
    thinned = grid.thinned(most_cells)
    assert thinned.closes
    assert min(np.prod(grid.shape), most_cells) / 4 < np.prod(thinned.shape) <= most_cells


def test_a_globe_that_is_too_fine_for_a_history_still_closes():
    grid = Grid.of("sphere", np.arange(720) / 2 - 179.75, np.arange(360) / 2 - 89.75)
    coarser = grid_over(
        [Pixels(Measurements.join([]), Counter(), grid=grid)], "sphere", most_cells=6000
    )
    assert coarser.closes and 3000 < np.prod(coarser.shape) <= 6000
