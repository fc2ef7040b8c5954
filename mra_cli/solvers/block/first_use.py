"""On a first run, a second process compiles the planner while this one compiles the algebra."""

import functools
import logging
import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np

from mra_cli.cache import cache_folder
from mra_cli.data.geometry import Geometry
from mra_cli.data.sites import Sites
from mra_cli.solvers.covariance import Component, Covariance
from mra_cli.solvers.interface import Approximation, Problem
from mra_cli.solvers.linalg.jit import is_cached
from mra_cli.solvers.parallel.workers import Workers, available_cores

log = logging.getLogger(__name__)

_PLANNER = "mra_cli.solvers.block.cuts.growth"
_PATIENCE_SECONDS = 300  # twenty times what it takes; after that, this process compiles it too


@functools.cache
def compile_side_by_side() -> None:
    """Fill the cache, if it is empty and a core is spare. Whatever fails is compiled on demand."""
    if is_cached(_PLANNER) or available_cores() < 2:
        return
    log.info("Compiling the solvers, which only a first run does.")
    root = str(Path(__file__).parents[4])
    # Isolated, so that it imports this very package, and nothing from the working folder.
    paths = [root, *filter(None, sys.path)]
    code = f"import sys; sys.path[:] = {paths!r}; import {__name__} as m; m.compile_planner()"
    environment = os.environ | {"MRA_CACHE_DIR": str(cache_folder())}
    with (
        suppress(OSError, subprocess.SubprocessError),
        subprocess.Popen(
            [sys.executable, "-P", "-c", code],
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        ) as other,
    ):
        try:
            _compile_algebra()
            other.wait(_PATIENCE_SECONDS)
        finally:
            other.kill()


def _one_point() -> Problem:
    return Problem(
        Geometry("plane"),
        Sites.at(np.zeros((1, 2))),
        np.ones((1, 1)),
        np.zeros(1),
        np.zeros(1, "i1"),
    )


def compile_planner() -> None:
    """Plan a tree of one point."""
    from mra_cli.solvers.block.cuts.chart import Chart
    from mra_cli.solvers.block.cuts.layouts import FOR_LIKELIHOOD
    from mra_cli.solvers.block.cuts.plan import plan_cuts

    problem = _one_point()
    plan_cuts(Chart(problem.geometry), problem.sites, problem.sites, FOR_LIKELIHOOD["fast"])


def _compile_algebra() -> None:
    """Run every pass over one point, on the paper's tree, whose planner needs no compiling."""
    from mra_cli.solvers.block.solver import BlockSolver

    problem, covariance = _one_point(), Covariance((Component(1.0, 0.5, np.eye(3)),), (1.0,))
    solver = BlockSolver(problem, Approximation(M=0), Workers())
    solver.factor(covariance).gradient(np.ones(1), False)
    list(solver.condition(covariance, problem.sites).marginals())
