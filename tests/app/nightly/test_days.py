"""Which days a night makes, skips or makes again."""

from pathlib import Path

import netCDF4
import numpy as np
import pytest

from tests import files, series
from tests.files import cloudy, load
from tests.nights import deliver, night, night_of_step, output_of_step, true_day, write_job


def test_a_day_with_no_pixel_is_filled_with_wider_error_bars(mra, job):
    deliver(job, 3, cloudy(true_day(3)))
    deliver(job, 4, np.full((24, 30), np.nan))
    night(mra, 3, time__window=[2, 0])
    assert night(mra, 4, time__window=[2, 0])[4]["fit"] == "thin"
    before, empty = load("out/20200103.nc"), load("out/20200104.nc")
    assert (empty.sst_source == 2).all()
    assert empty.sst_sd.min() > before.sst_sd.max()
    assert (np.abs(empty.sst[0] - true_day(4)) < 1.96 * empty.sst_predictive_sd[0]).mean() > 0.9
    assert "last good parameters, of 2020-01-03" in empty.comment
    assert "no clear pixel" in empty.comment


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
    deliver(job, 3, cloudy(true_day(3) + 0.01), "_late")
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


def test_an_output_that_was_cut_short_is_made_again_and_an_edited_one_is_not(mra):
    write_job()
    mra("nightly", "--date", "2020-01-01")
    with netCDF4.Dataset("out/01.nc", "a") as file:
        file.note = "mine" * 5000
    assert "finished already" in mra("nightly", "--date", "2020-01-01").stderr
    Path("out/01.nc").write_bytes(Path("out/01.nc").read_bytes()[:1000])
    assert "made again" in mra("nightly", "--date", "2020-01-01").stderr
    assert load("out/01.nc").sst.notnull().all()


@pytest.mark.usefixtures("history_job")
def test_another_grid_under_the_same_name_redoes_the_day(mra):
    series.daily(steps=[0])
    files.grid("like.nc")
    night_of_step(mra, 0, output__like="like.nc")
    files.grid("like.nc", files.sea()[:10], lat=files.LAT[:10])
    assert night_of_step(mra, 0, output__like="like.nc")[0]["status"] == "written"
    assert output_of_step(0).sizes["lat"] == 10
