"""A coarse sensor beside a fine one."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial.distance import cdist

from mra_cli.model.footprints import _missed
from mra_cli.readers.products.footprints import footprint_of
from tests import files, passes
from tests.files import load
from tests.passes import AXES, rms
from tests.problems import lattice, matern


def test_what_a_footprint_misses_is_the_dense_variance():
    places = lattice(61) * 0.4 - 12
    weights = np.exp(-(places**2).sum(axis=1) / (2 * 3.0**2))
    weights = (np.abs(places).sum(axis=1) < 1e-9) - weights / weights.sum()
    dense = weights @ (0.95 * np.exp(-cdist(places, places) / 9.6)) @ weights
    assert _missed(matern(), 3.0, False) == pytest.approx(dense, rel=0.03)


@pytest.mark.parametrize("days", [1, 6])
def test_overlapping_pixels_inform_the_gaps_and_claim_no_detail(mra, days):
    truth = passes.sea(days, memory=0.6)
    passes.stack(passes.seen(truth, error=0, cloud=0.55), "fine.nc")
    coarse = ndimage.gaussian_filter(truth, [0, *45 / 2.355 / np.array([5.56, 4.77])])
    coarse += np.random.default_rng(2).normal(0, 0.05, truth.shape)
    axes = {name: axis[::2] for name, axis in AXES.items()}
    header = {"platform": "GCOM-W1", "sensor": "AMSR2"}
    files.grid(
        "coarse.nc", coarse[:, ::2, ::2], days=np.arange(days) + 0.5, attributes=header, **axes
    )
    found = {}
    for name, entry in (("default", {}), ("points", {"footprint": 0}), ("alone", None)):
        others = [] if entry is None else [{"file": "coarse.nc", "sensor": "microwave"} | entry]
        entries = [{"file": "fine.nc", "sensor": "infrared"}, *others]
        mra("fill", "--like", "fine.nc", input__files=entries)
        result = load("filled.nc")
        is_gap = load("fine.nc").sst.isnull().values
        errors = (result.sst - truth).values
        inside = np.mean((np.abs(errors) < 1.96 * result.sst_sd.values)[is_gap])
        found[name] = rms(errors[is_gap]), inside, rms(errors[~is_gap])
        assert name == "points" or ((result.sst_source.values == 2) == is_gap).all()
    assert found["default"][0] < min(1.03 * found["points"][0], 0.95 * found["alone"][0])
    assert 0.9 < found["default"][1] < 0.99
    assert found["default"][2] < 0.06


def test_the_nightly_job_remembers_which_sensor_is_coarse(mra):
    truth = passes.sea(3)
    for day, values in enumerate(passes.seen(truth, error=0), 1):
        passes.stack(values[None], f"a0{day}.nc", day - 1)
        passes.stack(np.full((1, *passes.SHAPE), 20.0) + day, f"b0{day}.nc", day - 1)
    entries = [{"file": f"{name}{{date:%d}}.nc", "sensor": name} for name in "ab"]
    entries[1]["footprint"] = 45
    Path("config.yaml").write_text(
        json.dumps({"input": {"files": entries}, "output": {"grid": "{date:%d}.nc"}})
    )
    mra("nightly", "--date", "2020-01-03")
    gaps = load("03.nc").sst_source.values[0] == 2
    assert (load("03.nc").sst_age.values[0][gaps] == 2).any()


@pytest.mark.parametrize(
    ("sensor", "width"),
    [
        ("GCOM-W1 AMSR2", 47),
        ("Aqua AMSR-E", 57),
        ("GPM GMI", 25),
        ("Aqua MODIS", None),
        ("atmi", None),
    ],
)
def test_a_radiometer_is_known_by_its_name(sensor, width):
    assert footprint_of(sensor) == width


def test_the_coarse_sensor_may_be_listed_first(mra):
    truth = passes.sea(5)
    passes.stack(passes.seen(truth, error=0), "fine.nc")
    passes.stack(ndimage.gaussian_filter(truth, [0, 3.5, 4]), "coarse.nc")
    entries = [
        {"file": "coarse.nc", "sensor": "a", "footprint": 45},
        {"file": "fine.nc", "sensor": "b"},
    ]
    mra("fill", input__files=entries)
    assert rms(load("filled.nc").sst_analysis - truth) < 0.2
