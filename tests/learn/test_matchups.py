"""The offset of each sensor, from the cells that two saw."""

import json
from pathlib import Path

import numpy as np
import pytest

from mra_cli.data.grid import Grid
from mra_cli.learn.matchups import Matchups
from tests import files, series
from tests.files import LON, load
from tests.sensors import BOTH, OFFSET, bias, second_sensor, write_both
from tests.series import NOTHING


def test_a_day_that_one_sensor_saw_stays_on_the_level(mra):
    write_both({3: NOTHING}, {5: NOTHING})
    outcome = mra("fill", "--json", input__files=BOTH)
    assert "microwave are 0.8" in outcome.stderr
    assert outcome.json["steps"][0]["offsets"] == pytest.approx({"microwave": OFFSET}, abs=0.02)
    assert max(abs(bias("filled.nc", step)) for step in range(8)) < 0.06
    fitted = outcome.json["steps"][0]["parameters"]
    assert fitted["nugget_2"] > 2 * fitted["nugget"]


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
    assert [entry["sensor"] for entry in named] == ["b", "a"]


def test_one_file_may_hold_two_sensors(mra):
    files.grid("both.nc", more={"night": (files.sea() - 0.5, {"units": "degree_C"})})
    entries = [{"file": "both.nc", "sensor": name, "variable": name} for name in ("sst", "night")]
    step = mra("fill", "--json", input__files=entries).json["steps"][0]
    assert step["offsets"] == pytest.approx({"night": -0.5}, abs=0.01)


def test_patchy_disagreement_leaves_the_map_to_the_first_sensor_and_is_stored(mra):
    patches = {k: second_sensor(k) + 0.6 * (files.sea(seed=70 + k, noise=0) - 20) for k in range(8)}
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


def test_a_globes_offsets_have_no_seam_at_the_date_line():
    grid = Grid.of("sphere", np.arange(720) / 2 - 179.75, np.arange(300) / 2 - 74.75)
    assert grid.closes and Matchups(["a"], grid, 1.0, iter(()), {}).nodes.closes
