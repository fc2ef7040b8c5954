"""`--resume`: an interrupted run ends with the numbers of an unbroken one."""

import json
import subprocess
import sys
from itertools import count
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from mra_cli.app.modelling import Modeller
from tests import files, series
from tests.app.jobs.test_areas import box
from tests.files import LAT, LON, load

SETTINGS = {"input": {"files": "stack.nc"}, "covariance": {"family": "exponential"}}


@pytest.fixture(autouse=True)
def _job(mra):
    series.stack(steps=range(6))
    Path("config.yaml").write_text(json.dumps(SETTINGS | {"compute": {"workers": 1}}))


@pytest.fixture
def run(mra, monkeypatch):
    """Run a command, perhaps with an interrupt after so many maps. Also count its maps."""
    condition = Modeller.condition

    def run(*words, stop=None):
        made = count()

        def counting(*arguments):
            if next(made) == stop:
                raise KeyboardInterrupt
            return condition(*arguments)

        monkeypatch.setattr(Modeller, "condition", counting)
        return mra(*words, expect=0 if stop is None else 1).stderr, next(made)

    return run


@pytest.mark.parametrize(
    ("words", "remade"),
    [(["-o", "out/all.nc", "--samples", 2], 3), (["-o", "out/{date:%d}.nc", "--mean-over", 2], 4)],
)
def test_a_fill_goes_on_where_it_stopped(run, words, remade):
    words = "fill", "--config", "config.yaml", *words
    run(*words)
    expected = {path: load(path) for path in Path("out").iterdir()}
    Path("out").rename("unbroken")
    assert "--resume" in run(*words, stop=3)[0]
    assert "left work to resume" in run(*words, stop=1)[0]
    assert run(*words, "--resume")[1] == remade
    assert set(Path("out").iterdir()) == set(expected)
    for path, layers in expected.items():
        xr.testing.assert_equal(load(path), layers)
        assert load(path).mra_parameters == layers.mra_parameters


def test_tables_go_on_too_unless_a_part_is_torn_or_an_input_is_new(mra, run):
    mra("fit")
    files.table("points.csv", "lon,lat", LON[[3, 9]], LAT[[4, 8]])
    area = box("bay", LON[3], LON[9], LAT[4], LAT[8])
    Path("a.json").write_text(json.dumps({"type": "FeatureCollection", "features": [area]}))
    for what in (["--points", "points.csv"], ["--areas", "a.json", "--covariance", "c.csv"]):
        words = "predict", *what, "-o", "out.csv"
        run(*words)
        expected = Path("out.csv").read_text()
        run(*words, stop=4)
        (torn,) = Path(".mra").rglob("3.npz")
        torn.write_bytes(torn.read_bytes()[:-40])
        assert run(*words, "--resume")[1] == 3 and Path("out.csv").read_text() == expected
    run(*words, stop=4)
    series.stack(steps=range(6), changed={0: series.seen(0) + 0.1})
    messages, made = run(*words, "--resume")
    assert "have changed" in messages and made == 6 and not Path(".mra").exists()


def test_a_killed_fill_to_one_file_is_resumed(mra):
    series.stack(steps=range(25))
    words = ["fill", "--config", "config.yaml", "--set", "time.history=3"]
    with subprocess.Popen([sys.executable, "-m", "mra_cli", *words, "-q"]) as job:
        while job.poll() is None and not any(Path().glob(".mra/resume/*/*-5.npz")):
            pass
        job.kill()
    assert not Path("filled.nc").exists()
    assert "Going on" in mra(*words, "--resume").stderr
    assert max(series.gap_error(load("filled.nc"), step) for step in range(25)) < 0.4
    assert sorted(path.name for path in Path().iterdir()) == [
        "config.yaml",
        "filled.nc",
        "stack.nc",
    ]


def test_a_new_file_of_flags_starts_the_run_again(run):
    def write_flags(day, bad_rows):
        flags = np.broadcast_to(np.arange(24)[:, None] < bad_rows, (24, 30)).astype("i1")
        files.grid(f"qc_2020010{day}.nc", flags, "qc", units="")

    for day in range(1, 7):
        write_flags(day, 1)
    flag = "input.flag={file: 'qc_{date:%Y%m%d}.nc'}"
    words = "fill", "--config", "config.yaml", "--set", flag
    run(*words, stop=4)
    write_flags(1, 5)
    assert "have changed" in run(*words, "--resume")[0]
