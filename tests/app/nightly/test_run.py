"""A nightly run: its default day, its status, and what a stop or a full disk leaves."""

import re
import resource
import signal
import subprocess
import sys
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
import xarray as xr
from filelock import FileLock

from tests.files import load
from tests.nights import deliver, night


def test_the_status_lists_the_last_attempt_at_each_day(mra, job):
    assert "no record" in mra("nightly", "--status", expect=3).stderr
    night(mra, 2)
    night(mra, 3)
    night(mra, 3)
    mra("nightly", "--date", "2020-01-09", nightly__catch_up_days=0, expect=3)
    Path(".mra/config/runs/cut_short.json").write_text('{"days": [')
    with FileLock(job / ".mra/config/lock"):
        days = mra("nightly", "--status", "--json").json["days"]
    assert [(day["date"][-2:], day["status"], day.get("n")) for day in days] == [
        ("02", "written", 720),
        ("03", "written", 720),
        ("09", "failed", None),
    ]
    table = mra("nightly", "--status")
    assert re.search(r"2020-01-09 +failed +No file for", table.stdout)
    assert "cut_short.json, which is damaged" in table.stderr


def test_the_default_day_is_yesterday_in_utc(mra, job):
    yesterday = datetime.now(UTC).date() - timedelta(1)
    deliver(job, (yesterday - datetime(2019, 12, 31).date()).days)
    outcome = mra("nightly", "--quiet")
    assert outcome.stdout == outcome.stderr == ""
    assert Path(f"out/{yesterday:%Y%m%d}.nc").exists()


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGKILL])
def test_a_stopped_run_leaves_nothing_broken_and_the_next_gives_the_same_numbers(
    mra_process, job, stop
):
    words = ["nightly", "--from", "2020-01-01", "--to", "2020-01-03"]
    mra_process(*words, output__grid="clean/{date:%Y%m%d}.nc", nightly__state="elsewhere")
    process = subprocess.Popen(
        [sys.executable, "-m", "mra_cli", *words], cwd=job, stderr=subprocess.PIPE, text=True
    )
    while process.poll() is None and not (
        (job / "out/20200101.nc").exists() and list(job.glob("out/.*/partial"))
    ):
        time.sleep(0.001)
    process.send_signal(stop)
    message = process.communicate()[1]
    if stop == signal.SIGTERM:
        assert (process.returncode, "Stopped by SIGTERM" in message) == (1, True)
        assert not list(job.rglob("*partial*"))
    for path in job.glob("out/*.nc"):
        assert load(path).sst.notnull().all()
    mra_process(*words)
    assert not list(job.rglob("*partial*"))
    for path in job.glob("clean/*.nc"):
        xr.testing.assert_equal(load(path), load(job / "out" / path.name))


@pytest.mark.parametrize("room", [0, 2000, 30_000])
def test_a_full_disk_leaves_the_earlier_output(mra_process, job, room):
    def run_out_of_room():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    mra_process("nightly", "--date", "2020-01-02")
    before = (job / "out/20200102.nc").read_bytes()
    outcome = mra_process(
        "nightly",
        "--date",
        "2020-01-02",
        "--force",
        expect=1,
        options={"preexec_fn": run_out_of_room},
    )
    assert "Cannot write" in outcome.stderr
    assert (job / "out/20200102.nc").read_bytes() == before
    assert not list(job.rglob("*partial*"))
