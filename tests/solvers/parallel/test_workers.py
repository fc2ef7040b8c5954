"""Workers have one BLAS thread each, and their number changes no result."""

import numpy as np
import threadpoolctl
import xarray as xr

from mra_cli.app.engine import start_engine
from mra_cli.config.loading import load_config
from mra_cli.readers.options import Reading
from tests import files
from tests.files import cloudy, load, sea


def test_each_worker_has_one_blas_thread():
    config = load_config(None, overrides={"input.files": "any", "compute.workers": 2})
    with threadpoolctl.threadpool_limits(2), start_engine(config, "plane", Reading()) as engine:
        seen = list(engine.workers.map(lambda _: threadpoolctl.threadpool_info(), range(2)))
    assert {
        pool["num_threads"] for pools in seen for pool in pools if pool["user_api"] == "blas"
    } == {1}


def test_runs_repeat_with_any_number_of_workers(mra):
    files.grid(
        "scene.nc",
        cloudy(sea((60, 70))),
        lon=-40 + 0.1 * np.arange(70),
        lat=30 + 0.1 * np.arange(60),
    )
    for workers in (1, 2):
        mra("fill", "scene.nc", "-o", f"{workers}.nc", "--samples", 2, compute__workers=workers)
    xr.testing.assert_equal(load("1.nc"), load("2.nc"))
