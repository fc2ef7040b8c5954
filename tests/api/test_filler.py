"""`GapFiller` and `open` give the commands' numbers, at once or on demand."""

import doctest
import json
import pickle
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import dask.array
import numpy as np
import pandas
import pytest
import shapely
import xarray as xr

import mra_cli
from mra_cli.api import filler as filler_module
from mra_cli.api import opening
from tests import files, series
from tests.conftest import ROOT
from tests.files import LAT, LON, load

QUICK = {"covariance": {"family": "exponential"}}
DAY = "2020-01-05"


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    data = load(series.stack(tmp_path_factory.mktemp("fitted") / "stack.nc"))
    return mra_cli.GapFiller(**QUICK).fit(data), data


def commands_take(fitted):
    series.stack()
    fitted[0].save("model.json")
    Path("config.yaml").write_text(json.dumps({"input": {"files": "stack.nc"}} | QUICK))


@pytest.mark.parametrize("module", [filler_module, opening])
def test_the_docstrings_examples_run(mra, module):
    shutil.copytree(ROOT / "sample_data", "sample_data")
    failed, tried = doctest.testmod(module, optionflags=doctest.ELLIPSIS)
    assert tried > 2 and not failed


def test_each_reads_the_others_model_and_gets_the_same_grid(mra, fitted):
    commands_take(fitted)
    mra("predict", "--grid", "--date", DAY, "--samples", 2, time__history=3)
    ours = fitted[0].predict(fitted[1], date=DAY, samples=2, time={"history": 3})
    xr.testing.assert_equal(ours, load("filled.nc"))
    mra("fit", time__history=3)
    mra("predict", "--grid", "--date", DAY, time__history=3)
    loaded = mra_cli.GapFiller.load("model.json").predict("stack.nc", date=DAY)
    xr.testing.assert_equal(loaded, load("filled.nc"))


def test_points_and_areas_are_the_commands_tables(mra, fitted):
    commands_take(fitted)
    filler, data = fitted
    box = shapely.box(LON[3], LAT[4], LON[9], LAT[8])
    Path("a.json").write_text(shapely.to_geojson(box))
    files.table("points.csv", "lon,lat", LON[[3, 9]], LAT[[4, 8]])
    mra("predict", "--points", "points.csv", "-o", "p.csv")
    mra("predict", "--areas", "a.json", "-o", "a.csv", "--mean-over", 4)
    at = filler.predict(data, points=pandas.read_csv("points.csv"))
    over = filler.predict(data, areas={"bay": box}, mean_over=4)
    for found, path in (at, "p.csv"), (over, "a.csv"):
        table = pandas.read_csv(path)
        np.testing.assert_allclose(found.sst.T.values.ravel(), table["mean"], rtol=1e-7)
        np.testing.assert_allclose(found.sst_sd.T.values.ravel(), table.sd, rtol=1e-5)
    np.testing.assert_array_equal(at.time, data.time)
    assert over.area.item() == "bay" and over.time_bnds.shape == (2, 2)


def test_scores_are_those_of_the_command(mra):
    mra("init", files.grid("a.nc"), **QUICK)
    expected = mra("validate", "--json", validation__splits=2).json["scores"]
    assert mra_cli.GapFiller(**QUICK).validate(load("a.nc"), splits=2) == expected
    truth = load(files.grid("truth.nc", files.sea())).sst
    assert mra_cli.GapFiller(**QUICK).validate("a.nc", truth=truth)["truth"]["rmspe"] < 0.5


def test_open_screens_and_unpacks_and_is_not_read_twice(mra):
    values, axes = files.cloudy(files.sea()), ("lat", "lon")
    flags = np.zeros(values.shape, "i1")
    flags[:3] = 1
    layers = {"sst": (axes, 100 * values, {"units": "K"}), "q": (axes, flags, {})}
    files.write("a.nc", files.axes() | layers)
    reading = {"variable": "sst", "scale": 0.01, "offset": 273.15, "flag": "q"}
    data = mra_cli.open("a.nc", **reading)
    assert data.sst.chunks
    np.testing.assert_allclose(data.sst, np.where(flags, np.nan, values + 273.15), rtol=1e-6)
    mra("fill", "a.nc", input=reading, **QUICK)
    filled = mra_cli.fill(data, input=reading, **QUICK)
    np.testing.assert_allclose(filled.sst, load("filled.nc").sst, atol=1e-3)


@pytest.mark.parametrize("scheduler", ["threads", "processes", "distributed"])
def test_a_lazy_day_is_the_eager_one_on_any_scheduler(mra, fitted, scheduler):
    filler, data = fitted
    lazy = filler.predict(mra_cli.open(series.stack()), samples=2).isel(time=[4, 5])
    assert lazy.sst.chunks
    if scheduler == "distributed":
        from distributed import Client

        with Client(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None):
            found = lazy.compute()
    else:
        found = lazy.compute(scheduler=scheduler, num_workers=2)
    eager = filler.predict(data, first=DAY, last="2020-01-06", samples=2)
    xr.testing.assert_allclose(found, eager, atol=1e-4)


def test_one_day_of_a_long_store_reads_only_its_history(fitted):
    read = set()

    def day(block_id=None):
        read.add(block_id[0])
        return series.seen(block_id[0] % 8)[None]

    values = dask.array.map_blocks(day, chunks=((1,) * 1000, (24,), (30,)), meta=np.empty(0))
    times = pandas.date_range("2020-01-01 12:00", periods=1000)
    store = xr.DataArray(values, {"time": times, "lat": LAT, "lon": LON}, name="sst")
    store.attrs = fitted[1].sst.attrs
    with pytest.warns(mra_cli.MraWarning, match="other years"):
        lazy = fitted[0].predict(store)
    assert not read
    with pytest.warns(mra_cli.MraWarning, match="repeats the pixels"):
        assert lazy.sst[500].compute(scheduler="synchronous").notnull().all()
    assert read == set(range(470, 531))


def test_lazy_means_over_time(fitted):
    filler, data = fitted
    lazy = filler.predict(data.chunk(time=3), mean_over=4)
    xr.testing.assert_allclose(lazy.compute(), filler.predict(data, mean_over=4), atol=1e-4)


def test_threads_may_fill_files_side_by_side(mra):
    files.grid("a.nc")
    with ThreadPoolExecutor(4) as pool:
        first, *others = pool.map(lambda _: mra_cli.fill("a.nc", **QUICK).sst, range(6))
    assert all(other.equals(first) for other in others)


def test_an_array_among_the_settings_is_asked_for_again(mra):
    data = load(files.grid("a.nc")).sst
    mask = {"mask": data.lon < LON[20]}
    filler = pickle.loads(pickle.dumps(mra_cli.GapFiller(input=mask, **QUICK).fit(data)))
    assert "'mask': <DataArray>" in repr(filler)
    filler.save("m.json")
    with pytest.raises(mra_cli.MraError, match=r"array for input\.mask"):
        mra_cli.GapFiller.load("m.json")
    assert mra_cli.GapFiller.load("m.json", input=mask).predict(data).equals(filler.predict(data))


def test_warnings_point_at_the_caller_and_a_bar_can_be_asked_for(mra, capsys):
    with pytest.warns(mra_cli.MraWarning, match=r"ignores output\.grid") as caught:
        mra_cli.fill(files.grid("a.nc"), output={"grid": "kept.nc"}, progress=True, **QUICK)
    assert caught[-1].filename == __file__ and "Filling" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda filler, data: mra_cli.GapFiller(trnd=1), "trend"),
        (lambda filler, data: mra_cli.GapFiller().predict(data), "not fitted"),
        (lambda filler, data: mra_cli.fill(data, first=DAY), "GapFiller.predict"),
        (lambda filler, data: filler.predict(data, points=[(30, -140)]), "lon and lat"),
        (lambda filler, data: filler.predict(data, areas=3j), "GeoJSON"),
        (lambda filler, data: filler.predict(data, date="May"), "2024-08-01"),
        (lambda filler, data: filler.predict(data.rename(sst="other")), "does not suit"),
    ],
)
def test_a_mistake_is_named(fitted, call, words):
    with pytest.raises(mra_cli.MraError, match=words):
        call(*fitted)


def test_error_bars_widen_beyond_a_series_grid_to_the_spread_of_its_sea(fitted):
    filler, data = fitted
    places = [(LON[-1] + east, LAT[12]) for east in (0, 0.5, 60)]
    with pytest.warns(mra_cli.MraWarning, match="from the data"):
        edge, near, far = filler.predict(data, points=places, date=DAY).sst_sd.values.ravel()
    assert edge < near < far and 1 < far / float(data.sst.std()) < 2


def test_points_with_times_get_one_value_each_under_their_names(mra, fitted):
    filler, data = fitted
    times = ["2020-01-06 03:00", "2020-01-02 21:00"]
    ships = pandas.DataFrame({"name": ["a", "b"], "lon": LON[[3, 9]], "lat": LAT[[4, 8]]})
    every = filler.predict(data, points=ships)
    expected = [every.sst.values[5, 0], every.sst.values[1, 1]]
    ships["time"] = times
    ships.to_csv("ships.csv", index=False)
    for points in (ships, "ships.csv"):
        at = filler.predict(data, points=points)
        assert at.sst.dims == ("point",) and at.point.values.tolist() == ["a", "b"]
        np.testing.assert_allclose(at.sst, expected, rtol=1e-6)
        np.testing.assert_array_equal(at.time, pandas.to_datetime(times))
        assert at.mra_estimate == "image"
    with pytest.raises(mra_cli.MraError, match="2020-03-01"):
        filler.predict(data, points=ships.assign(time="2020-03-01"))
    at = filler.predict(data, points=ships, mean_over=4, output={"estimate": "analysis"})
    assert at.mra_estimate == "analysis" and at.time_bnds.dt.day.values.tolist() == [[5, 9], [1, 5]]


def test_a_day_cut_from_its_series_is_warned_of(fitted):
    filler, data = fitted
    with pytest.warns(mra_cli.MraWarning, match="whole series"):
        filler.predict(data.isel(time=[4]))


def test_a_lazy_day_with_nothing_to_go_on_says_so(fitted):
    filler, data = fitted
    with pytest.raises(mra_cli.MraError, match="2019-01-05"):
        filler.predict(data.chunk(), date="2019-01-05").compute()
    with pytest.warns(mra_cli.MraWarning, match="2019-01-06"):
        empty = filler.predict(data.chunk(), first="2019-01-05", last="2019-01-06")
        assert empty.sst.isnull().all().compute(scheduler="synchronous")


def test_a_wrong_unit_is_among_the_causes_of_impossible_values(fitted):
    filler, data = fitted
    with pytest.raises(mra_cli.MraError, match="other units"):
        filler.predict(data.sst.copy(data=data.sst.values + 273.15))


def test_a_level_4_series_has_every_day(fitted):
    filler, data = fitted
    plain = filler.predict(data, output={"estimate": "analysis"})
    level_4 = filler.predict(data, output={"format": "ghrsst_l4"})
    np.testing.assert_allclose(level_4.analysed_sst - 273.15, plain.sst_analysis, atol=0.01)
