"""The commands agree with each other, start quickly, and name a user's slips."""

import csv
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from tests import files, series
from tests.files import FIXED, LAT, LON, load, rows_of
from tests.series import NOTHING


def test_the_stages_give_what_fill_gives(mra):
    files.grid("scene.nc", lat=LAT[::-1])
    mra("init", "scene.nc")
    mra("init", "scene.nc", expect=2)
    summary = mra("fit", "--json").json
    assert summary["n"] == 664
    assert summary["converged"]
    assert set(summary["seconds"]) == {"read", "plan", "optimise"}
    mra("predict", "--grid")
    mra("fill", "scene.nc", "-o", "direct.nc")
    xr.testing.assert_equal(load("filled.nc"), load("direct.nc"))
    np.testing.assert_array_equal(load("filled.nc").lat, LAT[::-1])
    Path("points.csv").write_text(
        f"name;Latitude;Longitude\n=1+1;{LAT[-11]};{LON[12]}\nb;{LAT[-1]};{LON[0]}\n".replace(
            ".", ","
        )
    )
    mra("predict", "--points", "points.csv", "-o", "out.csv")
    first, second = rows_of("out.csv")
    assert list(first) == ["name", "Latitude", "Longitude", "mean", "sd", "predictive_sd"]
    assert (first["name"], float(first["Latitude"])) == ("'=1+1", LAT[-11])
    for row, cell in ((first, (10, 12)), (second, (0, 0))):
        assert float(row["mean"]) == pytest.approx(load("filled.nc").sst.values[cell], abs=0.02)
        assert float(row["sd"]) == pytest.approx(load("filled.nc").sst_sd.values[cell], abs=0.01)


def test_help_loads_nothing_heavy():
    code = "import sys, mra_cli.cli.main; print({'numpy', 'numba', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_slips_that_would_pass_unnoticed_are_named(mra):
    files.grid("logs.nc", files.sea() - 20, "chlor_a", units="mg m-3")
    assert "logarithms already" in mra("fill", "logs.nc", covariance=FIXED).stderr
    files.grid("hours.nc", np.array([files.sea(seed=k) for k in range(2)]), days=[0.25, 0.5])
    said = mra("fill", "hours.nc", "--date", "2020-01-01", covariance=FIXED).stderr
    assert "2 steps of 2020-01-01 are pooled" in said
    assert "--config" in mra("fill", "config.yaml", expect=2).stderr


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


@pytest.mark.parametrize(
    "words",
    [
        "predict --areas a.json -o same.csv --covariance ./same.csv",
        "simulate -o same.nc --truth same.nc",
        "simulate -o same.nc --buoy same.nc",
    ],
)
def test_two_outputs_may_not_share_a_name(mra, words):
    assert "name one file" in mra(*words.split(), expect=2).stderr and not any(Path().iterdir())


def test_a_dated_model_file_is_not_written_over(mra):
    mra("init", files.grid("a.nc", days=[0.5]), output__model="{date:%Y}.json", covariance=FIXED)
    mra("fit")
    Path("p.csv").write_text(f"lon,lat\n{files.LON[3]},{files.LAT[3]}\n")
    for words in (["--points", "p.csv"], ["--grid"]):
        assert "would be lost" in mra("predict", *words, "-o", "2020.json", expect=2).stderr
