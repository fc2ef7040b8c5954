"""The other days of a series inform each day, through every command."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import mra_cli
from tests import files, series
from tests.files import load
from tests.series import NOTHING, coverage, gap_error, seen, truth

DAY_4 = ("--date", "2020-01-05")


@pytest.mark.parametrize("variant", ["block", "taper", "exact"])
def test_history_sees_under_the_clouds_by_default(mra, variant):
    series.stack(changed={6: NOTHING})
    mra("fill", "stack.nc", *DAY_4, "-o", "alone.nc", time__history="off")
    mra("fill", "stack.nc", approximation__variant=variant)
    result = load("filled.nc")
    assert gap_error(result, 4) < 0.5 * gap_error(load("alone.nc"), 4, 0)
    assert np.mean([coverage(result, step) for step in range(8)]) > 0.87
    assert gap_error(result, 6) < 0.25
    assert result.sst_sd[6].mean() > result.sst_sd[5].mean()
    assert "sst_age" not in load("alone.nc")


def test_one_model_serves_the_series_and_each_warning_comes_once(mra):
    outcome = mra("fill", series.stack(changed={2: NOTHING, 5: NOTHING}), "--json")
    steps = outcome.json["steps"]
    assert [step["time"][:10] for step in steps] == [str(series.day(k)) for k in range(8)]
    assert [step["n"] for step in steps] == [552 * (k not in (2, 5)) for k in range(8)]
    assert all(step["parameters"] == steps[0]["parameters"] for step in steps)
    assert outcome.stderr.count("has no clear pixel") == outcome.stderr.count("Filling") == 1
    assert "1 more warning" in outcome.stderr


def test_the_age_is_the_days_to_the_nearest_sighting_nearby(mra):
    values = {step: seen(step) for step in range(6)}
    for step in range(6):
        values[step][:, :6] = np.nan if step != 0 else truth(0)[:, :6]
        values[step][:5, 20:] = np.nan
    mra("fill", series.stack(steps=range(6), changed=values), *DAY_4)
    result = load("filled.nc").isel(time=0)
    assert (result.sst_age.values[result.sst_source == 1] == 0).all()
    assert (result.sst_age[:, :5] == 4).all()
    assert result.sst_age[:4, 21:].isnull().all()
    assert result.sst[:4, 21:].notnull().all()


def test_a_day_beyond_the_span_is_left_empty(mra):
    series.stack(steps=[0, 1, 2, 3, 9], changed={3: NOTHING, 9: NOTHING})
    outcome = mra("fill", "stack.nc", time__history=3)
    assert load("filled.nc").sst.notnull().all(["lat", "lon"]).values.tolist() == [1, 1, 1, 1, 0]
    assert "time.history" in outcome.stderr


def test_one_clear_day_fills_an_empty_one(mra):
    mra("fill", series.stack(steps=[0, 1], changed={1: NOTHING}))
    assert gap_error(load("filled.nc"), 1) < 0.7
    assert coverage(load("filled.nc"), 1) > 0.9


@pytest.mark.parametrize("time", [{"history": [9, 0]}, {"window": [1, 0]}], ids=str)
def test_looking_back_no_later_day_counts(mra, time):
    mra("fill", series.stack(), *DAY_4, "-o", "one.nc", time=time)
    series.stack("other.nc", changed={step: seen(step) + 9 for step in (5, 6, 7)})
    mra("fill", "other.nc", *DAY_4, "-o", "two.nc", time=time)
    xr.testing.assert_equal(load("one.nc"), load("two.nc"))


def test_a_stack_a_folder_a_pattern_and_python_agree(mra):
    mra("fill", series.stack(), "-o", "stacked.nc")
    expected = load("stacked.nc")
    days = ("--from", "2020-01-01", "--to", "2020-01-08")
    for words in ([series.daily()], ["in/{date:%Y%m%d}.nc", *days]):
        mra("fill", *words, compute__workers=1)
        xr.testing.assert_allclose(load("filled.nc"), expected, rtol=1e-5)
    xr.testing.assert_allclose(mra_cli.fill(load("stack.nc").sst).sst, expected.sst, rtol=1e-5)
    mra("fill", "in/{date:%Y%m%d}.nc", *DAY_4)
    xr.testing.assert_allclose(load("filled.nc").sst[0], expected.sst[4], rtol=1e-5)


def test_the_days_go_to_a_cluster(mra, mra_process):
    mra("fill", series.stack(steps=range(4)), "-o", "here.nc")
    mra_process("fill", "stack.nc", compute={"scheduler": "local", "workers": 2})
    xr.testing.assert_allclose(load("filled.nc"), load("here.nc"), rtol=1e-6)


def test_fit_and_predict_give_what_fill_gives(mra):
    mra("init", series.stack(changed={6: NOTHING}))
    mra("fill", "stack.nc", "-o", "direct.nc")
    fitted, direct = mra("fit", "--json").json, load("direct.nc")
    assert fitted["n"] == 7 * 552
    assert len(json.loads(Path("model.json").read_text())["steps"]) == 1
    mra("predict", "--grid", "--samples", 300)
    result = load("filled.nc")
    xr.testing.assert_allclose(result.drop_dims("sample"), direct)
    for step in (4, 6):
        is_gap, draws = result.sst_source[step] == 2, result.sst_sample[:, step]
        ratios = (draws.std("sample") / result.sst_sd[step]).values[is_gap]
        assert ratios.mean() == pytest.approx(1, abs=0.06)
        assert np.abs((draws.mean("sample") - result.sst[step]) / result.sst_sd[step]).max() < 0.3

    Path("points.csv").write_text(f"lon,lat,time\n{files.LON[15]},{files.LAT[12]},2020-01-07\n")
    mra("predict", "--points", "points.csv", "-o", "out.csv")
    (row,) = csv.DictReader(Path("out.csv").read_text().splitlines())
    assert float(row["mean"]) == pytest.approx(float(direct.sst[6, 12, 15]), abs=0.01)
    ring = [[-40.05, 29.95], [-37.05, 29.95], [-37.05, 32.35], [-40.05, 32.35], [-40.05, 29.95]]
    Path("all.json").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    mra("predict", "--areas", "all.json", "-o", "out.csv", "--date", "2020-01-07")
    (row,) = csv.DictReader(Path("out.csv").read_text().splitlines())
    means = result.sst_sample[:, 6].mean(["lat", "lon"])
    assert float(row["mean"]) == pytest.approx(float(direct.sst[6].mean()), abs=0.01)
    assert float(row["sd"]) == pytest.approx(float(means.std()), rel=0.15)


def test_a_series_model_still_serves_a_day_alone_and_a_days_model_stays_without_history(mra):
    mra("init", series.stack())
    mra("fit")
    mra("predict", "--grid", input__files=series.stack("one.nc", [4]))
    assert coverage(load("filled.nc"), 4, 0) > 0.85
    mra("fit", *DAY_4, time__history="off")
    mra("predict", "--grid", *DAY_4)
    mra("fill", "one.nc", "-o", "alone.nc")
    xr.testing.assert_allclose(load("filled.nc"), load("alone.nc"))


@pytest.mark.parametrize("window", [[0, 0], [1, 1]], ids=str)
def test_no_hidden_pixel_reaches_a_validations_model(mra, window):
    """The areal hold-out depends on places alone, so spoiling it must move nothing but scores."""
    from mra_cli.app.jobs.shared import NewFits, started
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


def test_validate_scores_a_wholly_hidden_day_and_writes_its_report(mra):
    mra("init", series.stack(changed={4: NOTHING}))
    series.stack("truth.nc", [4])
    result = mra("validate", "--truth", "truth.nc", *DAY_4, "--json", "--report", "out.html").json
    assert result["scores"]["truth"]["rmspe"] < result["baseline"]["truth"]["rmspe"]
    assert result["scores"]["truth"]["n"] == 552


def test_unrelated_days_teach_that_history_is_worthless(mra):
    truths = np.array([files.sea(seed=seed) for seed in range(8)])
    files.grid(
        "stack.nc", np.where(np.isnan([*map(seen, range(8))]), np.nan, truths), days=range(8)
    )
    errors = []
    for history in ("auto", "off"):
        mra("fill", "stack.nc", time__history=history, covariance__family="exponential")
        errors.append(float(np.sqrt(np.mean((load("filled.nc").sst - truths) ** 2))))
    assert errors[0] < 1.05 * errors[1]


def test_a_copy_of_a_day_under_another_date_does_not_pass_for_agreement(mra):
    outcome = mra("fill", series.stack(changed={5: seen(4)}), *DAY_4)
    assert "2020-01-05 and 2020-01-06 hold the very same pixels" in outcome.stderr
    assert coverage(load("filled.nc"), 4, 0) > 0.85


@pytest.mark.parametrize("days", [np.arange(8) / 24, 15 + 30.44 * np.arange(8)], ids=["h", "month"])
def test_the_span_follows_the_cadence(mra, days):
    mra("fill", series.stack(days=days, changed={4: NOTHING}))
    assert gap_error(load("filled.nc"), 4) < 0.25
    assert load("filled.nc").sst_age[4].min() == pytest.approx(days[1] - days[0], rel=1e-3)


def test_a_stacks_passes_merge_into_days(mra):
    series.stack(days=[0.1, 0.6, 1.1, 1.6, 2.1, 2.6, 3.1, 3.6])
    steps = mra("fill", "stack.nc", "--json", time__step="day").json["steps"]
    assert [(step["time"][:10], step["n"]) for step in steps] == [
        (str(series.day(number)), 1104) for number in range(4)
    ]


def test_swaths_have_a_history_too(mra):
    def field(lon, lat):
        return 20 + np.sin(4 * lon) * np.cos(5 * lat)

    for step in range(5):
        places = files.swath(west=-40 + 0.03 * step)
        values = np.where(np.isnan(seen(step)), np.nan, field(*places) + 0.1 * step)
        files.l2p(f"{step}.nc", values, places, start=86400 * step + 40000, error=0.05, quality=5)
    errors = []
    for history in ("auto", "off"):
        mra("fill", "?.nc", "--date", "1981-01-03", time__history=history)
        result = load("filled.nc").sea_surface_temperature[0] - 273.15
        errors.append(float(np.sqrt(((result - field(result.lon, result.lat) - 0.2) ** 2).mean())))
    assert errors[0] < 0.6 * errors[1]


@pytest.mark.parametrize("history", ["off", "auto"])
def test_yesterdays_analysis_beside_a_window_counts_yesterday_once(mra, history):
    series.daily()
    days = ("--from", "2020-01-01", "--to", "2020-01-08")
    mra("fill", "in/*.nc", "-o", "maps/{date:%Y%m%d}.nc", time__history="off", trend="linear")
    settings = {
        "covariates": {"file": "maps/{date:%Y%m%d}.nc", "variable": "sst", "days_before": 1},
        "time": {"window": [1, 0], "history": history},
        "covariance__family": "exponential",
    }
    outcome = mra("fill", "in/*.nc", "--from", "2020-01-02", *days[2:], "--json", **settings)
    # The first day has no analysis before it, so it cannot inform the second.
    assert [step["n"] for step in outcome.json["steps"]] == [552] + [1104] * 6
    result = load("filled.nc")
    assert np.mean([coverage(result, step, step - 1) for step in range(1, 8)]) > 0.87


def test_an_empty_day_keeps_the_files_own_mask(mra):
    mask = np.ones(series.SHAPE, "i1")
    mask[:4] = 0
    values = {step: np.where(mask, seen(step), np.nan) for step in range(4)} | {2: NOTHING}
    mra("fill", series.stack(steps=range(4), changed=values, more={"mask": (mask, {})}))
    assert (load("filled.nc").sst.notnull() == mask).all()


def test_a_window_does_not_call_a_stack_skipped_for_one_empty_step(mra):
    series.stack(changed={3: NOTHING})
    assert "Skipped" not in mra("fill", "stack.nc", *DAY_4, time__window=[1, 1]).stderr


def test_a_polar_sea_that_is_never_seen_is_as_cold_as_the_last_zone_that_was(mra):
    lon, lat = np.arange(0, 360, 4.0), np.arange(-88, 90, 4.0)
    values = 30 * np.cos(np.radians(lat))[:, None] ** 3 + np.zeros((4, 1, len(lon)))
    values += np.random.default_rng(0).normal(0, 0.2, values.shape)
    values[:, lat > 70] = values[:, (lat > 30)[:, None] & (lon < 200)] = np.nan
    files.grid("globe.nc", values, lon=lon, lat=lat, days=range(4))
    mra("fill", "globe.nc", input__mask="none")
    assert load("filled.nc").sst.sel(lat=slice(72, 90)).max() < 3
