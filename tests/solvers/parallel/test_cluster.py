"""Solving on a Dask cluster."""

import json
import os
import signal
import socket
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

from mra_cli.data.sites import Sites
from mra_cli.solvers.block.solver import BlockSolver
from mra_cli.solvers.interface import Approximation
from mra_cli.solvers.parallel import cluster
from mra_cli.solvers.parallel.workers import Workers
from tests import files
from tests.files import load
from tests.problems import drawn, lattice, marginals, matern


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
    for remote_part, embedded_part in zip(
        predicted, marginals(embedded.condition(matern(), targets), 3600), strict=True
    ):
        np.testing.assert_allclose(remote_part, embedded_part, atol=1e-10)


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
