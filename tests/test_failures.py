"""Limits that are met early, and failed runs that say what they changed."""

import errno
import json
import resource
from pathlib import Path

import netCDF4
import numpy as np
import pytest

from mra_cli import limits
from mra_cli.app.jobs import stream
from mra_cli.errors import NumericalError
from mra_cli.readers import screening
from tests import files
from tests.files import FIXED, cloudy, load, sea


def job(days=2):
    for day in range(days):
        files.grid(f"2020010{day + 1}.nc", cloudy([sea(seed=day)]), days=[day])
    settings = {"input": {"files": "{date:%Y%m%d}.nc"}, "output": {"grid": "out/{date:%d}.nc"}}
    Path("config.yaml").write_text(json.dumps(settings | {"covariance": FIXED}))


@pytest.mark.parametrize("samples", [900_000, 500_000_000, 10**23])
def test_too_many_samples_are_refused(mra, samples):
    assert (
        "fewer --samples" in mra("fill", files.grid("a.nc"), "--samples", samples, expect=3).stderr
    )


def test_a_tiny_resolution_is_refused_within_the_ulimit(mra_process, tmp_path):
    files.grid(tmp_path / "a.nc")
    options = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9,) * 2)}
    for step, words in ((0.0004, "GB"), (0.0002, "limit")):
        message = mra_process(
            "fill", "a.nc", "--resolution", step, expect=3, options=options
        ).stderr
        assert "--resolution" in message and words in message


@pytest.mark.parametrize("is_swath", [False, True])
def test_a_vast_empty_file_is_refused_from_its_header(mra, monkeypatch, is_swath):
    with netCDF4.Dataset("a.nc", "w") as file:
        for name in ("lat", "lon"):
            file.createDimension(f"{name}s", 40_000)
        for name in ("lat", "lon", "sst"):
            axes = ("lats", "lons") if is_swath or name == "sst" else (f"{name}s",)
            layer = file.createVariable(name, "f8", axes, chunksizes=[1000] * len(axes))
            if len(axes) == 1:
                layer[:] = np.linspace(-80, 80, 40_000)
    monkeypatch.delattr(screening, "_Block")
    assert "1,600,000,000" in mra("fill", "a.nc", expect=3).stderr


def test_too_many_pixels_are_counted_before_any_is_kept(mra, monkeypatch):
    monkeypatch.setattr(limits, "OBSERVATIONS", 500)
    monkeypatch.setattr("mra_cli.readers.hyperslab._BLOCK_CELLS", 60)
    monkeypatch.delattr(screening._Block, "screen")
    assert "input.region" in mra("inspect", files.grid("a.nc"), expect=3).stderr


def test_a_failed_run_says_which_files_it_replaced(mra, monkeypatch):
    files.grid("a.nc", cloudy([sea(seed=day) for day in range(4)]), days=range(4))
    fill_map = stream.fill_map

    def failing(posterior, *others):
        if posterior.scene.step.label == "2020-01-03":
            raise NumericalError
        return fill_map(posterior, *others)

    monkeypatch.setattr(stream, "fill_map", failing)
    message = mra("fill", "a.nc", "-o", "out/{date:%d}.nc", covariance=FIXED, expect=1).stderr
    assert "already written 2 files" in message and "02.nc" in message
    assert len([*Path("out").iterdir()]) == 2


def test_two_tables_are_replaced_together(mra):
    mra("init", files.grid("a.nc"), covariance=FIXED)
    mra("fit")
    ring = [[-39, 31], [-38, 31], [-38, 32], [-39, 31]]
    Path("area.json").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    Path("folder").mkdir()
    for means, covariance in (("folder", "old.csv"), ("old.csv", "folder")):
        Path("old.csv").write_text("old")
        mra("predict", "--areas", "area.json", "-o", means, "--covariance", covariance, expect=1)
        assert Path("old.csv").read_text() == "old"


def test_a_damaged_state_leaves_a_record(mra):
    job()
    mra("nightly", "--date", "2020-01-01")
    Path(".mra/config/state.json").write_text("{")
    mra("nightly", "--date", "2020-01-02", expect=3)
    last = mra("nightly", "--status", "--json").json["days"][-1]
    assert (last["date"], last["status"], last["exit_code"]) == ("2020-01-02", "failed", 3)


def test_an_output_that_was_cut_short_is_made_again_and_an_edited_one_is_not(mra):
    job()
    mra("nightly", "--date", "2020-01-01")
    with netCDF4.Dataset("out/01.nc", "a") as file:
        file.note = "mine" * 5000
    assert "finished already" in mra("nightly", "--date", "2020-01-01").stderr
    Path("out/01.nc").write_bytes(Path("out/01.nc").read_bytes()[:1000])
    assert "made again" in mra("nightly", "--date", "2020-01-01").stderr
    assert load("out/01.nc").sst.notnull().all()


def test_a_file_system_without_locks(mra, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    job()
    monkeypatch.setattr("fcntl.flock", refuse)
    mra("fill", "20200101.nc", covariance=FIXED)
    assert load("filled.nc").sst.notnull().all()
    assert "nightly.state" in mra("nightly", "--date", "2020-01-01", expect=2).stderr


def test_a_tab_among_spaces_is_blamed_on_its_own_line(mra):
    Path("config.yaml").write_text("input:\n\tfiles: a.nc\n  quality: good\n")
    assert "line 2 is indented with a tab" in mra("fit", expect=2).stderr


def test_a_label_that_looks_like_a_number_stays_as_typed(mra):
    mra("init", files.grid("a.nc"), covariance=FIXED)
    mra("fit")
    Path("points.csv").write_text("name;lon;lat\n1,2;-39,5;30,5\nNorth;-39,4;30,9\n")
    mra("predict", "--points", "points.csv", "-o", "out.csv")
    assert Path("out.csv").read_text().split("\n")[1].startswith('"1,2",-39.5,30.5')
