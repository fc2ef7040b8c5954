"""Which other steps make the history of each one, and sensors that they cannot compare."""

import numpy as np
import pytest
import xarray as xr

from tests import files, series
from tests.files import load
from tests.sensors import BOTH, write_both
from tests.series import DAY_4, NOTHING, assert_bars_hold, gap_error, seen


def test_a_day_beyond_the_span_is_left_empty(mra):
    series.stack(steps=[0, 1, 2, 3, 9], changed={3: NOTHING, 9: NOTHING})
    outcome = mra("fill", "stack.nc", time__history=3)
    assert load("filled.nc").sst.notnull().all(["lat", "lon"]).values.tolist() == [1, 1, 1, 1, 0]
    assert "time.history" in outcome.stderr


@pytest.mark.parametrize("time", [{"history": [9, 0]}, {"window": [1, 0]}], ids=str)
def test_looking_back_no_later_day_counts(mra, time):
    mra("fill", series.stack(), *DAY_4, "-o", "one.nc", time=time)
    series.stack("other.nc", changed={step: seen(step) + 9 for step in (5, 6, 7)})
    mra("fill", "other.nc", *DAY_4, "-o", "two.nc", time=time)
    xr.testing.assert_equal(load("one.nc"), load("two.nc"))


def test_a_copy_of_a_day_under_another_date_does_not_pass_for_agreement(mra):
    outcome = mra("fill", series.stack(changed={5: seen(4)}), *DAY_4, checks="off")
    assert "2020-01-05 and 2020-01-06 hold the very same pixels" in outcome.stderr
    assert_bars_hold(load("filled.nc"), [4], 0.85)


@pytest.mark.parametrize("days", [np.arange(8) / 24, 15 + 30.44 * np.arange(8)], ids=["h", "month"])
def test_the_span_follows_the_cadence(mra, days):
    mra("fill", series.stack(days=days, changed={4: NOTHING}))
    assert gap_error(load("filled.nc"), 4) < 0.25
    assert load("filled.nc").sst_age[4].min() == pytest.approx(days[1] - days[0], rel=1e-3)


def test_swaths_have_a_history_too(mra):
    def field(lon, lat):
        return 20 + np.sin(4 * lon) * np.cos(5 * lat)

    for step in range(5):
        places = files.swath(west=-40 + 0.03 * step)
        values = np.where(np.isnan(seen(step)), np.nan, field(*places) + 0.1 * step)
        files.l2p(f"{step}.nc", values, places, start=86400 * step + 40000, error=0.05, quality=5)
    errors = []
    for history in ("auto", "off"):
        mra("fill", "?.nc", "--date", "1981-01-03", time__history=history)
        result = load("filled.nc").sea_surface_temperature[0] - 273.15
        errors.append(float(np.sqrt(((result - field(result.lon, result.lat) - 0.2) ** 2).mean())))
    assert errors[0] < 0.6 * errors[1]


def test_days_cut_from_a_stack_do_not_take_its_period_for_theirs(mra):
    period = {"time_coverage_start": "2020-01-01", "time_coverage_end": "2020-01-31"}
    steps = mra("fill", series.daily(steps=range(3), attributes=period), "--json").json["steps"]
    assert [step["history"] for step in steps] == [True] * 3


def test_one_day_of_a_long_archive_reads_only_its_history(mra, monkeypatch):
    from mra_cli.readers import granules

    read, original = [], granules._read
    monkeypatch.setattr(granules, "_read", lambda *given: read.append(given[0]) or original(*given))
    mra("fill", series.daily(steps=range(60)), "--date", "2020-01-20", time__history=3)
    assert {path.name[-5:-3] for path in read} == set(map(str, range(17, 24)))


def test_sensors_that_never_meet_are_named(mra):
    write_both(dict.fromkeys(range(4, 8), NOTHING), dict.fromkeys(range(4), NOTHING))
    assert "No offset is known for microwave" in mra("fill", input__files=BOTH).stderr


def test_without_history_a_change_of_level_is_told(mra):
    write_both({3: NOTHING})
    outcome = mra("fill", "--date", "2020-01-04", input__files=BOTH, time__history="off")
    assert "on the level of microwave" in outcome.stderr


@pytest.mark.parametrize("steps", [[3], range(6)], ids=["alone", "series"])
def test_the_order_of_a_files_rows_and_columns_changes_nothing(mra, steps):
    values, days = np.array([series.seen(step) for step in steps]), np.add(steps, 0.5)
    files.grid("plain.nc", values, days=days)
    files.grid(
        "turned.nc", values[:, ::-1, ::-1], lon=files.LON[::-1], lat=files.LAT[::-1], days=days
    )
    for name in ("plain", "turned"):
        mra("fill", f"{name}.nc", "-o", f"{name}_filled.nc")
    plain, turned = (load(f"{name}_filled.nc") for name in ("plain", "turned"))
    np.testing.assert_array_equal(turned.lat, files.LAT[::-1])
    for layer in ("sst", "sst_sd"):
        np.testing.assert_allclose(turned[layer].sortby(["lat", "lon"]), plain[layer], atol=1e-3)
