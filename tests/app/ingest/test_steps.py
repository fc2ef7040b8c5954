"""Which maps are made from a set of granules, and in which order."""

import numpy as np
import pytest
import xarray as xr

from tests import files, series
from tests.files import load
from tests.series import WINDOW, gap_error, mapped, seen, truth


def test_a_date_inside_a_composite_picks_it_and_overlapping_ones_are_no_history(mra):
    for step in range(3):
        mapped(f"weeks/{step}.nc", seen(step), 192 * step, 192 * step + 192)
        mapped(f"rolling/{step}.nc", seen(step), 24 * step, 24 * step + 192)
    (step,) = mra("fill", "weeks/*", "--date", "2020-01-10", "--json").json["steps"]
    assert (step["time"][:10], step["n"], step["history"]) == ("2020-01-13", 552, True)
    assert not any(step["history"] for step in mra("fill", "rolling/*", "--json").json["steps"])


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


def test_a_stacks_passes_merge_into_days(mra):
    series.stack(days=[0.1, 0.6, 1.1, 1.6, 2.1, 2.6, 3.1, 3.6])
    steps = mra("fill", "stack.nc", "--json", time__step="day").json["steps"]
    assert [(step["time"][:10], step["n"]) for step in steps] == [
        (str(series.day(number)), 1104) for number in range(4)
    ]
