"""What every stage computes with: the approximation, the workers and the memory."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import partial
from pathlib import Path

import numpy as np

from mra_cli import limits
from mra_cli.config.schema import Config, KnotFile
from mra_cli.data.geometry import Surface
from mra_cli.errors import InputError
from mra_cli.learn.replicates import ReplicatesSolver
from mra_cli.readers.options import Reading
from mra_cli.readers.text.points import read_knots
from mra_cli.solvers import make_solver
from mra_cli.solvers.block.first_use import compile_side_by_side
from mra_cli.solvers.interface import Approximation, Problem, Solver
from mra_cli.solvers.parallel.cluster import connect
from mra_cli.solvers.parallel.workers import Workers, available_cores, one_blas_thread

# Measured peak bytes: the program itself, each observation and each filled cell.
_BASE, _AN_OBSERVATION, _A_TARGET = 4.5e8, 130, 110


class Purpose(IntEnum):
    """Each has its own random numbers. Renumbering one would change results for a given seed."""

    DRAWS = 1
    HOLDOUTS = 2
    CLOUDS = 3
    FORECAST = 4
    CHOICE = 5
    SERIES = 6


@dataclass(frozen=True)
class Engine:
    """A configuration, with its knots read and its workers started."""

    config: Config
    approximation: Approximation
    workers: Workers
    budget: float

    def solver(self, problem: Problem, targets: int = 0, knot_range: float | None = None) -> Solver:
        """Return the configured solver, with the memory that is left."""
        approximation = replace(self.approximation, effective_range=knot_range)
        return _solver(problem, approximation, self._workers(problem, targets))

    def quick_solver(self, problem: Problem, targets: int = 0) -> Solver:
        """Return the fastest solver, on this machine, for work that only prepares a fit."""
        workers = replace(self._workers(problem, targets), cluster=None)
        return _solver(problem, Approximation(accuracy="fast"), workers)

    def shared_among(self, tasks: int) -> "Engine":
        """Return the engine of one of so many tasks that run side by side, each on one core."""
        return replace(self, workers=Workers(), budget=_BASE + (self.budget - _BASE) / tasks)

    def _workers(self, problem: Problem, targets: int) -> Workers:
        spare = self.require_memory(len(problem), targets)
        return replace(self.workers, memory=spare)

    def require_memory(self, observations: int, targets: int, draws: int = 0) -> float:
        """Return the bytes to spare, or stop a job that cannot fit."""
        needed = _BASE + _AN_OBSERVATION * observations + (_A_TARGET + 16 * draws) * targets
        if self.approximation.variant == "exact":
            limits.refuse_if_dense(observations, "observations")
            needed += 16 * observations**2
        if needed > self.budget:
            raise InputError(
                f"This job needs about {needed / 1e9:.1f} GB for {observations:,} observations and "
                f"{targets:,} cells, and may use {self.budget / 1e9:.1f} GB. "
                "Choose a coarser --resolution, crop with input.region, or raise compute.memory."
            )
        return max(self.budget - needed, 5e7)

    def random(self, *purpose: int) -> np.random.Generator:
        """Return a generator that depends on the seed and its purpose alone."""
        return np.random.default_rng([self.config.seed, *purpose])


def _solver(problem: Problem, approximation: Approximation, workers: Workers) -> Solver:
    if approximation.variant != "exact":
        compile_side_by_side()
    make = partial(make_solver, approximation=approximation, workers=workers)
    return make(problem) if problem.replicates is None else ReplicatesSolver(problem, make)


@contextmanager
def start_engine(
    config: Config, surface: Surface, placing: Reading | None = None
) -> Iterator[Engine]:
    """Run with one BLAS thread for each worker."""
    options, compute = config.approximation, config.compute
    knots, listed = options.knots, None
    if isinstance(knots, KnotFile):
        listed = read_knots(knots.file, surface, placing or Reading())
    name = knots if isinstance(knots, str) else "listed"
    approximation = Approximation(
        **options.model_dump(exclude={"knots"}),
        knots=name,
        listed_knots=listed,
        is_noise_free=config.covariance.nugget == 0,
    )
    count = available_cores() if compute.workers == "auto" else compute.workers
    with (
        one_blas_thread(),
        connect(compute.scheduler, count) if compute.scheduler else nullcontext() as cluster,
    ):
        yield Engine(
            config,
            approximation,
            Workers(count, cluster=cluster),
            compute.memory or _machine_memory(),
        )


def _machine_memory() -> float:
    """Return the machine's memory, or what its container or its ulimit allows."""
    sizes = [np.inf]
    with suppress(ValueError, AttributeError, OSError):
        sizes.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(ValueError, OSError):
        sizes.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    with suppress(ImportError):
        import resource

        allowed = (resource.getrlimit(own)[0] for own in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
        sizes += [own for own in allowed if own != resource.RLIM_INFINITY]
    return min(sizes)
