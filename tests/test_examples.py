"""The example configurations, the taper's commands, area means and draws."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from tests import files
from tests.conftest import ROOT
from tests.files import FIXED, LAT, LON, cloudy, load, sea

EXAMPLES = sorted(path.stem for path in (ROOT / "configs").glob("*.yaml") if path.stem != "nightly")


@pytest.fixture
def project(tmp_path):
    for folder in ("configs", "sample_data"):
        shutil.copytree(ROOT / folder, tmp_path / folder)


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_runs(mra, project, name):
    # Its wide tapers take minutes on the whole scene.
    crop = {"input__region": [-19, -16, 28, 31]} if name == "full_scale_taper" else {}
    assert mra("fit", f"configs/{name}.yaml", "--json", **crop).json["converged"]
    mra("predict", f"configs/{name}.yaml", "--grid", **crop)
    values, sd, _, source = load(f"output/{name}.nc").data_vars.values()
    np.testing.assert_array_equal(values.notnull(), source > 0)
    assert sd.where(source == 2).median() > 1.2 * sd.where(source == 1).median()


def test_the_line_example_is_exact(mra, project):
    block, exact = (
        mra("fit", "configs/exact_line.yaml", "--json", approximation__variant=variant).json
        for variant in ("block", "exact")
    )
    assert block["loglik"] == pytest.approx(exact["loglik"], abs=1e-3)


@pytest.mark.parametrize("variant", ["block", "taper"])
def test_without_noise_the_fill_passes_through_the_data(mra, project, variant):
    mra("fit", "configs/no_noise.yaml", approximation__variant=variant)
    mra(
        "predict",
        "configs/no_noise.yaml",
        "--points",
        "sample_data/simulated_line.csv",
        "-o",
        "out.csv",
        approximation__variant=variant,
    )
    _, value, mean, sd, _ = np.loadtxt("out.csv", delimiter=",", skiprows=1).T
    np.testing.assert_allclose(mean, value, atol=1e-5)
    assert sd.max() < 1e-3


@pytest.mark.parametrize("variant", ["block", "taper"])
def test_knots_come_from_a_file(mra, variant):
    lon, lat = (part.ravel() for part in np.meshgrid(LON[1::3], LAT[1::3]))
    files.table("knots.csv", "lon,lat,level", lon, lat, np.arange(80) % 7 > 0)
    files.table(
        "twice.csv",
        "lon,lat,level",
        np.tile(lon, 2),
        np.tile(lat, 2),
        np.append(np.arange(80) % 7 > 0, [1] * 80),
    )
    mra(
        "init",
        files.grid("scene.nc"),
        covariance=FIXED,
        approximation={"variant": variant, "remainder": False},
    )
    logliks = [
        mra("fit", "--json", approximation__knots=knots).json["loglik"]
        for knots in ({"file": "knots.csv"}, {"file": "twice.csv"}, "auto")
    ]
    assert logliks[0] == pytest.approx(logliks[1], rel=1e-9)
    assert abs(logliks[0] - logliks[2]) > 10


def test_the_taper_takes_two_scales_and_a_local_variance(mra):
    mra(
        "fill",
        files.grid("scene.nc"),
        covariance__family="two_scale",
        approximation={"variant": "taper", "accuracy": "fast"},
    )
    result = load("filled.nc")
    assert np.abs((result.sst - sea()) / result.sst_predictive_sd).max() < 4


def box(name, west, east, south, north):
    ring = [[west, south], [east, south], [east, north], [west, north], [west, south]]
    return {
        "type": "Feature",
        "properties": {"Name": name},
        "geometry": {"type": "Polygon", "coordinates": [ring]},
    }


def areas(mra, *features, encoding="utf-8", **settings):
    Path("areas.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False),
        encoding,
    )
    mra(
        "predict",
        "--areas",
        "areas.geojson",
        "-o",
        "areas.csv",
        "--covariance",
        "covariance.csv",
        **settings,
    )
    return [
        list(csv.reader(Path(name).read_text("utf-8").splitlines()))[1:]
        for name in ("areas.csv", "covariance.csv")
    ]


CLOUD, EDGE = (
    box("=Golfe é", -39.05, -38.25, 30.75, 31.45),
    box("edge", 321.25, 322.05, 30.75, 31.45),
)


@pytest.mark.parametrize("variant", ["block", "taper"])
def test_area_means_and_draws_agree_with_the_exact_solver(mra, variant):
    mra("init", files.grid("scene.nc"), covariance=FIXED)
    mra("fit")
    exact, exact_covariance = areas(mra, CLOUD, EDGE, approximation__variant="exact")
    rows, covariance = areas(mra, CLOUD, EDGE, encoding="utf-16", approximation__variant=variant)
    assert [row[0] for row in rows] == ["'=Golfe é", "edge"]
    (means, sds), (exact_means, exact_sds) = (
        np.array(table)[:, 1:].astype(float).T for table in (rows, exact)
    )
    assert (np.abs(means - exact_means) < 0.3 * exact_sds).all()
    np.testing.assert_allclose(sds, exact_sds, rtol=0.08)
    assert float(covariance[0][2]) == pytest.approx(float(exact_covariance[0][2]), rel=0.15)
    mra("predict", "--grid", "--samples", 400, approximation__variant=variant)
    drawn = load("filled.nc").sst_sample[:, 8:15, 10:18].mean(("lat", "lon"))
    assert abs(drawn.mean() - means[0]) < 0.2 * sds[0]
    assert drawn.std() == pytest.approx(sds[0], rel=0.12)


def test_areas_are_weighted_by_cell_area_in_the_inputs_units(mra):
    lon, lat = np.arange(165.5, 195), np.arange(50.5, 74)
    mra(
        "init",
        files.grid("scene.nc", np.exp(sea() - 20), "dust", lon, lat),
        covariance=FIXED | {"nugget": 0},
        input__transform="log",
    )
    mra("fit")
    (across, half, outside), _ = areas(
        mra,
        box("across", 170, -170, 50, 74),
        box("half", 165, 166.5, 50, 51),
        box("outside", 0, 1, 0, 1),
    )
    values = np.exp(sea() - 20)
    assert float(across[1]) == pytest.approx(
        np.average(values[:, 5:25].mean(axis=1), weights=np.cos(np.radians(lat))), rel=1e-4
    )
    assert float(half[1]) == pytest.approx((2 * values[0, 0] + values[0, 1]) / 3, rel=1e-4)
    assert outside == ["outside", "", ""]


@pytest.mark.parametrize(
    ("content", "word"),
    [
        ("{", "not valid"),
        ('{"type": "Point", "coordinates": [0, 0]}', "Polygon"),
        (json.dumps(box("a", 5e5, 6e5, 4e6, 5e6)), "WGS 84"),
    ],
)
def test_bad_areas_are_named(mra, content, word):
    mra("init", files.grid("scene.nc", cloudy(sea())))
    mra("fit")
    Path("areas.geojson").write_text(content)
    assert word in mra("predict", "--areas", "areas.geojson", "-o", "out.csv", expect=3).stderr
