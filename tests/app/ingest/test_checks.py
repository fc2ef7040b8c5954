"""`checks` in a fill, and the other changes that must not pass in silence."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import mra_cli
from mra_cli.app.jobs import stream
from mra_cli.readers.identity import identity_of
from tests import files, series
from tests.files import load

PATCH = np.s_[12:22, 18:28]
QUICK = {"covariance__family": "exponential"}


def with_patch(height):
    values = series.seen(4)
    values[PATCH] += height
    return values


@pytest.mark.parametrize(
    ("bad", "flagged", "settings"),
    [
        (series.seen(4) + 3, series.NOTHING, QUICK),
        (with_patch(-5), with_patch(np.nan), QUICK),
        (series.seen(4) + 3, series.NOTHING, series.WINDOW),
    ],
)
def test_what_fails_teaches_no_more_than_if_it_had_been_flagged(mra, bad, flagged, settings):
    dates = "--from", series.day(4), "--to", series.day(5)
    clean = mra("fill", series.stack(changed={4: flagged}), *dates, "--json", **settings)
    expected = load("filled.nc")
    outcome = mra("fill", series.stack(changed={4: bad}), *dates, "--json", **settings)
    (alarm,), result = outcome.json["alarms"], load("filled.nc")
    assert (alarm["date"], alarm["action"]) == ("2020-01-05", "left out") and alarm["figure"] > 4
    assert alarm["source"].startswith("stack.nc") and alarm["message"] in outcome.stderr
    assert json.loads(result.mra_alarms) == [alarm] and not clean.json["alarms"]
    np.testing.assert_allclose(result.sst, expected.sst, atol=0.05)
    assert (result.sst_source.values[0][PATCH] == 2).all()


@pytest.mark.parametrize(("checks", "actions"), [("warn", ["kept"]), (False, [])])
def test_the_checks_can_only_warn_or_be_off(mra, checks, actions):
    stack = series.stack(changed={4: series.seen(4) + 3})
    alarms = mra("fill", stack, *series.DAY_4, "--json", checks=checks, **QUICK).json["alarms"]
    assert [alarm["action"] for alarm in alarms] == actions
    assert np.mean(load("filled.nc").sst.values - series.truth(4)) > 2.5


def test_python_checks_too_and_tells_a_ratio_under_logarithms(mra):
    data = xr.load_dataset(series.stack(changed={4: series.seen(4) + np.log(1000)})).sst
    data = np.exp(data - 20).rename("chlor_a").assign_attrs(units="mg m-3", standard_name="")
    result = mra_cli.fill(data, covariance={"family": "exponential"})
    (alarm,) = json.loads(result.mra_alarms)
    assert " times above" in alarm["message"] and (result.chlor_a_source[4] == 2).all()


def test_a_stack_that_is_replaced_during_a_run_stops_it(mra, monkeypatch):
    make = stream._make

    def replacing(*arguments):
        series.stack("download.nc", range(3, 11)).replace("stack.nc")
        return make(*arguments)

    monkeypatch.setattr(stream, "_make", replacing)
    dates = "--from", series.day(0), "--to", series.day(7)
    outcome = mra("fill", series.stack(), *dates, expect=3, compute__workers=1, **QUICK)
    assert "stack.nc was replaced" in outcome.stderr and not Path("filled.nc").exists()


def test_a_geotiffs_sidecar_is_part_of_its_identity(tmp_path):
    (path := tmp_path / "day.tif").write_bytes(b"II*")
    alone = identity_of(path)
    (tmp_path / "day.tif.aux.xml").write_text("<PAMDataset/>")
    assert identity_of(path) != alone and identity_of(tmp_path / "absent.tif") is None


@pytest.mark.parametrize(
    ("days", "is_stale"),
    [
        ([3], False),
        ([-20], True),
        (range(-30, -20), True),
        (range(-3650, -3285, 31), False),
        ([-4000], False),
    ],
)
def test_a_covariate_that_is_out_of_date_raises_an_alarm(mra, days, is_stale):
    files.grid("guess.nc", np.array([series.truth(3)] * len(days)), days=days)
    outcome = mra(
        "fill", series.stack(steps=[4]), "--json", covariates=[{"file": "guess.nc"}], **QUICK
    )
    assert [one["kind"] for one in outcome.json["alarms"]] == ["stale covariate"] * is_stale
    assert ("guess.nc has nothing within" in outcome.stderr) == is_stale


def test_a_level_4_mask_does_not_follow_the_pixels_on_land(mra):
    lon, lat = -10.5 + np.arange(30) * 0.08, 39 + np.arange(24) * 0.08  # off Portugal
    series.stack(steps=range(2), lon=lon, lat=lat, standard_name="sea_surface_temperature")
    mra("fill", "stack.nc", "-o", "{date:%d}.nc", output__format="ghrsst_l4", **QUICK)
    first, second = load("01.nc"), load("02.nc")
    assert set(np.unique(first.mask)) == {1, 2}
    np.testing.assert_array_equal(first.mask, second.mask)
    np.testing.assert_array_equal(first.analysed_sst.isnull(), first.mask == 2)


def test_a_stale_covariate_is_told_under_quiet_and_in_a_tables_summary(mra):
    files.grid("guess.nc", series.truth(3)[None], days=[-20])
    mra("init", series.stack(steps=[4]), covariates=[{"file": "guess.nc"}], **QUICK)
    assert "guess.nc has nothing within" in mra("fit", "--quiet").stderr
    files.table("p.csv", "lon,lat", files.LON[:2], files.LAT[:2])
    (alarm,) = mra("predict", "--points", "p.csv", "-o", "out.csv", "--json").json["alarms"]
    assert alarm["kind"] == "stale covariate"
