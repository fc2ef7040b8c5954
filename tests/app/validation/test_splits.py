"""No hidden pixel reaches the model that is tested on it."""

import numpy as np
import pytest

from tests import files, series
from tests.files import LON, sea
from tests.series import seen


def test_held_out_pixels_reach_neither_trend_nor_fit(mra, monkeypatch):
    monkeypatch.setattr(
        "mra_cli.learn.holdouts.areal",
        lambda places, random: places[:, 0] < LON[6] - 0.01,
    )
    results = []
    for shift in (0, 20):
        files.grid("scene.nc", sea() + shift * (np.arange(30) < 6))
        mra("init", "scene.nc", "--force", validation={"holdout": "areal", "splits": 1})
        results.append(mra("validate", "--json").json)
    assert (
        results[0]["configurations"][0]["splits"][0]["parameters"]
        == results[1]["configurations"][0]["splits"][0]["parameters"]
    )
    assert results[1]["scores"]["areal"]["bias"] == pytest.approx(
        results[0]["scores"]["areal"]["bias"] - 20
    )


@pytest.mark.parametrize("window", [[0, 0], [1, 1]], ids=str)
def test_no_hidden_pixel_reaches_a_validations_model(mra, window):
    """The areal hold-out depends on places alone, so spoiling it must move nothing but scores."""
    from mra_cli.app.jobs.fits import NewFits
    from mra_cli.app.jobs.shared import started
    from mra_cli.app.validation.splits import holdout_splits
    from mra_cli.app.validation.trials import run_trial
    from mra_cli.config.loading import load_config
    from mra_cli.data.times import Dates

    def trial(path):
        settings = {"input.files": path, "time.window": window, "validation.holdout": "areal"}
        with started(load_config(None, overrides=settings), Dates(series.day(2))) as job:
            split = next(holdout_splits(job.inputs, job.engine))
            return run_trial(split, split.step, NewFits(job))

    first, spoilt = trial(series.stack(steps=range(5))), seen(2)
    x, y = np.rint((first.split.test.sites.coordinates - (-40, 30)) * 10).astype(int).T
    spoilt[y, x] += 3
    second = trial(series.stack("spoilt.nc", range(5), changed={2: spoilt}))
    assert first.fit.series
    np.testing.assert_array_equal(first.predictive.location, second.predictive.location)
    np.testing.assert_array_equal(first.predictive.scale, second.predictive.scale)
