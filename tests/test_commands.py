"""The commands, on files on disk."""

import csv
import json
import subprocess
import sys
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr

import mra_cli
from mra_cli.model.simulation import gaussian_field
from tests import files
from tests.files import FIXED, LAT, LON, cloudy, load, sea

EXPONENTIAL = {"covariance__family": "exponential"}


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text(encoding="utf-8").splitlines()))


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


def test_the_fit_finds_planted_parameters(mra):
    mra(
        "simulate",
        "-o",
        "s.nc",
        "--rows",
        150,
        "--columns",
        150,
        "--range",
        30,
        "--variance",
        2,
        "--nugget",
        0.2,
        "--smoothness",
        1.5,
    )
    mra("init", "s.nc", covariance__family="matern")
    fit = mra("fit", "--json").json
    for name, planted in {"range": 30, "variance": 2, "nugget": 0.2, "smoothness": 1.5}.items():
        assert abs(fit["parameters"][name] - planted) < 3.5 * fit["standard_errors"][name] < planted


def test_the_least_nugget_is_reached_promptly(mra):
    mra("simulate", "-o", "s.nc", "--nugget", 0, "--smoothness", 0.8, "--rows", 60, "--columns", 60)
    mra("init", "s.nc", **EXPONENTIAL)
    outcome = mra("fit", "--json")
    assert outcome.json["parameters"]["nugget"] < 1e-4
    assert outcome.json["converged"]
    assert outcome.json["evaluations"] < 30


def test_a_fit_that_is_cut_short_says_so(mra, monkeypatch):
    monkeypatch.setattr("mra_cli.learn.search._STEPS", 2)
    mra("init", files.grid("scene.nc"), covariance={"variance": 1e3, "range": 1.5})
    outcome = mra("fit", "--json")
    assert not outcome.json["converged"]
    assert "did not converge" in outcome.stderr


def test_fixed_parameters_are_evaluated_once(mra):
    mra("init", files.grid("scene.nc"), covariance=FIXED)
    block, exact = (
        mra("fit", "--json", approximation__variant=variant).json for variant in ("block", "exact")
    )
    assert block["evaluations"] == 1
    assert block["parameters"]["range"] == 100
    assert block["loglik"] == pytest.approx(exact["loglik"], abs=2)


@pytest.mark.parametrize("scale", [1e18, 1e-6])
def test_the_units_do_not_change_the_fit(mra, scale):
    for name, factor in (("plain", 1), ("scaled", scale)):
        mra(
            "fill",
            files.grid(f"{name}.nc", cloudy(sea()) * factor, "field", units="1"),
            "-o",
            f"{name}_out.nc",
        )
    for layer in ("field", "field_sd"):
        np.testing.assert_allclose(
            load("scaled_out.nc")[layer] / scale, load("plain_out.nc")[layer], rtol=2e-3
        )


def test_runs_repeat_with_any_number_of_workers(mra):
    files.grid(
        "scene.nc",
        cloudy(sea((60, 70))),
        lon=-40 + 0.1 * np.arange(70),
        lat=30 + 0.1 * np.arange(60),
    )
    for workers in (1, 2):
        mra("fill", "scene.nc", "-o", f"{workers}.nc", "--samples", 2, compute__workers=workers)
    xr.testing.assert_equal(load("1.nc"), load("2.nc"))


@pytest.mark.parametrize("clear", [0, 1, 2, 3, 19])
def test_a_few_pixels_are_refused(mra, clear):
    values = np.where(
        np.arange(720).reshape(24, 30) % 37 + 100 * (np.arange(720).reshape(24, 30) >= 37 * clear)
        == 0,
        sea(),
        np.nan,
    )
    assert (
        f"{clear} usable pixels"
        in mra("fill", files.grid("scene.nc", values), "-o", "out.nc", expect=4).stderr
    )
    assert [path.name for path in Path().iterdir()] == ["scene.nc"]


def test_one_clear_row_is_filled_and_a_constant_is_explained(mra):
    values = np.where(np.arange(24)[:, None] == 5, sea(), np.nan)
    mra("fill", files.grid("row.nc", values), "-o", "out.nc")
    assert np.abs(load("out.nc").sst - 20).max() < 5
    assert (
        "constant"
        in mra("fill", files.grid("flat.nc", cloudy(np.full((24, 30), 7.0))), expect=4).stderr
    )


def test_chlorophyll_stays_positive_across_a_front(mra):
    values = cloudy(np.where(np.arange(30) < 14, 0.03, 30) * np.exp((sea() - 20) / 5))
    values[0, 0] = 0
    files.grid("chl.nc", values, "chlor_a", units="mg m-3")
    assert mra("inspect", "chl.nc", "--json").json["dropped"] == {"missing": 56, "not_positive": 1}
    mra("fill", "chl.nc", "-o", "out.nc")
    result = load("out.nc")
    assert (
        (result.chlor_a_lower > 0)
        & (result.chlor_a_lower <= result.chlor_a)
        & (result.chlor_a <= result.chlor_a_upper)
    ).all()
    np.testing.assert_allclose(
        result.chlor_a_lower * result.chlor_a_upper, result.chlor_a**2, rtol=1e-6
    )


def test_land_stays_empty_but_for_what_was_observed_there(mra):
    lon, lat = -11 + 0.1 * np.arange(30), 38.8 + 0.1 * np.arange(24)  # off Portugal
    values = np.where(lon < -9.6, cloudy(sea()), np.nan)
    values[3, 25] = 21
    mra(
        "fill",
        files.grid("coast.nc", values, lon=lon, lat=lat),
        "-o",
        "out.nc",
        output__keep_observed=True,
    )
    result = load("out.nc")
    assert (result.sst_source[3, 25], result.sst[3, 25]) == (1, 21)
    assert result.sst[4:15, 24:].isnull().all()
    assert (result.sst_source[8:15, 10:14] == 2).all()
    np.testing.assert_array_equal(
        result.sst.values[np.isfinite(values)], values[np.isfinite(values)]
    )


def test_a_mask_file_limits_the_fill(mra):
    files.grid("mask.nc", (np.indices((24, 30))[1] < 14).astype("i1"), "mask")
    mra(
        "fill",
        files.grid("scene.nc"),
        "-o",
        "out.nc",
        input__mask={"file": "mask.nc"},
        covariance=FIXED,
    )
    np.testing.assert_array_equal(
        load("out.nc").sst_source[10, 9:19], [1, 2, 2, 2, 2, 0, 0, 0, 0, 1]
    )


def test_no_packing_is_inherited(mra):
    values = np.broadcast_to(10 + 0.38 * np.arange(30), (24, 30)) + (sea() - 20) / 1000
    raw, packing = files.pack(np.where(values < 19.9, values, np.nan), 10 / 65000, 15)
    files.grid("tight.nc", raw, valid_min=np.int16(-32500), valid_max=np.int16(32500), **packing)
    mra("fill", "tight.nc", "-o", "out.nc")
    with netCDF4.Dataset("out.nc") as dataset:
        assert dataset["sst"][:].max() == pytest.approx(21.02, abs=0.01)
        assert 0 < dataset["sst_sd"][:, -1].min() < 0.003
        assert not {"scale_factor", "valid_min", "valid_max"} & set(dataset["sst"].ncattrs())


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


def test_other_grids(mra):
    mra("init", files.grid("scene.nc"), covariance=FIXED)
    mra("fit")
    mra("predict", "--grid")
    mra(
        "predict",
        "--grid",
        "--like",
        files.write("like.nc", files.axes(LON[::2] + 360, LAT[::-3])),
        "-o",
        "like_out.nc",
    )
    np.testing.assert_allclose(load("like_out.nc").sst, load("filled.nc").sst[::-3, ::2], atol=0.03)
    mra("predict", "--grid", "--resolution", 0.25, "-o", "coarse.nc")
    np.testing.assert_allclose(np.diff(load("coarse.nc").lon), 0.25)
    assert "limit" in mra("predict", "--grid", "--resolution", 1e-7, expect=3).stderr


def test_points_on_a_line_and_in_a_plane(mra):
    x, y = np.random.default_rng(0).uniform(0, 10, (2, 300))
    mra("fill", files.table("line.csv", "x,height", x, np.sin(x) + y / 100), "-o", "line.nc")
    np.testing.assert_allclose(load("line.nc").height, np.sin(load("line.nc").x) + 0.05, atol=0.1)
    mra(
        "fill",
        files.table("plane.csv", "x,y,height,error", x, y, np.sin(x / 2) + y, 0 * x + 0.01),
        "-o",
        "plane.nc",
    )
    result = load("plane.nc")
    assert np.abs(result.height - np.sin(result.x / 2) - result.y).mean() < 0.05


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


def test_scores_against_a_truth_are_those_of_the_map(mra):
    mra("init", files.grid("scene.nc"), covariance=FIXED)
    scores = mra(
        "validate",
        "--truth",
        files.grid("truth.nc", sea() + 273.15, "other_name", units="K"),
        "--json",
    ).json["scores"]["truth"]
    mra("fill", "scene.nc", "--config", "config.yaml")
    errors = (load("filled.nc").sst.values - sea())[8:15, 10:18]
    assert (scores["n"], scores["rmspe"]) == (
        56,
        pytest.approx(np.sqrt(np.mean(errors**2)), rel=0.02),
    )


def test_configurations_in_other_units_are_not_scored_on_one_truth(mra):
    mra("init", files.grid("celsius.nc"), "-o", "a.yaml", covariance=FIXED)
    kelvin = files.grid("kelvin.nc", files.cloudy(sea()) + 273.15, units="K")
    mra("init", kelvin, "-o", "b.yaml", covariance=FIXED)
    truth = files.grid("truth.nc", sea())
    assert "other data" in mra("validate", "a.yaml", "b.yaml", "--truth", truth, expect=2).stderr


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


def test_a_grid_is_written_over_neither_the_model_nor_its_pattern(mra):
    mra("init", files.grid("scene.nc"), covariance=FIXED)
    mra("fit")
    assert "would be lost" in mra("predict", "--grid", "-o", "model.json", expect=2).stderr
    like = files.grid("like.nc")
    assert "would be lost" in mra("predict", "--grid", "--like", like, "-o", like, expect=2).stderr


@pytest.mark.parametrize("suffix", ["png", "pdf"])
def test_plot(mra, suffix):
    mra("fill", files.grid("scene.nc", long_name=r"$\broken{ <b>"), covariance=FIXED)
    mra("plot", "filled.nc", "-o", f"map.{suffix}")
    assert Path(f"map.{suffix}").read_bytes()[1:4].decode().lower() == suffix


def test_a_failed_run_leaves_the_earlier_output(mra):
    Path("out.nc").write_text("yesterday")
    mra("fill", files.grid("scene.nc"), "-o", "out.nc", input__region=[0, 1, 0, 1], expect=4)
    mra("fill", "missing.nc", "-o", "out.nc", expect=3)
    mra("fill", "scene.nc", "-o", "out.nc", trend="cubic", expect=2)
    assert "also an input" in mra("fill", "scene.nc", "-o", "scene.nc", expect=2).stderr
    assert "Cannot write" in mra("fill", "scene.nc", "-o", "out.nc/below.nc", expect=1).stderr
    assert (
        "compute.memory"
        in mra("fill", "scene.nc", "-o", "out.nc", compute__memory="50MB", expect=3).stderr
    )
    assert Path("out.nc").read_text() == "yesterday"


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


def test_python_gives_what_the_command_gives(mra):
    mra("fill", files.grid("scene.nc", cloudy([sea()]), days=[3]), trend="constant")
    array = load("scene.nc").sst.transpose("lon", "time", "lat")
    result = mra_cli.fill(array, trend="constant", samples=2)
    assert result.sst.dims == array.dims
    assert result.sizes["sample"] == 2
    xr.testing.assert_allclose(
        result.sst_sd.transpose("time", "lat", "lon"), load("filled.nc").sst_sd
    )
    with pytest.raises(mra_cli.MraError, match="trend"):
        mra_cli.fill(array, trnd="constant")
    assert mra_cli.fill(xr.DataArray(cloudy(sea()), dims=("y", "x"))).value.notnull().all()


def test_help_loads_nothing_heavy():
    code = "import sys, mra_cli.cli.main; print({'numpy', 'numba', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_process_prints_plain_lines_and_json_alone(mra_process, tmp_path):
    files.grid(tmp_path / "scene.nc")
    outcome = mra_process("fill", "scene.nc", "--json")
    assert outcome.json["outputs"] == [str(tmp_path / "filled.nc")]
    assert "Filling 720 cells" in outcome.stderr
    assert "\x1b" not in outcome.stderr
    assert mra_process("--version").stdout == f"mra {mra_cli.__version__}\n"


def test_an_empty_attribute_is_not_set_and_a_date_is_text(mra):
    Path("config.yaml").write_text(
        "output:\n  attributes:\n    institution:\n    made: 2024-08-01\n"
    )
    mra("fill", files.grid("scene.nc"), "--config", "config.yaml", covariance=FIXED)
    attributes = load("filled.nc").attrs
    assert "institution" not in attributes and attributes["made"] == "2024-08-01"


def test_two_scales_are_named_by_their_ranges_and_still_give_their_likelihood(mra):
    random, shape = np.random.default_rng(0), (60, 60)
    values = gaussian_field(shape, (0.4, 0.4), 1.5, random) + 3 * gaussian_field(
        shape, (0.03, 0.03), 0.5, random
    )
    files.grid("scene.nc", 15 + values, lon=np.arange(60) / 11.1 - 30, lat=np.arange(60) / 11.1)
    mra("init", "scene.nc", covariance={"family": "two_scale", "local_variance": False})
    fit = mra("fit", "--json", covariance={"range": 300, "large_range": 25}).json
    found = fit["parameters"]
    assert found["range"] < found["large_range"] and found["smoothness"] == 1.5
    again = mra("fit", "--json", covariance=found | {"fixed": "all"}).json
    assert again["loglik"] == pytest.approx(fit["loglik"], abs=2)


def test_slips_that_would_pass_unnoticed_are_named(mra):
    files.grid("logs.nc", files.sea() - 20, "chlor_a", units="mg m-3")
    assert "logarithms already" in mra("fill", "logs.nc", covariance=FIXED).stderr
    files.grid("hours.nc", np.array([files.sea(seed=k) for k in range(2)]), days=[0.25, 0.5])
    said = mra("fill", "hours.nc", "--date", "2020-01-01", covariance=FIXED).stderr
    assert "2 steps of 2020-01-01 are pooled" in said
    assert "--config" in mra("fill", "config.yaml", expect=2).stderr
