"""What the nightly job keeps of the past."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from tests import files, series
from tests.files import load
from tests.series import NOTHING, coverage, gap_error, mapped, seen

CONFIG = "input: {files: 'in/{date:%Y%m%d}*.nc'}\noutput: {grid: 'out/{date:%d}.nc'}\n"
HISTORY = Path(".mra/config/history")


@pytest.fixture(autouse=True)
def _job(mra):
    Path("config.yaml").write_text(CONFIG)


def night(mra, step, *more, **settings):
    days = mra("nightly", "--date", series.day(step), "--json", *more, **settings).json["days"]
    return {int(entry["date"][-2:]) - 1: entry for entry in days}


def output(step):
    return load(f"out/{step + 1:02}.nc")


def test_a_job_that_deletes_each_input_gives_the_same_maps_and_redoes_nothing(mra):
    series.daily(steps=range(6), changed={4: NOTHING})
    settings = {"nightly__state": "kept", "output__grid": "kept/{date:%d}.nc"}
    mra("nightly", "--from", "2020-01-01", "--to", "2020-01-06", **settings)
    shutil.rmtree("in")
    entries = []
    for step in range(6):
        series.daily(steps=[step], changed={4: NOTHING})
        entries += night(mra, step).values()
        shutil.rmtree("in")
        xr.testing.assert_equal(output(step), load(f"kept/{step + 1:02}.nc"))
        assert [entry["status"] for entry in night(mra, step).values()] == ["skipped"]
    assert [entry["fit"] for entry in entries] == [
        "first",
        "first",
        "kept",
        "scheduled",
        "thin",
        "kept",
    ]
    assert [entry["history_days"] for entry in entries] == [0, 1, 2, 3, 4, 4]
    assert [entry["newest_pixel_age"] for entry in entries] == [0, 0, 0, 0, 1, 0]
    assert entries[5]["forecast"]["from"] == "history"
    assert gap_error(output(5), 5, 0) < 0.25
    assert coverage(output(4), 4, 0) > 0.85


@pytest.mark.parametrize("layout", ["in/{date:%Y%m%d}*.nc", "in/*.nc", "stack.nc"])
def test_a_first_night_reads_the_days_before_and_none_after(mra, layout):
    series.daily(changed={6: seen(6) + 9})
    series.stack(changed={6: seen(6) + 9})
    assert night(mra, 5, input__files=layout, time__history=[4, 4])[5]["history_days"] == 4
    mra("fill", "stack.nc", "--date", series.day(5), time__history=[4, 0])
    np.testing.assert_allclose(output(5).sst, load("filled.nc").sst, atol=1e-4)


def test_history_does_not_hide_a_dead_feed(mra):
    series.daily(steps=range(4))
    night(mra, 3)
    shutil.rmtree("in")
    entry = night(mra, 6, expect=3)[6]
    assert (entry["status"], entry["newest_pixel_age"]) == ("failed", 3)
    assert not Path("out/07.nc").exists()


def test_a_late_file_joins_the_history_and_a_final_one_replaces_its_twin(mra):
    for step in (0, 1, 3):
        mapped(f"in/{series.day(step):%Y%m%d}.nc", seen(step), 24 * step, 24 * step + 26)
    mapped("in/20200103.NRT.nc", seen(2) + 1, 48, 74)
    mra("nightly", "--from", "2020-01-03", "--to", "2020-01-04")
    mapped("in/20200103.nc", seen(2), 48, 74)
    mapped("in/20200105.nc", seen(4), 96, 122)
    assert list(night(mra, 4)) == [2, 4]
    assert output(2).sst.mean() == pytest.approx(series.truth(2).mean(), abs=0.05)
    with np.load(HISTORY / "2020-01-03.npz") as remembered:
        assert remembered["values"].mean() == pytest.approx(np.nanmean(seen(2)))
    Path("in/20200103.nc").unlink()
    assert list(night(mra, 4)) == [4]


def test_the_state_stays_small_and_old_headers_are_not_opened_again(mra, monkeypatch):
    from mra_cli.app.ingest import headers

    settings = {"input__files": "in/*.nc", "time__history": 3, "nightly__catch_up_days": 1}
    series.daily(steps=range(20))
    for step in (8, 12, 18):
        night(mra, step, **settings)
    opened, original = [], headers.list_granules
    monkeypatch.setattr(
        headers,
        "list_granules",
        lambda path, *rest: opened.append(path.stem) or original(path, *rest),
    )
    night(mra, 19, **settings)
    assert min(opened) == "20200118"
    assert sorted(path.stem[-2:] for path in HISTORY.iterdir()) == ["16", "17", "18", "19", "20"]


def test_a_damaged_memory_is_made_again_and_other_settings_do_not_use_it(mra):
    series.daily(steps=range(5))
    night(mra, 4)
    expected = output(4)
    (HISTORY / "2020-01-03.npz").write_bytes(b"PK\x03\x04")
    Path(".mra/config/files.json").write_text("[")
    night(mra, 4, "--force")
    np.testing.assert_allclose(output(4).sst, expected.sst)
    Path("in/20200101.nc").unlink()
    assert night(mra, 4, input__region=[-40, -38, 30, 33])[4]["history_days"] == 3


def test_another_grid_under_the_same_name_redoes_the_day(mra):
    series.daily(steps=[0])
    files.grid("like.nc")
    night(mra, 0, output__like="like.nc")
    files.grid("like.nc", files.sea()[:10], lat=files.LAT[:10])
    assert night(mra, 0, output__like="like.nc")[0]["status"] == "written"
    assert output(0).sizes["lat"] == 10


def test_a_scheduled_refit_chooses_the_model_anew(mra):
    y, x = np.indices(series.SHAPE)
    smooth = 20 + np.sin(x / 3) * np.cos(y / 4) + np.random.default_rng(0).normal(0, 0.003, x.shape)
    series.daily(steps=range(2), changed={0: files.cloudy(files.sea()), 1: files.cloudy(smooth)})
    settings = {"time__history": "off", "nightly__refit_days": 1}
    families = [night(mra, step, **settings)[step]["family"] for step in range(2)]
    assert families[0] == "exponential" != families[1]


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
    assert night(mra, 2)[2]["status"] == "skipped"
    entries = night(mra, 3, nightly__drift=9)
    assert list(entries) == [3]
    assert entries[3]["parameters"] == default["good_fit"]["fit"]["parameters"]
    assert "sst_age" not in output(3)
    assert night(mra, 4, nightly__refit_days=1)[4]["history_days"] == 3
