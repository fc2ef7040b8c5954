"""Space and time, the nightly run, and the Level-4 file."""

import json
import re
import resource
import shutil
import signal
import subprocess
import sys
import time
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr
from compliance_checker.runner import CheckSuite, ComplianceChecker
from filelock import FileLock

from tests import files
from tests.conftest import ROOT
from tests.files import FIXED, cloudy, load, sea
from tests.problems import drawn, gap, lattice, matern

CONFIG = """
input: {files: 'in/{date:%Y%m%d}*.nc'}
covariance: {family: exponential}
time: {window: [1, 0], history: off}
output: {grid: 'out/{date:%Y%m%d}.nc'}
"""


def truth(day):
    return sea(noise=0) + (sea(seed=10 + day) - 20) / 5 + 0.3 * (day % 2)


def deliver(folder, day, values=None, suffix=""):
    (folder / "in").mkdir(exist_ok=True)
    name = f"{datetime(2020, 1, 1) + timedelta(day - 1):%Y%m%d}{suffix}.nc"
    return files.grid(
        folder / "in" / name, np.array([truth(day) if values is None else values]), days=[day - 1]
    )


@pytest.fixture
def job(tmp_path):
    (tmp_path / "config.yaml").write_text(CONFIG)
    for day in (1, 2, 3):
        deliver(tmp_path, day)
    return tmp_path


def night(mra, day, *more, **settings):
    days = mra("nightly", "--date", f"2020-01-{day:02}", "--json", *more, **settings).json["days"]
    return {int(entry["date"][-2:]): entry for entry in days}


def test_the_block_solver_is_near_the_exact_one_in_space_and_time():
    covariance = replace(matern(), components=(replace(matern().components[0], decay=0.4),))
    problem = drawn(
        np.tile(lattice(24), (3, 1)), covariance, days=np.repeat([-3.0, -1, 0], 576), draws=50
    )
    assert 0 < gap(problem, covariance) < 0.005


def test_the_days_before_see_under_todays_cloud_in_a_stack_as_in_daily_files(mra, tmp_path):
    days = {1: truth(1), 3: truth(3), 4: cloudy(truth(4))}
    files.grid("stack.nc", np.array(list(days.values())), days=[0, 2, 3])
    for day, values in days.items():
        deliver(tmp_path, day, values)
    options = ("--date", "2020-01-04", "--set", "covariance.family=exponential")
    options += ("--set", "time.history=off")
    mra("fill", "stack.nc", "-o", "alone.nc", *options)
    mra("fill", "stack.nc", "-o", "stack_out.nc", *options, time__window=[3, 0])
    mra("fill", "in/{date:%Y%m%d}.nc", "-o", "daily.nc", *options, time__window=[3, 0])
    alone, together = (
        np.abs(load(name).sst[0] - truth(4))[8:15, 10:18].mean()
        for name in ("alone.nc", "daily.nc")
    )
    assert together < 0.7 * alone
    xr.testing.assert_allclose(load("stack_out.nc"), load("daily.nc"))


def test_a_day_with_no_pixel_is_filled_with_wider_error_bars(mra, job):
    deliver(job, 3, cloudy(truth(3)))
    deliver(job, 4, np.full((24, 30), np.nan))
    night(mra, 3, time__window=[2, 0])
    assert night(mra, 4, time__window=[2, 0])[4]["fit"] == "thin"
    before, empty = load("out/20200103.nc"), load("out/20200104.nc")
    assert (empty.sst_source == 2).all()
    assert empty.sst_sd.min() > before.sst_sd.max()
    assert (np.abs(empty.sst[0] - truth(4)) < 1.96 * empty.sst_predictive_sd[0]).mean() > 0.9
    assert "last good parameters, of 2020-01-03" in empty.comment
    assert "no clear pixel" in empty.comment


def test_a_day_with_no_file_is_named_and_can_be_made_to_fail(mra, job):
    night(mra, 3)
    refused = mra("nightly", "--date", "2020-01-04", nightly__fill_missing_days=False, expect=3)
    assert "No file for 2020-01-04" in refused.stderr
    assert not Path("out/20200104.nc").exists()
    assert "2020-01-04 has no file" in night(mra, 4)[4]["warnings"][-1]
    assert "2020-01-04 has no file" in load("out/20200104.nc").comment


def test_yesterdays_table_does_not_pass_for_todays(mra, job):
    rows = [f"{x},{y},2020-01-01T10:00,{np.sin(x) + y}" for x in range(8) for y in range(8)]
    Path("in/20200101.csv").write_text("\n".join(["lon,lat,time,value", *rows]))
    settings = {"input__files": "in/{date:%Y%m%d}.csv", "nightly__fill_missing_days": False}
    assert "No file for" in mra("nightly", "--date", "2020-01-02", expect=3, **settings).stderr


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


def test_finished_days_are_skipped_and_missed_or_changed_ones_are_done(mra, job):
    assert night(mra, 1)[1]["fit"] == "first"
    assert night(mra, 1)[1]["status"] == "skipped"
    caught_up = night(mra, 3)
    assert [(day, entry["status"]) for day, entry in caught_up.items()] == [
        (2, "written"),
        (3, "written"),
    ]
    assert caught_up[3]["fit"] == "kept"
    assert caught_up[3]["forecast"]["rmspe"] < 0.6
    deliver(job, 3, cloudy(truth(3) + 0.01), "_late")
    deliver(job, 4)
    assert {day: entry["n"] for day, entry in night(mra, 4).items()} == {3: 720 + 664, 4: 720}
    assert night(mra, 4, compute__workers=1)[4]["status"] == "skipped"
    assert list(night(mra, 4, output__keep_observed=True)) == [4]
    Path("out/20200104.nc").unlink()
    assert night(mra, 4, output__keep_observed=True)[4]["status"] == "written"
    assert len(list(Path(".mra/config/runs").iterdir())) == 7
    assert sorted(path.name for path in Path("out").iterdir()) == [
        f"2020010{day}.nc" for day in (1, 2, 3, 4)
    ]


def test_a_refit_comes_on_schedule_or_on_drift_and_a_failed_one_falls_back(mra, job):
    options = {"time__window": [0, 0], "nightly__refit_days": 2}
    deliver(job, 4, 3 * truth(4) - 40)
    deliver(job, 5, np.full((24, 30), 20.0))
    days = mra("nightly", "--from", "2020-01-01", "--to", "2020-01-05", "--json", **options).json[
        "days"
    ]
    assert [entry["fit"] for entry in days] == ["first", "kept", "scheduled", "drift", "failed"]
    assert days[4]["parameters"] == days[3]["parameters"] != days[2]["parameters"]
    assert days[1]["forecast"]["from"] == "previous output"


def test_the_default_day_is_yesterday_in_utc(mra, job):
    yesterday = datetime.now(UTC).date() - timedelta(1)
    deliver(job, (yesterday - datetime(2019, 12, 31).date()).days)
    outcome = mra("nightly", "--quiet")
    assert outcome.stdout == outcome.stderr == ""
    assert Path(f"out/{yesterday:%Y%m%d}.nc").exists()


def test_a_damaged_file_is_named_and_does_not_spoil_the_next_night(mra, job):
    whole = Path("in/20200102.nc").read_bytes()
    night(mra, 1)
    Path("in/20200102.nc").write_bytes(whole[:3000])
    outcome = mra("nightly", "--date", "2020-01-02", "--json", expect=3)
    assert "20200102.nc is damaged" in outcome.stderr
    assert outcome.json["exit_code"] == 3
    assert not Path("out/20200102.nc").exists()
    assert "20200102.nc was damaged" in night(mra, 3)[3]["warnings"][-1]
    Path("in/20200102.nc").write_bytes(whole)
    assert [entry["status"] for entry in night(mra, 3).values()] == ["written", "written"]
    assert "No file" in mra("nightly", "--date", "2020-01-20", expect=3).stderr


def test_a_second_run_is_turned_away_and_a_reader_is_not_in_the_way(mra_process, job):
    bare = {"options": {"env": {}, "stdin": subprocess.DEVNULL}}
    mra_process("nightly", "--date", "2020-01-02", **bare)
    with FileLock(job / ".mra/config/lock"):
        mra_process("nightly", "--date", "2020-01-03", expect=5)
    with netCDF4.Dataset(job / "out/20200102.nc") as reader:
        mra_process("nightly", "--date", "2020-01-02", "--force", **bare)
        assert reader["sst"][:].count() == 720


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


def cf_errors(path):
    CheckSuite.load_all_available_checkers()
    ComplianceChecker.run_checker(
        str(path), ["cf:1.8"], 0, "lenient", output_filename="check.json", output_format="json"
    )
    return [
        text
        for item in json.loads(Path("check.json").read_text())["cf:1.8"]["high_priorities"]
        for text in item["msgs"]
    ]


def test_the_level_4_file(mra):
    values = cloudy(sea() - 21)[::-1]
    files.grid(
        "scene.nc",
        values[None],
        lon=files.LON + 360,
        lat=files.LAT[::-1],
        days=[0.5],
        standard_name="sea_surface_skin_temperature",
    )
    mra("fill", "scene.nc", "-o", "cf.nc", covariance=FIXED)
    mra(
        "fill",
        "scene.nc",
        covariance=FIXED,
        output={"format": "ghrsst_l4", "attributes": {"license": "CC0"}},
    )
    name = "20200101120000-MRA-L4_GHRSST-SSTskin-MRA-REG-v02.0-fv01.0.nc"
    result, plain = load(name), load("cf.nc").sst.values[:, ::-1]
    np.testing.assert_allclose(result.lon, files.LON)
    np.testing.assert_allclose(result.analysed_sst, np.maximum(plain, -1.8) + 273.15, atol=0.01)
    assert 0 < result.analysed_sst_limited.sum() == pytest.approx((plain < -1.8).sum(), abs=3)
    assert (result.analysed_sst.encoding["dtype"], result.time.encoding["dtype"]) == (
        "int16",
        "int32",
    )
    assert result.analysis_error.min() > 0
    assert (result["mask"] == 1).all()
    assert result.sea_ice_fraction.isnull().all()
    assert (result.license, result.time_coverage_start) == ("CC0", "2020-01-01T12:00:00Z")
    assert cf_errors(name) == []
    assert (
        "temperatures"
        in mra(
            "fill", files.grid("wind.nc", units="m s-1"), output__format="ghrsst_l4", expect=2
        ).stderr
    )


@pytest.mark.parametrize(
    "options",
    [{"units": "C"}, {"name": "chlor_a", "units": "mg m^-3", "standard_name": "invented"}],
    ids=str,
)
def test_the_cf_file_passes_the_checker(mra, options):
    mra(
        "fill",
        files.grid("scene.nc", cloudy([sea(), sea()]), days=[0, 1], **options),
        "--samples",
        2,
        covariance=FIXED,
    )
    assert cf_errors("filled.nc") == []


def test_the_example_configuration_publishes_land_and_sea(mra, tmp_path):
    (tmp_path / "incoming").mkdir()
    shutil.copy(ROOT / "sample_data/simulated_sst.nc", "incoming/20240801.nc")
    mra("nightly", shutil.copy(ROOT / "configs/nightly.yaml", "."), "--date", "2024-08-01")
    result = load(*Path("analyses").iterdir())
    np.testing.assert_array_equal(result["mask"], np.where(result.analysed_sst.isnull(), 2, 1))
    assert (result["mask"] == 2).any()


def test_a_level_4_region_across_the_date_line_stays_in_one_piece(mra):
    files.grid("scene.nc", cloudy([sea()]), lon=(files.LON + 38.55 + 360) % 360 - 180, days=[0])
    mra("fill", "scene.nc", "-o", "out.nc", covariance=FIXED, output__format="ghrsst_l4")
    np.testing.assert_allclose(load("out.nc").lon, files.LON + 218.55)
    np.testing.assert_array_equal(
        load("out.nc").analysed_sst_source[0] == 2, np.isnan(cloudy(sea()))
    )
