"""The nightly state: its lock, its earlier format, and damage to it."""

import errno
import json
import os
import subprocess
from pathlib import Path

import netCDF4
import pytest
from filelock import FileLock

from tests import series
from tests.files import FIXED, load
from tests.nights import night_of_step, output_of_step, write_job


def test_a_second_run_is_turned_away_and_a_reader_is_not_in_the_way(mra_process, job):
    bare = {"options": {"env": {}, "stdin": subprocess.DEVNULL}}
    mra_process("nightly", "--date", "2020-01-02", **bare)
    with FileLock(job / ".mra/config/lock"):
        mra_process("nightly", "--date", "2020-01-03", expect=5)
    with netCDF4.Dataset(job / "out/20200102.nc") as reader:
        mra_process("nightly", "--date", "2020-01-02", "--force", **bare)
        assert reader["sst"][:].count() == 720


def test_a_damaged_state_leaves_a_record(mra):
    write_job()
    mra("nightly", "--date", "2020-01-01")
    Path(".mra/config/state.json").write_text("{")
    mra("nightly", "--date", "2020-01-02", expect=3)
    last = mra("nightly", "--status", "--json").json["days"][-1]
    assert (last["date"], last["status"], last["exit_code"]) == ("2020-01-02", "failed", 3)


def test_a_file_system_without_locks(mra, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    write_job()
    monkeypatch.setattr("fcntl.flock", refuse)
    mra("fill", "20200101.nc", covariance=FIXED)
    assert load("filled.nc").sst.notnull().all()
    assert "nightly.state" in mra("nightly", "--date", "2020-01-01", expect=2).stderr


@pytest.mark.usefixtures("history_job")
def test_a_state_of_format_1_redoes_no_day_and_keeps_its_model_until_it_is_due(mra):
    series.daily(steps=range(6))
    mra("nightly", "--from", "2020-01-01", "--to", "2020-01-03", time__history="off")
    path = Path(".mra/config/state.json")
    state = json.loads(path.read_text()) | {"format_version": 1}
    default = json.loads(json.dumps(state))
    mra("nightly", "--date", "2020-01-01", nightly__state="default")
    digests = json.loads(Path("default/state.json").read_text())
    for outcome in state["days"].values():
        outcome |= {"settings": digests["days"]["2020-01-01"]["settings"]}
        del outcome["marks"], outcome["had_own"]
    state["good_fit"]["settings"] = digests["good_fit"]["settings"]
    del state["good_fit"]["history_days"]
    path.write_text(json.dumps(state))
    Path("in/20200102.nc").unlink()
    os.utime("in/20200103.nc", (0, 0))
    assert night_of_step(mra, 2)[2]["status"] == "skipped"
    entries = night_of_step(mra, 3, nightly__drift=9)
    assert list(entries) == [3]
    assert entries[3]["parameters"] == default["good_fit"]["fit"]["parameters"]
    assert "sst_age" not in output_of_step(3)
    assert night_of_step(mra, 4, nightly__refit_days=1)[4]["history_days"] == 3
