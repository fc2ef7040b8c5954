"""Filling every step and writing it."""

import json
from pathlib import Path

import numpy as np
import pytest

from tests import files, series
from tests.files import EXPONENTIAL, LAT, LON, cloudy, load, rows_of, sea
from tests.series import NOTHING


def test_fill_recovers_what_a_cloud_hid(mra):
    mra("simulate", "-o", "scene.nc", "--truth", "truth.nc", "--rows", 60, "--columns", 80)
    mra("fill", "scene.nc", "-o", "new/folder/out.nc")
    name = "SIMULATED_L3m_SST_1_sst"
    result, truth, scene = (
        load("new/folder/out.nc"),
        load("truth.nc")[name].values,
        load("scene.nc")[name].values,
    )
    source = result[f"{name}_source"].values
    np.testing.assert_array_equal(
        source, np.where(np.isnan(truth), 0, np.where(np.isnan(scene), 2, 1))
    )
    np.testing.assert_array_equal(np.isnan(result[name]), source == 0)
    errors = ((result[name].values - truth) / result[f"{name}_predictive_sd"].values)[source == 2]
    assert 0.75 < errors.std() < 1.25
    assert result[name].units == "degree_Celsius"
    assert json.loads(result.mra_inputs) == ["scene.nc"]
    assert "range" in json.loads(result.mra_parameters)
    assert [path.name for path in Path("new/folder").iterdir()] == ["out.nc"]


def test_without_history_each_step_is_filled_alone_and_an_empty_one_is_left(mra):
    values = cloudy([sea(seed=1), np.full((24, 30), np.nan), sea(seed=2) + 5])
    mra("init", files.grid("stack.nc", values, days=[0, 1, 3]), time__history="off", **EXPONENTIAL)
    assert len(mra("fit", "--json").json["steps"]) == 2
    assert "2020-01-02" in mra("predict", "--grid").stderr
    result = load("filled.nc")
    np.testing.assert_array_equal(result.time, load("stack.nc").time)
    assert (result.sst_source[1] == 0).all()
    mra("fill", files.grid("last.nc", values[2]), "-o", "alone.nc", **EXPONENTIAL)
    np.testing.assert_allclose(result.sst[2], load("alone.nc").sst, atol=1e-9)
    mra("predict", "--grid", "-o", "day_{date:%d}.nc")
    assert sorted(path.name for path in Path().glob("day_*")) == ["day_01.nc", "day_04.nc"]
    Path("points.csv").write_text(
        f"lon,lat,time\n{LON[12]},{LAT[10]},2020-01-04T15:00\n{LON[12]},{LAT[10]},2020-01-01\n"
    )
    mra("predict", "--points", "points.csv", "-o", "out.csv")
    assert [float(row["mean"]) for row in rows_of("out.csv")] == pytest.approx(
        result.sst.values[[2, 0], 10, 12], abs=0.03
    )


def test_one_model_serves_the_series_and_each_warning_comes_once(mra):
    outcome = mra("fill", series.stack(changed={2: NOTHING, 5: NOTHING}), "--json")
    steps = outcome.json["steps"]
    assert [step["time"][:10] for step in steps] == [str(series.day(k)) for k in range(8)]
    assert [step["n"] for step in steps] == [552 * (k not in (2, 5)) for k in range(8)]
    assert all(step["parameters"] == steps[0]["parameters"] for step in steps)
    assert outcome.stderr.count("has no clear pixel") == outcome.stderr.count("Filling") == 1
    assert "1 more warning" in outcome.stderr
