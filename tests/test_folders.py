"""A folder as it was downloaded: which files make which step."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from tests import files, series
from tests.files import load
from tests.series import coverage, gap_error, mapped, seen, truth

WINDOW = {"time__window": [1, 1], "covariance__family": "exponential"}


def steps_of(mra, *words, **settings):
    outcome = mra("inspect", *words, "--json", **settings)
    return [(step["n"], step["files"]) for step in outcome.json["steps"]], outcome.stderr


def test_pixels_that_come_twice_count_once(mra):
    mra("fill", series.stack("control.nc", range(5)), "-o", "expected.nc", **WINDOW)
    series.stack("first.nc", [0, 1, 2])
    series.stack("second.nc", [2, 3, 4])
    series.daily(steps=range(5), attributes={"product_version": "1.0"})
    series.stack("in/again.nc", [2], attributes={"product_version": "1.1"})
    for names in (["first.nc", "second.nc"], [series.stack(steps=[0, 1, 2, 2, 3, 4])], ["in/*"]):
        assert mra("fill", *names, **WINDOW).stderr.count("used once") == 1
        xr.testing.assert_allclose(load("filled.nc"), load("expected.nc"))


def test_tiles_that_overlap_count_their_shared_pixels_once(mra):
    files.grid("west.nc", truth(0)[:, :20], lon=files.LON[:20])
    files.grid("east.nc", truth(0)[:, 10:].astype("f4"), lon=(files.LON[10:] + 360).astype("f4"))
    assert steps_of(mra, "west.nc", "east.nc")[0][0][0] == 720


@pytest.mark.parametrize(
    ("name", "attributes"),
    [("A.2.sst.NRT.nc", {}), ("early.nc", {"processing_version": "R2019.0QL"})],
    ids=["named", "quick look"],
)
def test_a_final_file_replaces_its_near_real_time_twin(mra, name, attributes):
    for step in range(4):
        mapped(f"in/A.{step}.sst.nc", seen(step), 24 * step, 24 * step + 26)
    mapped(f"in/{name}", seen(2) + 0.3, 48.5, 73, **attributes)
    mapped("in/A.4.sst.NRT.nc", seen(4), 96, 122)
    steps, messages = steps_of(mra, "in/*")
    assert [names for _, names in steps][2:] == [["A.2.sst.nc"], ["A.3.sst.nc"], ["A.4.sst.NRT.nc"]]
    assert f"Left out {name}" in messages


def test_a_later_version_replaces_an_earlier_one_but_not_another_sensor(mra):
    mapped("in/old.nc", seen(0) + 0.3, 0, 26, product_version="9.1")
    mapped("in/new.nc", seen(0), 0, 26, product_version="10.0")
    mapped("in/viirs.nc", seen(0) + 0.1, 0, 26, product_version="2.0", instrument="VIIRS")
    assert steps_of(mra, "in/*")[0] == [(1104, ["new.nc", "viirs.nc"])]


def test_day_and_night_are_not_pooled_in_silence_nor_across_days(mra):
    for step in range(3):
        mapped(f"in/{step}.SST.nc", seen(step) + 0.6, 24 * step, 24 * step + 26.5)
        mapped(f"in/{step}.NSST.nc", seen(step), 24 * step - 11.8, 24 * step + 14.5)
    assert mra("fill", "in/*").stderr.count("differ by 0.6") == 1
    assert len(steps_of(mra, "in/0.SST.nc", "in/1.NSST.nc")[0]) == 2


def test_composites_and_analyses_among_days_are_left_out(mra):
    for step in range(3):
        mapped(f"in/day{step}.nc", seen(step), 24 * step, 24 * step + 26)
    mra("fill", "in/day1.nc", "-o", "in/earlier_fill.nc")
    mapped("in/week.nc", truth(1), -72, 120)
    steps, messages = steps_of(mra, "in/*")
    assert steps == [(552, [f"day{step}.nc"]) for step in range(3)]
    assert "week.nc: a composite of 8 days" in messages
    assert "earlier_fill.nc: an analysis" in messages


def test_a_date_inside_a_composite_picks_it_and_overlapping_ones_are_no_history(mra):
    for step in range(3):
        mapped(f"weeks/{step}.nc", seen(step), 192 * step, 192 * step + 192)
        mapped(f"rolling/{step}.nc", seen(step), 24 * step, 24 * step + 192)
    (step,) = mra("fill", "weeks/*", "--date", "2020-01-10", "--json").json["steps"]
    assert (step["time"][:10], step["n"], step["history"]) == ("2020-01-13", 552, True)
    assert not any(step["history"] for step in mra("fill", "rolling/*", "--json").json["steps"])


def test_days_cut_from_a_stack_do_not_take_its_period_for_theirs(mra):
    period = {"time_coverage_start": "2020-01-01", "time_coverage_end": "2020-01-31"}
    steps = mra("fill", series.daily(steps=range(3), attributes=period), "--json").json["steps"]
    assert [step["history"] for step in steps] == [True] * 3


def test_files_without_a_time_go_by_their_names_or_are_not_mixed_in_silence(mra):
    for step, name in enumerate(["sst_20200101.nc", "sst_2020-01-02.nc", "A2020003.nc"]):
        files.grid(name, seen(step))
    steps, messages = steps_of(mra, "*.nc")
    assert [count for count, _ in steps] == [552] * 3
    assert "from the name" in messages
    files.grid("one.nc", seen(3))
    assert "one.nc does not say when" in mra("inspect", "*.nc", expect=3).stderr
    assert "pooled" in steps_of(mra, "one.nc", files.grid("two.nc", seen(4)))[1]


@pytest.mark.parametrize(
    "time", [{}, {"window": [1, 1]}, {"window": [1, 1], "history": "off"}], ids=str
)
def test_an_absent_day_is_named_and_lies_between_its_neighbours(mra, time):
    warming = {step: seen(step, warming=0.5) for step in range(5)}
    pattern = series.daily(steps=[0, 1, 3, 4], changed=warming)
    assert "no file for 2020-01-03" in mra("fill", pattern, time=time).stderr
    assert load("filled.nc").sizes["time"] == 4
    mra("fill", pattern, "--from", "2020-01-01", "--to", "2020-01-05", time=time)
    result = load("filled.nc")
    assert result.time.dt.day.values.tolist() == [1, 2, 3, 4, 5]
    assert result.sst[2].mean() == pytest.approx(truth(2, warming=0.5).mean(), abs=0.1)


def test_steps_out_of_order_are_warned_of_and_a_range_sorts_them(mra):
    assert "ascending" in mra("fill", series.stack(steps=[2, 0, 3, 1])).stderr
    kept = load("filled.nc")
    assert kept.time.dt.day.values.tolist() == [3, 1, 4, 2]
    mra("fill", "stack.nc", "--from", "2020-01-01")
    xr.testing.assert_allclose(load("filled.nc"), kept.sortby("time"))
    assert (
        "after --to"
        in mra("fill", "stack.nc", "--from", "2020-01-03", "--to", "2020-01-02", expect=2).stderr
    )
    assert "No step lies" in mra("fill", "stack.nc", "--from", "2021-01-01", expect=2).stderr


def test_months_inform_each_other_and_an_empty_window_is_warned_of(mra):
    series.stack(steps=[0, 1, 3, 4], days=[15, 46, 106, 136])
    outcome = mra("fill", "stack.nc", "--from", "2020-01-01", "--to", "2020-05-31", **WINDOW)
    assert "time.window holds no other step" in outcome.stderr
    result = load("filled.nc")
    assert result.time.dt.month.values.tolist() == [1, 2, 3, 4, 5]
    assert max(gap_error(result, step) for step in range(5)) < 0.3


@pytest.mark.parametrize("axis", ["record", "month"])
def test_steps_on_an_axis_of_another_name(mra, axis):
    bare = load(series.stack(steps=range(4))).drop_vars("time").rename(time=axis)
    (bare.assign_coords(month=[1, 2, 3, 4]) if axis == "month" else bare).to_netcdf("bare.nc")
    mra("fill", "bare.nc", covariance=files.FIXED)
    result = load("filled.nc")
    assert result[axis].values.tolist() == ([1, 2, 3, 4] if axis == "month" else [0, 1, 2, 3])
    mra("fill", "bare.nc", input__level=2, covariance=files.FIXED)
    np.testing.assert_allclose(load("filled.nc").sst, result.sst[2])


def test_a_bad_download_stops_only_what_needs_it(mra):
    pattern = series.daily(steps=range(5))
    Path("in/20200103.nc").write_text("<!DOCTYPE html><title>Login</title>")
    assert "20200103.nc is a web page" in mra("fill", pattern, "--date", "2020-01-01").stderr
    assert coverage(load("filled.nc"), 0) > 0.8
    assert "web page" in mra("fill", pattern, "--date", "2020-01-03", expect=3).stderr
    assert "--from and --to" in mra("fill", pattern, expect=3).stderr
    assert "web page" in mra("fill", pattern, "--from", "2020-01-01", "--to", "2020-01-05").stderr
    assert gap_error(load("filled.nc"), 2) < 0.25
    assert "typo.nc" in mra("fill", pattern, "typo.nc", "--date", "2020-01-01", expect=3).stderr


def test_one_day_of_a_long_archive_reads_only_its_history(mra, monkeypatch):
    from mra_cli.readers import granules

    read, original = [], granules._read
    monkeypatch.setattr(granules, "_read", lambda *given: read.append(given[0]) or original(*given))
    mra("fill", series.daily(steps=range(60)), "--date", "2020-01-20", time__history=3)
    assert {path.name[-5:-3] for path in read} == {"01", *map(str, range(17, 24))}
