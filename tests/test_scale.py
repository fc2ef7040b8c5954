"""Sampled fits, memory budgets, threads, and Dask."""

import json
import os
import signal
import socket
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import threadpoolctl
import xarray as xr

from mra_cli.app.engine import start_engine
from mra_cli.config.loading import load_config
from mra_cli.data.sites import Sites
from mra_cli.solvers.block.solver import BlockSolver
from mra_cli.solvers.interface import Approximation
from mra_cli.solvers.parallel import cluster
from mra_cli.solvers.parallel.workers import Workers
from tests import files
from tests.files import load
from tests.problems import drawn, lattice, marginals, matern


def test_a_sampled_fit_says_so_and_loses_little(mra):
    mra(
        "simulate",
        "-o",
        "scene.nc",
        "--rows",
        200,
        "--columns",
        200,
        "--cloud",
        0.1,
        "--no-land",
        "--nugget",
        0.02,
    )
    mra("init", "scene.nc", covariance__family="exponential")
    sampled, whole = (
        mra("fit", "--json", compute__fit_sample=size).json for size in (12_000, "all")
    )
    assert sampled["n_fitted"] < 14_000 < sampled["n"] == whole["n_fitted"]
    held = sampled["parameters"] | {"fixed": "all"}
    assert mra("fit", "--json", covariance=held).json["loglik"] == pytest.approx(sampled["loglik"])
    assert -0.05 < whole["loglik"] - sampled["loglik"] < 5e-4 * whole["n"]


def test_each_worker_has_one_blas_thread():
    config = load_config(None, overrides={"input.files": "any", "compute.workers": 2})
    with threadpoolctl.threadpool_limits(2), start_engine(config, "plane") as engine:
        seen = list(engine.workers.map(lambda _: threadpoolctl.threadpool_info(), range(2)))
    assert {
        pool["num_threads"] for pools in seen for pool in pools if pool["user_api"] == "blas"
    } == {1}


def test_a_cluster_gives_the_same_numbers_even_if_a_worker_is_killed():
    pytest.importorskip("distributed")
    problem, targets, combination = (
        drawn(lattice(60), matern()),
        Sites.at(lattice(60) + 0.5),
        np.array([0.0, 1.0]),
    )
    embedded = BlockSolver(problem, Approximation(), Workers())
    with cluster.connect("local", 2) as remote:
        solver = BlockSolver(problem, Approximation(), replace(Workers(2), cluster=remote))
        factor = solver.factor(matern())
        held = dict(factor.schedule._held)
        solver.factor(matern(5))
        assert len(held) > 2
        assert factor.schedule._held == held  # nothing was sent again
        holder = remote.client.who_has(list(held.values()))[next(iter(held.values())).key][0]
        os.kill(remote.client.run(os.getpid)[holder], signal.SIGKILL)
        gradient = factor.gradient(combination, False)
        assert factor.schedule._held != held
        predicted = marginals(solver.condition(matern(), targets), 3600)
    np.testing.assert_allclose(
        gradient, embedded.factor(matern()).gradient(combination, False), rtol=1e-10
    )
    for remote_part, own in zip(
        predicted, marginals(embedded.condition(matern(), targets), 3600), strict=True
    ):
        np.testing.assert_allclose(remote_part, own, atol=1e-10)


def test_the_command_runs_on_a_local_cluster(mra_process, tmp_path):
    pytest.importorskip("distributed")
    files.grid(tmp_path / "scene.nc")
    mra_process("fill", "scene.nc", "-o", "embedded.nc")
    assert not mra_process(
        "fill", "scene.nc", "-o", "dask.nc", "-q", compute__scheduler="local"
    ).stderr
    xr.testing.assert_allclose(
        load(tmp_path / "embedded.nc"), load(tmp_path / "dask.nc"), atol=1e-8, rtol=0
    )
    assert (
        json.loads(load(tmp_path / "dask.nc").mra_configuration)["compute"]["scheduler"] == "local"
    )


def test_an_unreachable_scheduler_is_named(mra, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 1)
    with socket.socket() as silent:  # our own port, on which nothing listens
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        assert (
            address
            in mra("fill", files.grid("scene.nc"), compute__scheduler=address, expect=1).stderr
        )


@pytest.mark.parametrize("damage", [b"", b"not a pickle"])
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_is_compiled_again(tmp_path, suffix, damage):
    code = (
        "import numpy; from mra_cli.solvers.linalg.sparse.pattern import extend_add as add; "
        "total = numpy.zeros((1, 1)); add(total, numpy.zeros(1, int), total + 2); "
        "print(total[0, 0], len(add.stats.cache_hits))"
    )

    def run():
        environment = os.environ | {"MRA_CACHE_DIR": str(tmp_path)}
        return subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)

    assert run() == "2.0 0\n"
    for path in tmp_path.rglob(f"*.{suffix}"):
        path.write_bytes(damage)
    assert [run(), run()] == ["2.0 0\n", "2.0 1\n"]
