"""A day's files: absent, stale, damaged, or a buoy's."""

import json
from pathlib import Path

import numpy as np

from tests import series
from tests.files import load
from tests.nights import night
from tests.sensors import buoy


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


def test_a_buoy_neither_hides_a_dead_feed_nor_redoes_or_stops_a_night(mra):
    series.daily(steps=range(3))
    entries = ["in/{date:%Y%m%d}.nc", buoy()]
    Path("config.yaml").write_text(
        json.dumps({"input": {"files": entries}, "output": {"grid": "{date:%d}.nc"}})
    )
    assert mra("nightly", "--date", "2020-01-02", "--json").json["days"][-1]["n"] == 553
    buoy(steps=range(50))
    assert mra("nightly", "--date", "2020-01-02", "--json").json["days"][-1]["status"] == "skipped"
    mra("nightly", "--date", "2020-01-06", expect=3)
    Path("buoy.csv").write_text("")
    assert "buoy.csv is empty" in mra("nightly", "--date", "2020-01-03", "--force").stderr
