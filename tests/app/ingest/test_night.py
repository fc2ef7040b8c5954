"""`input.time_of_day: night`."""

from pathlib import Path

import numpy as np
import pytest

import mra_cli
from tests import files, series
from tests.files import FIXED, load
from tests.nights import HISTORY_CONFIG, night_of_step, output_of_step

NIGHT = {"input__time_of_day": "night", "covariance": FIXED}


@pytest.mark.parametrize("west", [-40.0, 150.0])
def test_an_afternoon_pass_is_left_out_by_its_local_hour(mra, west):
    for name, hour, warming in (("night", 1.5, 0), ("day", 13.5, 2)):
        start = int(86400 + 3600 * ((hour - west / 15) % 24))
        files.l2p(f"{name[0]}.nc", files.sea() + warming, files.swath(west), start=start)
    day = "--date", "1981-01-02", "--set", "input.mask=none"
    assert mra("inspect", "?.nc", "--json", **NIGHT).json["dropped"]["daytime"] == 720
    for folder, settings in (("night", NIGHT), ("any", {"covariance": FIXED})):
        Path(folder).mkdir()
        mra("fill", "?.nc", *day, "-o", folder, output__format="ghrsst_l4", **settings)
    (night,), (both,) = (Path(folder).glob("*.nc") for folder in ("night", "any"))
    assert load(night).analysed_sst.mean() == pytest.approx(273.15 + files.sea().mean(), abs=0.2)
    assert (load(both).analysed_sst - load(night).analysed_sst).mean() > 0.5
    assert ("SSTfnd" in night.name, "SSTfnd" in both.name) == (True, False)
    assert "foundation" in load(night).analysed_sst.standard_name
    assert "afternoon warming" in load(both).comment
    assert "time_of_day" in mra("fill", "d.nc", **NIGHT, expect=4).stderr


def test_an_hourly_stack_is_judged_by_its_stamps(mra):
    series.stack(steps=range(4), days=np.array([0, 6, 12, 18]) / 24)  # 21:20 to 15:30 there
    steps = mra("inspect", "stack.nc", "--json", **NIGHT).json["steps"]
    assert [step["n"] for step in steps] == [552, 552, 0, 0]


def test_daily_maps_have_no_hour_unless_they_are_named_for_the_night(mra):
    assert "local hour" in mra("fill", series.stack(), **NIGHT, expect=3).stderr
    for name in ("meanSST.nc", "day_night.nc", "sst4km.nc"):
        mra("fill", series.stack(name, range(1)), **NIGHT, expect=3)
    mra("fill", series.stack("AQUA_MODIS.L3m.DAY.NSST.sst.nc", range(1)), **NIGHT)


def test_an_hourly_stack_opens_in_python_as_it_does_for_the_commands(mra):
    series.stack(steps=range(4), days=np.array([0, 6, 12, 18]) / 24)
    opened = mra_cli.open("stack.nc", time_of_day="night")
    assert opened.sst.count(["lat", "lon"]).values.tolist() == [552, 552, 0, 0]


def test_a_nightly_job_keeps_the_afternoon_out_of_its_maps_and_its_memory(mra):
    Path("config.yaml").write_text(HISTORY_CONFIG)
    Path("in").mkdir()
    for step in range(3):
        for hour, warming in ((6, 0), (18, 2)):  # 03:20 and 15:20 there
            values = series.seen(step) + warming if step < 2 or warming else series.NOTHING
            name = f"in/{series.day(step):%Y%m%d}{hour:02}.nc"
            series.stack(name, [step], [step + hour / 24], {step: values})
        entry = night_of_step(mra, step, input__time_of_day="night")[step]
        assert (entry["dropped"]["daytime"], entry["history_days"]) == (552, step)
        assert output_of_step(step).sst.mean() == pytest.approx(series.truth(step).mean(), abs=0.2)
