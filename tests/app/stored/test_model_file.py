"""What a model file keeps, and which inputs it serves."""

import json
from pathlib import Path

import numpy as np
import xarray as xr

from tests import files, series
from tests.files import EXPONENTIAL, FIXED, load
from tests.projections import projected
from tests.series import DAY_4, assert_bars_hold


def test_a_model_that_does_not_suit_is_refused(mra):
    mra("init", files.grid("scene.nc"), covariance=FIXED)
    assert "mra fit" in mra("predict", "--grid", expect=3).stderr
    mra("fit")
    assert "transform" in mra("predict", "--grid", input__transform="log", expect=3).stderr
    text = Path("model.json").read_text()
    for old, new, word in (
        ('"format_version": 3', '"format_version": 99', "Upgrade"),
        ('"range": 100', '"range": -100', "range"),
        ("}", "", "damaged"),
    ):
        Path("model.json").write_text(text.replace(old, new))
        assert word in mra("predict", "--grid", expect=3).stderr


def test_a_series_model_still_serves_a_day_alone_and_a_days_model_stays_without_history(mra):
    mra("init", series.stack())
    mra("fit")
    mra("predict", "--grid", input__files=series.stack("one.nc", [4]))
    assert_bars_hold(load("filled.nc"), [4], 0.85)
    mra("fit", *DAY_4, time__history="off")
    mra("predict", "--grid", *DAY_4)
    mra("fill", "one.nc", "-o", "alone.nc")
    xr.testing.assert_allclose(load("filled.nc"), load("alone.nc"))


def test_a_model_keeps_its_surface_and_its_transform(mra):
    projected("a.nc")
    mra("init", "a.nc", **EXPONENTIAL)
    old = {"input__coordinates": "grid", "input__transform": "log"}
    assert mra("fit", "--json", **old).json["parameters"]["range"] > 5000
    mra("predict", "--grid", "-o", "old.nc", **old)
    mra("predict", "--grid")
    np.testing.assert_array_equal(load("filled.nc").sst_upper, load("old.nc").sst_upper)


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
