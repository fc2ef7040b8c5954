"""Several sensors and a buoy: their entries, their offsets, and the level of each day's map."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mra_cli.config.values import as_position
from mra_cli.learn.sensor_offsets import Comparison, Overlap
from mra_cli.model.pyramid import Pyramid
from tests import files, series
from tests.files import LAT, LON, load
from tests.series import NOTHING, gap_error, truth

OFFSET = 0.8
BOTH = [
    {"file": "a.nc", "sensor": "infrared"},
    {"file": "b.nc", "sensor": "microwave", "variable": "temperature", "units": "K"},
]


def second(step, offset=OFFSET):
    """Another sensor, with other clouds, more noise, and no units on its kelvin."""
    values = truth(step) + np.random.default_rng(50 + step).normal(0, 0.1, series.SHAPE)
    values[:, 3 * step % 20 :][:, :9] = np.nan
    return values + offset + 273.15


def write_both(first=None, others=None, offset=OFFSET):
    series.stack("a.nc", changed=first)
    changed = {step: second(step, offset) for step in range(8)} | (others or {})
    series.stack("b.nc", changed=changed, name="temperature", units="")


def bias(path, step, index=None):
    return float((load(path).sst[step if index is None else index] - truth(step)).mean())


def test_a_day_that_one_sensor_saw_stays_on_the_level(mra):
    write_both({3: NOTHING}, {5: NOTHING})
    outcome = mra("fill", "--json", input__files=BOTH)
    assert "microwave are 0.8" in outcome.stderr
    assert outcome.json["steps"][0]["offsets"] == pytest.approx({"microwave": OFFSET}, abs=0.02)
    assert max(abs(bias("filled.nc", step)) for step in range(8)) < 0.06
    fitted = outcome.json["steps"][0]["parameters"]
    assert fitted["nugget_2"] > 2 * fitted["nugget"]


def test_an_offset_may_differ_from_place_to_place(mra):
    write_both({3: NOTHING}, offset=np.linspace(0, 2, 30))
    mra("fill", "--date", "2020-01-04", input__files=BOTH)
    assert np.abs((load("filled.nc").sst[0] - truth(3)).mean("lat"))[3:-3].max() < 0.25


def test_a_stored_offset_serves_a_sensor_that_comes_alone(mra):
    write_both()
    Path("config.yaml").write_text(json.dumps({"input": {"files": BOTH}}))
    assert mra("fit", "--json").json["offsets"] == pytest.approx({"microwave": OFFSET}, abs=0.02)
    series.stack("a.nc", changed=dict.fromkeys(range(8), NOTHING))
    mra("predict", "--grid", "--date", "2020-01-03")
    assert abs(bias("filled.nc", 2, 0)) < 0.06


def test_sensors_of_alternate_days_are_compared_across_them(mra):
    write_both(dict.fromkeys((1, 3, 5, 7), NOTHING), dict.fromkeys((0, 2, 4, 6), NOTHING))
    steps = mra("fill", "--json", input__files=BOTH).json["steps"]
    assert steps[0]["offsets"] == pytest.approx({"microwave": OFFSET}, abs=0.1)


def test_sensors_that_never_meet_are_named(mra):
    write_both(dict.fromkeys(range(4, 8), NOTHING), dict.fromkeys(range(4), NOTHING))
    assert "No offset is known for microwave" in mra("fill", input__files=BOTH).stderr


def test_without_history_a_change_of_level_is_told(mra):
    write_both({3: NOTHING})
    outcome = mra("fill", "--date", "2020-01-04", input__files=BOTH, time__history="off")
    assert "on the level of microwave" in outcome.stderr


@pytest.mark.parametrize("shift", [0, 0.03], ids=["one grid", "two grids"])
def test_one_scene_gives_its_offset_in_logarithms_or_is_warned_of(mra, shift):
    field = np.exp(files.sea() - 20)
    files.grid("a.nc", files.cloudy(field), "chlor_a", units="mg m-3")
    files.grid("b.nc", field / 1.7, "chlor_a", lon=LON + shift, units="mg m-3")
    assert "differ 1.70-fold" in mra("fill", "a.nc", "b.nc", covariance=files.FIXED).stderr
    mra("init", input__files=[{"file": f"{name}.nc", "sensor": name} for name in "ab"])
    outcome = mra("fit", "--json")
    assert outcome.json["offsets"] == pytest.approx({"b": -np.log(1.7)}, abs=0.02)
    assert "pooled" not in outcome.stderr
    named = mra("inspect", "b.nc", "a.nc", "--config", "config.yaml", "--json").json["files"]
    assert [own["sensor"] for own in named] == ["b", "a"]


def test_one_file_may_hold_two_sensors(mra):
    files.grid("both.nc", more={"night": (files.sea() - 0.5, {"units": "degree_C"})})
    entries = [{"file": "both.nc", "sensor": own, "variable": own} for own in ("sst", "night")]
    step = mra("fill", "--json", input__files=entries).json["steps"][0]
    assert step["offsets"] == pytest.approx({"night": -0.5}, abs=0.01)


def test_hidden_pixels_are_predicted_as_their_own_sensor_reads(mra):
    write_both()
    Path("config.yaml").write_text(json.dumps({"input": {"files": BOTH}}))
    result = mra(
        "validate",
        "--json",
        "--matchups",
        "pairs.csv",
        validation={"holdout": "clouds", "splits": 2},
    ).json
    assert result["scores"]["clouds"]["rmspe"] < 0.25
    assert result["scores"]["clouds"]["coverage"] > 0.87
    with Path("pairs.csv").open() as file:
        assert {row["sensor"] for row in csv.DictReader(file)} == {"infrared", "microwave"}


def test_nights_keep_the_first_sensors_level_name_and_units(mra):
    series.daily("a", range(4))
    changed = {step: second(step) for step in range(6)}
    series.daily("b", range(6), changed, name="temperature", units="")
    entries = [own | {"file": own["file"][0] + "/{date:%Y%m%d}.nc"} for own in BOTH]
    settings = {"input": {"files": entries}, "output": {"grid": "{date:%d}.nc"}}
    Path("config.yaml").write_text(json.dumps(settings))
    days = mra("nightly", "--from", "2020-01-03", "--to", "2020-01-06", "--json").json["days"]
    assert days[-1]["offsets"] == pytest.approx({"microwave": OFFSET}, abs=0.03)
    assert abs(bias("06.nc", 5, 0)) < 0.1
    mra("fill", "--config", "config.yaml", "--date", "2020-01-06", "-o", "again.nc")
    assert abs(bias("again.nc", 5, 0)) < 0.1


def buoy(path="buoy.csv", anomaly=None, steps=range(-40, 40)):
    """It reads 0.4 too warm every three hours, and its file is far longer than the series."""
    lines = ["Time,WTMP_degC"]
    for step in steps:
        value = truth(step % 8)[12, 20] + 0.4 + (anomaly or {}).get(step, 0)
        lines += [f"{series.day(step)} {hour}:0:00,{value:.2f}" for hour in range(0, 24, 3)]
    Path(path).write_text("\n".join([*lines, "2020-1-5 1:0:00,999"]))
    return {"file": path, "sensor": "buoy", "at": [float(LON[20]), float(LAT[12])]}


def test_a_buoy_informs_its_days_with_its_own_noise(mra):
    series.stack()
    entry = buoy(anomaly={4: 0.5})  # on a day when it lies under the cloud
    mra("fill", "stack.nc", "-o", "without.nc")
    pulls = []
    for noise in (0.01, 3):
        outcome = mra("fill", "--json", input__files=["stack.nc", entry | {"noise": noise}])
        step, result = outcome.json["steps"][4], load("filled.nc")
        assert result.sst.shape == (8, *series.SHAPE)
        assert (step["n"], step["parameters"]["nugget_2"]) == (553, pytest.approx(noise**2))
        assert step["offsets"] == pytest.approx({"buoy": 0.4}, abs=0.1)
        pulls.append(float((result.sst - load("without.nc").sst)[4, 12, 20]))
    assert pulls[0] > 0.3 and abs(pulls[1]) < 0.1
    mra("fill", input__files=["stack.nc", entry])
    assert gap_error(load("filled.nc"), 2) < 1.2 * gap_error(load("without.nc"), 2)


def test_a_buoy_in_one_scene_keeps_no_offset_to_hide_behind(mra):
    series.stack(steps=[4])
    entry = buoy(anomaly={4: 1}) | {"noise": 0.01}
    mra("fill", input__files=["stack.nc", entry])
    assert float(load("filled.nc").sst[0, 12, 20]) == pytest.approx(truth(4)[12, 20] + 1.4, abs=0.1)


def test_a_buoy_neither_hides_a_dead_feed_nor_redoes_or_stops_a_night(mra):
    series.daily(steps=range(3))
    entries = ["in/{date:%Y%m%d}.nc", buoy()]
    Path("config.yaml").write_text(
        json.dumps({"input": {"files": entries}, "output": {"grid": "{date:%d}.nc"}})
    )
    assert mra("nightly", "--date", "2020-01-02", "--json").json["days"][-1]["n"] == 553
    buoy(steps=range(50))
    assert mra("nightly", "--date", "2020-01-02", "--json").json["days"][-1]["status"] == "skipped"
    mra("nightly", "--date", "2020-01-06", expect=3)
    Path("buoy.csv").write_text("")
    assert "buoy.csv is empty" in mra("nightly", "--date", "2020-01-03", "--force").stderr


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ({"sensor": "a"}, "file is required"),
        ({"file": "a.nc", "sensr": "a"}, "input.files.sensor"),
        ({"file": "a.nc", "noise": 1}, "Name it with"),
        ({"file": "a.csv", "at": [35, -121]}, "longitude first"),
    ],
)
def test_a_wrong_entry_is_explained(mra, entry, words):
    assert words in mra("fill", input__files=[entry], expect=2).stderr


@given(st.floats(-180, 180), st.floats(-90, 90))
def test_a_position_is_read_however_it_is_written(lon, lat):
    east, north = f"{abs(lon):.4f}{'WE'[lon > 0]}", f"{abs(lat):.4f}°{'SN'[lat > 0]}"
    for text in ([lon, lat], f"{lon:.4f},{lat:.4f}", f"{east} {north}", f"{north}, {east}"):
        assert as_position(text) == pytest.approx((lon, lat), abs=1e-4)


@given(st.integers(0, 1000), st.floats(-3, 3))
def test_a_constant_difference_is_found_everywhere_and_noise_is_no_discrepancy(seed, offset):
    random = np.random.default_rng(seed)
    overlaps = [
        Overlap.of(day, random.integers(40, size=2000), random.normal(offset, 0.1, 2000))
        for day in range(6)
    ]
    comparison = Comparison(overlaps, Pyramid((8, 10)), 1)
    np.testing.assert_allclose(comparison.field(2), offset, atol=0.03)
    assert comparison.discrepancy < 0.02 * 0.1**2


def test_patchy_disagreement_leaves_the_map_to_the_first_sensor_and_is_stored(mra):
    patches = {k: second(k) + 0.6 * (files.sea(seed=70 + k, noise=0) - 20) for k in range(8)}
    write_both(others=patches)
    mra("init", input__files=BOTH)
    assert mra("fit", "--json").json["discrepancies"]["microwave"] > 0.1
    mra("predict", "--grid")
    errors = load("filled.nc").sst - np.array([series.seen(step) for step in range(8)])
    assert np.sqrt((errors**2).mean()) < 0.05
    mra("predict", "--grid", input__files=BOTH[1:])
    assert load("filled.nc").sst_sd.min() > 0.05
    unnamed = [BOTH[1] | {"sensor": None}]
    assert "no stored offset" in mra("predict", "--grid", input__files=unnamed, expect=None).stderr
