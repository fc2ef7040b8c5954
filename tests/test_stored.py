"""What each release stored still opens, and still gives the same map."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from tests.files import load

RELEASES = sorted(path for path in (Path(__file__).parent / "stored").iterdir() if path.is_dir())


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request, tmp_path):
    shutil.copytree(request.param, tmp_path, dirs_exist_ok=True)


def assert_is_as_stored(path, day):
    result, stored = load(path), load(f"expected/{day}.nc")
    # Knots may move between releases, so the maps agree only to the approximation's accuracy.
    assert set(stored.data_vars) <= set(result.data_vars)
    assert np.sqrt((((result.sst - stored.sst) / stored.sst_sd) ** 2).mean()) < 0.1
    np.testing.assert_array_equal(result.sst_source, stored.sst_source)
    np.testing.assert_array_equal(result.sst.isnull(), stored.sst.isnull())
    for name in ("sst_sd", "sst_predictive_sd"):
        np.testing.assert_allclose(result[name], stored[name], rtol=0.05)


def test_the_configuration_and_the_model_file(mra, release):
    mra("predict", "--grid", "--date", "2020-01-02", "-o", "again.nc")
    assert_is_as_stored("again.nc", "20200102")
    mra("plot", "expected/20200102.nc")


def test_the_nightly_state(mra, release):
    stored = json.loads(Path("state/state.json").read_text())["good_fit"]["fit"]["parameters"]
    last = mra("nightly", "--date", "2020-01-03", "--json").json["days"][-1]
    assert (last["fit"], last["parameters"]) == ("kept", stored)
    assert_is_as_stored("out/20200103.nc", "20200103")


@pytest.mark.parametrize(
    "release", [folder for folder in RELEASES if (folder / "state/runs").exists()], indirect=True
)
def test_the_run_records(mra, release):
    days = mra("nightly", "--status", "--json").json["days"]
    assert [(day["date"], day["status"]) for day in days] == [("2020-01-02", "written")]
