"""A nightly job under bad, changed, withdrawn and lost inputs."""

import json
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

from benchmarks.rough_year import rough_nights
from tests import series
from tests.files import load
from tests.nights import output_of_step

SETTINGS = {
    "input": {"files": "in/{date:%Y%m%d}.nc"},
    "output": {"grid": "out/{date:%d}.nc"},
    "covariance": {"family": "exponential"},
    "nightly": {"catch_up_days": 2, "refit_days": 30},
}


@pytest.fixture(autouse=True)
def _ten_days(mra, tmp_path_factory):
    """A job that has made the steps 7 to 9, with a history from step 0."""
    done = tmp_path_factory.getbasetemp() / "ten_days"
    if done.exists():
        shutil.copytree(done, ".", dirs_exist_ok=True)
    else:
        Path("config.yaml").write_text(json.dumps(SETTINGS))
        series.daily(steps=range(10))
        mra("nightly", "--from", series.day(7), "--to", series.day(9))
        shutil.copytree(".", done)


def night(mra, step, offset=0.0, **settings):
    series.daily(steps=[step], changed={step: series.seen(step) + offset})
    return mra("nightly", "--date", series.day(step), "--json", **settings)


def told(outcome):
    alarms = outcome.json["alarms"]
    assert all(alarm["message"] in outcome.stderr for alarm in alarms)
    return [(int(alarm["date"][-2:]) - 1, alarm["kind"]) for alarm in alarms]


def written(outcome):
    return [int(day["date"][-2:]) - 1 for day in outcome.json["days"] if day["status"] == "written"]


def bias(step):
    return float(np.mean(output_of_step(step).sst.values - series.truth(step)))


def test_a_warm_feed_is_left_out_and_told_once(mra):
    outcome = night(mra, 10, 3)
    assert told(outcome) == [(10, "offset")] and abs(bias(10)) < 0.3
    assert outcome.json["days"][-1]["newest_pixel_age"] == 1
    assert json.loads(output_of_step(10).mra_alarms) == outcome.json["days"][-1]["alarms"]
    after = night(mra, 11)
    assert not told(after) and written(after) == [11] and abs(bias(11)) < 0.1
    status = mra("nightly", "--status", "--json").json
    assert status["alarms"] == outcome.json["alarms"] and status["newest_pixel_age"] == 0
    assert status["forecast"]["date"] == status["newest_map"] == "2020-01-12"
    assert "20200111.nc reads" in mra("nightly", "--status").stdout


def test_a_quiet_night_prints_its_alarms_and_nothing_else(mra):
    series.daily(steps=[10, 11], changed={10: series.seen(10) + 3})
    first, second = (mra("nightly", "--date", series.day(step), "--quiet") for step in (10, 11))
    assert first.stderr.count("\n") == 1 and "20200111.nc reads" in first.stderr
    assert not second.stderr


def test_held_days_are_published_once_their_change_has_lasted(mra):
    for step in (10, 11):
        outcome = night(mra, step, 3, nightly__on_alarm="hold", expect=6)
        assert outcome.json["days"][-1]["status"] == "held" and not Path("out/11.nc").exists()
    assert mra("nightly", "--status", "--json").json["held"] == ["2020-01-11", "2020-01-12"]
    third = night(mra, 12, 3, nightly__on_alarm="hold")
    assert told(third) == [(10, "shift")] and written(third) == [10, 11, 12]
    assert all(abs(bias(step) - 3) < 0.3 for step in (10, 11, 12))
    assert not told(night(mra, 13, 3, nightly__on_alarm="hold"))


def test_a_replaced_file_brings_the_later_days_up_to_date_or_names_them(mra):
    series.daily(steps=[6])  # the same pixels, fetched again
    assert written(night(mra, 10)) == [10]
    series.daily(steps=[6], changed={6: series.seen(6) + 0.1})
    outcome = night(mra, 11)
    assert written(outcome) == [9, 10, 11] and told(outcome) == [(7, "stale")]
    assert outcome.json["days"][0]["fit"] == "scheduled"  # since the old model learnt from it
    assert "2020-01-08 to 2020-01-09 are stale" in outcome.stderr and not told(night(mra, 12))
    again = mra("nightly", "--from", series.day(7), "--to", series.day(9), "--json")
    assert written(again) == [7, 8] and not again.json["stale"]


@pytest.mark.parametrize("deleted", ["none", "20200109.nc", "*"])
def test_a_withdrawn_day_leaves_every_map_whether_or_not_the_files_are_left(mra, deleted):
    before = output_of_step(8)
    for path in Path("in").glob(deleted):
        path.unlink()
    outcome = mra("nightly", "--withdraw", series.day(8), "--json")
    assert written(outcome) == [8, 9] and outcome.json["days"][1]["history_days"] == 8
    assert (output_of_step(8).sst_source == 2).all() and abs(bias(8)) < 0.3
    np.testing.assert_array_equal(output_of_step(8).lon, before.lon)
    assert night(mra, 10).json["days"][-1]["history_days"] == 9
    assert written(mra("nightly", "--restore", series.day(8), "--json")) == [8, 9, 10]
    np.testing.assert_allclose(output_of_step(8).sst, before.sst, atol=0.1)


def test_a_withdrawal_outlasts_a_new_download_but_not_a_corrected_file(mra):
    mra("nightly", "--withdraw", series.day(9))
    series.daily(steps=[9])
    assert night(mra, 10).json["days"][-1]["history_days"] == 9
    series.daily(steps=[9], changed={9: series.seen(9) + 0.05})
    assert night(mra, 11).json["days"][-1]["history_days"] == 11
    assert "no input of 2021" in mra("nightly", "--withdraw", "2021-01-01", expect=2).stderr


def test_a_vanished_file_is_told_once_and_pruning_never(mra):
    for name in ("20200101", "20200102", "20200106"):
        Path(f"in/{name}.nc").unlink()
    assert told(night(mra, 10)) == [(5, "vanished file")] and not told(night(mra, 11))


def test_lost_history_is_mended_or_else_told_once(mra):
    for name in ("2020-01-01", "2020-01-05"):
        Path(f".mra/config/history/{name}.npz").write_bytes(b"PK")
    Path("in/20200101.nc").unlink()
    outcome = night(mra, 10)
    assert told(outcome) == [(10, "lost history")] and "of 2020-01-01 is lost" in outcome.stderr
    assert written(outcome) == [10] and outcome.json["days"][0]["history_days"] == 9
    assert not told(night(mra, 11))


def test_a_new_region_is_told_once(mra):
    region = [-39.55, -37, 30, 33]
    outcome = night(mra, 10, input__region=region)
    assert told(outcome) == [(10, "new grid")] and written(outcome) == [10]
    assert not told(night(mra, 11, input__region=region))


def test_a_day_that_the_state_has_forgotten_is_still_finished(mra):
    brief = {"time__history": 2, "nightly__keep_records": 1}
    days = "--from", series.day(0), "--to", series.day(7), "--json"
    assert written(mra("nightly", *days, **brief)) == [*range(8)]
    assert len(json.loads(Path(".mra/config/state.json").read_text())["days"]) <= 6
    assert not written(mra("nightly", *days, **brief))
    assert len(list(Path(".mra/config/runs").iterdir())) == 1


def test_rough_nights_end_as_clean_ones_do(tmp_path):
    plan = [""] * 6 + ["late", "bad", "kill", "withdrawn", "replaced", "", "", "", ""]
    settings = {key: SETTINGS[key] for key in ("covariance",)} | {
        "time": {"history": 6},
        "nightly": {"catch_up_days": 2, "keep_records": 2},
    }
    outcome = rough_nights(tmp_path, plan, 0, settings, longest_wait=3)
    fresh = [far for day, far in outcome.distances.items() if day not in outcome.stale]
    assert not outcome.broken and len(fresh) >= 12 and max(fresh) < 0.5
    assert outcome.sizes[-1][1] < 1.15 * outcome.sizes[-4][1]


def test_a_night_asked_for_by_mistake_changes_no_later_one(mra):
    mra("nightly", "--date", "2029-01-01", expect=3)
    series.daily(steps=[9], changed={9: series.seen(9) + 0.1})
    assert written(night(mra, 10)) == [9, 10]
    series.daily(steps=[9])
    assert written(night(mra, 11)) == [9, 10, 11]
    assert mra("nightly", "--status", "--json").json["newest_pixel_age"] == 0


def test_several_days_are_withdrawn_at_once_and_listed_until_they_are_replaced(mra):
    both = [str(series.day(step)) for step in (8, 9)]
    mra("nightly", "--withdraw", both[0], "--withdraw", both[1])
    assert all((output_of_step(step).sst_source == 2).all() for step in (8, 9))
    assert mra("nightly", "--status", "--json").json["withdrawn"] == both
    series.daily(steps=[9], changed={9: series.seen(9) + 0.1})
    night(mra, 10)
    assert mra("nightly", "--status", "--json").json["withdrawn"] == both[:1]


def test_the_command_in_a_stale_alarm_runs_as_it_is_printed(mra):
    Path("config.yaml").rename("the job.yaml")
    Path(".mra/config").rename(".mra/the job")
    series.daily(steps=[6, 10], changed={6: series.seen(6) + 0.1})
    words = "nightly", "the job.yaml", "--date", series.day(10), "--json", "--samples", 2
    (alarm,) = mra(*words, output__grid="drawn/{date:%Y%m%d}.nc").json["alarms"]
    again = mra(*shlex.split(alarm["message"].split("`")[1])[1:], "--json")
    assert load("drawn/20200108.nc").sizes["sample"] == 2
    assert written(again) == [7] and not again.json["stale"]


def test_yesterdays_file_under_todays_name_is_not_called_missing(mra):
    shutil.copy("in/20200110.nc", "in/20200111.nc")
    outcome = mra(
        "nightly", "--date", series.day(10), input__files="in/*{date:%Y%m%d}*.nc", expect=3
    )
    assert "20200111.nc repeats another file" in outcome.stderr
