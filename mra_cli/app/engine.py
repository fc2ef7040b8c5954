"""The engine that a configuration asks for: its approximation, its workers and its memory."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path

import numpy as np

from mra_cli.config.schema import Config, KnotFile
from mra_cli.data.geometry import Surface
from mra_cli.readers.options import Reading
from mra_cli.readers.text.points import read_knots
from mra_cli.solvers.engine import Engine
from mra_cli.solvers.interface import Approximation
from mra_cli.solvers.parallel.cluster import connect
from mra_cli.solvers.parallel.workers import Workers, available_cores, one_blas_thread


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
        budget = compute.memory or _machine_memory()
        yield Engine(approximation, Workers(count, cluster=cluster), budget, config.seed)


def _machine_memory() -> float:
    """Return the machine's memory, or what its container or its ulimit allows."""
    sizes = [np.inf]
    with suppress(ValueError, AttributeError, OSError):
        sizes.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(ValueError, OSError):
        sizes.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    with suppress(ImportError):
        import resource

        allowed = (
            resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)
        )
        sizes += [limit for limit in allowed if limit != resource.RLIM_INFINITY]
    return min(sizes)
