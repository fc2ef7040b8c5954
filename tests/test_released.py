"""The model files and the scripts of earlier releases still work."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import typer

import mra_cli
from mra_cli.cli.main import app
from mra_cli.config.schema import Config
from tests import files
from tests.files import FIXED, load

FOLDER = Path(__file__).parent / "stored_models"


def on_model_scale(result):
    """Return the map, and its predictive standard deviation."""
    if "sst" in result:
        return result.sst, result.sst_predictive_sd
    squares = (result.chlor_a_predictive_sd / result.chlor_a) ** 2
    return np.log(result.chlor_a), np.sqrt(np.log((1 + np.sqrt(1 + 4 * squares)) / 2))


@pytest.mark.parametrize("folder", sorted(FOLDER.glob("*/")), ids=lambda path: path.name)
def test_an_old_model_file_gives_its_old_maps(mra, tmp_path, folder):
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    mra("predict", "--grid")
    (mean, sd), (old_mean, old_sd) = map(on_model_scale, map(load, ["filled.nc", "expected.nc"]))
    np.testing.assert_array_equal(mean.isnull(), old_mean.isnull())
    by_step = ["lat", "lon"]
    moves = np.sqrt((((mean - old_mean) / old_sd) ** 2).mean(by_step)).values
    assert moves.max() < 0.25, moves
    changes = np.abs(np.log(sd / old_sd)).mean(by_step).values
    assert changes.max() < 0.25, changes


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.json")), ids=lambda path: path.stem)
def test_every_flag_and_key_is_still_there(path):
    released, commands = json.loads(path.read_text()), typer.main.get_command(app).commands
    for name, flags in released["commands"].items():
        options = commands[name].params
        assert set(flags.split()) <= {f for one in options for f in one.opts + one.secondary_opts}
    for key in released["keys"].split():
        *sections, name = key.split(".")
        section = Config.model_fields[sections[0]].annotation if sections else Config
        assert name in section.model_fields


def test_a_python_script_of_the_first_release(tmp_path):
    array = load(files.grid(tmp_path / "scene.nc")).sst
    result = mra_cli.fill(data_array=array, trend="constant", covariance=FIXED, samples=2, seed=3)
    assert {"sst", "sst_sd", "sst_predictive_sd", "sst_source", "sst_sample"} <= set(result)
    assert result.sst.dims == array.dims
    assert 0 < np.abs(result.sst - array).max() < 0.3
    with pytest.raises(mra_cli.MraError, match="family"):
        mra_cli.fill(array, covariance={"family": "none of ours"})
