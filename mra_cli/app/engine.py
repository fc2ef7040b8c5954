"""The engine that a configuration asks for: its approximation, its workers and its memory."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from mra_cli.app.memory_limits import memory_budget
from mra_cli.config.schema import Config, KnotFile
from mra_cli.data.geometry import Surface
from mra_cli.readers.options import Reading
from mra_cli.readers.text.places import read_knots
from mra_cli.solvers.engine import Engine
from mra_cli.solvers.interface import Approximation
from mra_cli.solvers.parallel.cluster import connect
from mra_cli.solvers.parallel.workers import Workers, available_cores, one_blas_thread


@contextmanager
def start_engine(config: Config, surface: Surface, placing: Reading) -> Iterator[Engine]:
    """Run with one BLAS thread for each worker."""
    options, compute = config.approximation, config.compute
    knots, listed = options.knots, None
    if isinstance(knots, KnotFile):
        listed = read_knots(knots.file, surface, placing)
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
        budget = memory_budget(compute.memory)
        yield Engine(approximation, Workers(count, cluster=cluster), budget, config.seed)
