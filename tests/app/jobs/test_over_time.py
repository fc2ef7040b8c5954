"""Draws that are whole histories, and `--mean-over`."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import mra_cli
from tests import files, series
from tests.app.jobs.test_areas import box
from tests.files import LAT, LON, load, rows_of

STEPS = range(12)  # from Wednesday 1 January
HIDDEN = np.s_[..., 6:18, 8:22]


def under_lasting_cloud():
    values = np.array([series.seen(step) for step in STEPS])
    values[3:9][HIDDEN] = np.nan
    return values


@pytest.fixture
def fitted(mra, tmp_path_factory, monkeypatch):
    """One fit for the whole module."""
    folder = tmp_path_factory.getbasetemp() / "over_time"
    folder.mkdir(exist_ok=True)
    monkeypatch.chdir(folder)
    if not Path("model.json").exists():
        mra("init", files.grid("stack.nc", under_lasting_cloud(), days=np.add(STEPS, 0.5)))
        mra("fit")


def predicted(mra, *words, **settings):
    mra("predict", "--grid", *words, **settings)
    return load("filled.nc")


@pytest.mark.usefixtures("fitted")
class TestWithOneModel:
    def test_draws_persist_under_a_cloud_and_a_range_in_pieces_joins_up(self, mra):
        whole = predicted(mra, "--samples", 12)
        errors = (whole.sst_sample - whole.sst).values[:, 4:8][HIDDEN]
        assert 0.5 < np.corrcoef(errors[:, 1:].ravel(), errors[:, :-1].ravel())[0, 1] < 0.97
        piece = predicted(mra, "--samples", 12, "--from", "2020-01-06", "--to", "2020-01-07")
        np.testing.assert_allclose(piece.sst_sample, whole.sst_sample[:, 5:7], atol=1e-4)
        other = predicted(mra, "--samples", 12, "--date", "2020-01-06", seed=5)
        assert np.abs(other.sst_sample[:, 0] - whole.sst_sample[:, 5]).mean() > 0.03

    def test_a_week_is_its_days_mean_with_the_spread_of_their_draws(self, mra):
        days, weeks = predicted(mra, "--samples", 60), predicted(mra, "--mean-over", "week")
        bounds = weeks[weeks.time.attrs["bounds"]].dt.day.values
        assert bounds.tolist() == [[1, 6], [6, 13]] and weeks.sst.cell_methods == "time: mean"
        days, week = days.isel(time=slice(5, None)), weeks.isel(time=1)
        np.testing.assert_allclose(week.sst, days.sst.mean("time"), atol=1e-4)
        np.testing.assert_array_equal(week.sst_days_seen, (days.sst_source == 1).sum("time"))
        spread = days.sst_sample.mean("time").std("sample")
        independent = np.sqrt((days.sst_sd**2).sum("time")) / 7
        assert 0.85 < (week.sst_sd / spread).values[HIDDEN].mean() < 1.15
        assert (week.sst_sd / independent).values[HIDDEN].mean() > 1.25

    def test_points_and_areas_tell_the_grids_means(self, mra):
        grid = predicted(mra, "--mean-over", 6)
        files.table("points.csv", "lon,lat", [LON[12]], [LAT[10]])
        mra("predict", "--points", "points.csv", "-o", "at.csv", "--mean-over", 6)
        cell = box("cell", LON[12] - 0.04, LON[12] + 0.04, LAT[10] - 0.04, LAT[10] + 0.04)
        Path("a.json").write_text(json.dumps({"type": "FeatureCollection", "features": [cell]}))
        mra("predict", "--areas", "a.json", "-o", "in.csv", "--mean-over", 6)
        for rows in map(rows_of, ("at.csv", "in.csv")):
            assert [row["time_end"][:10] for row in rows] == ["2020-01-07", "2020-01-13"]
            for column, layer, tolerance in (
                ("mean", "sst", 1e-3),
                ("sd", "sst_sd", 0.03),
                ("days_seen", "sst_days_seen", 0),
            ):
                found = [float(row[column]) for row in rows]
                np.testing.assert_allclose(found, grid[layer][:, 10, 12], rtol=tolerance)
        for name in ("in.csv", "at.csv", "filled.nc"):
            mra("plot", name, "-o", "chart.png")

    def test_quantiles_are_written_as_asked(self, mra):
        usual = predicted(mra, *series.DAY_4)
        assert (usual.sst_predictive_q25 < usual.sst_q25).all()
        assert (usual.sst_q25 < usual.sst).all() and (usual.sst < usual.sst_q75).all()
        asked = predicted(mra, *series.DAY_4, output__quantiles=[0.975])
        np.testing.assert_allclose(asked.sst_q97_5, asked.sst + 1.96 * asked.sst_sd, atol=1e-3)
        assert "sst_q25" not in asked

    @pytest.mark.parametrize(
        ("words", "cause"),
        [
            (["fortnight"], "week, month, year, all or a number"),
            (["0"], "a number of days"),
            (["week", *series.DAY_4], "in place of --date"),
            (["week", "--set", "output.format=ghrsst_l4"], "single days"),
        ],
    )
    def test_a_period_that_cannot_be_is_refused(self, mra, words, cause):
        assert cause in mra("predict", "--grid", "--mean-over", *words, expect=2).stderr


def test_a_month_of_chlorophyll_is_of_the_values_and_counts_its_absent_days(mra):
    steps = [0, 1, 2, 4, 5, 6]
    values = np.exp(np.array([series.seen(step) for step in steps]) - 21)
    files.grid("chl.nc", values, "chlor_a", days=np.add(steps, 0.5), units="mg m-3")
    mra("fill", "chl.nc", "--from", "2020-01-01")
    days = load("filled.nc")
    month = mra_cli.fill(xr.load_dataset("chl.nc"), mean_over="month").isel(time=0)
    assert len(days.time) == 7 and (days.chlor_a_mean > days.chlor_a).all()
    np.testing.assert_allclose(month.chlor_a_mean, days.chlor_a_mean.mean("time"), rtol=0.01)
    assert (month.chlor_a_lower > 0).all() and (month.chlor_a < month.chlor_a_mean).all()


def test_steps_without_dates_have_no_periods(mra):
    assert "needs dates" in mra("fill", files.grid("a.nc"), "--mean-over", "all", expect=2).stderr


def test_an_area_that_was_never_seen_is_named(mra):
    values = np.array([series.seen(step) for step in range(4)])
    values[HIDDEN] = np.nan
    mra("init", files.grid("stack.nc", values, days=np.arange(4) + 0.5), covariance=files.FIXED)
    mra("fit")
    areas = [box("sound", *LON[[10, 14]], *LAT[[8, 12]]), box("bay", *LON[[0, 6]], *LAT[[0, 4]])]
    Path("a.json").write_text(json.dumps({"type": "FeatureCollection", "features": areas}))
    told = mra("predict", "--areas", "a.json", "-o", "a.csv", "--mean-over", 2).stderr
    assert "No pixel lies in sound on any step" in told
