"""What travels to a cluster's workers, what stays serial, and what a sampled fit loses."""

import pickle
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from benchmarks import fields
from benchmarks.common import configured, real, show
from mra_cli.core.parallel.workers import Workers, one_blas_thread
from mra_cli.core.solvers.block.cuts.growth import plan_cuts
from mra_cli.core.solvers.block.schedule import Schedule
from mra_cli.core.solvers.block.solver import LAYOUTS, BlockSolver
from mra_cli.core.solvers.interface import Approximation
from mra_cli.model.simulation import cloud_mask, cloudiness
from mra_cli.model.sites import Sites

WORKERS = 64


class Meter:
    """Stands where a cluster of 64 would, runs each task here, and weighs what would be sent."""

    def __init__(self) -> None:
        self.once = self.each_time = 0

    def threads(self) -> int:
        return WORKERS

    def call(
        self,
        held: dict[int, Any],
        key: int,
        load: Callable[[], Any],
        task: Callable[..., Any],
        *arguments: Any,
    ) -> Any:
        if key not in held:
            held[key] = load()
            self.once += len(pickle.dumps(held[key]))
        result = task(held[key], *arguments)
        self.each_time += len(pickle.dumps((arguments, result)))
        return result


def traffic() -> Iterator[list[object]]:
    grid, meter = fields.places("cloudy", 500), Meter()
    problem = fields.problem_of(grid, np.ones((len(grid), 4)))
    solver = BlockSolver(problem, Approximation(), Workers(2, cluster=meter))
    solver.factor(fields.covariance()).gradient(np.ones(4), False)
    yield [len(grid), meter.once / 1e6, meter.each_time / 1e6]


def global_day() -> Iterator[list[object]]:
    """Plan the prediction of 24 million cells, 30% of them observed, without running it."""
    cells, meter = fields.places("clear", 4900), Meter()
    cover = cloudiness((4900, 4900), 40, np.random.default_rng(0)).ravel()
    clear = cells[~cloud_mask(cover, 0.7)]
    problem = fields.problem_of(clear, np.ones((len(clear), 4)))
    tree = plan_cuts("plane", problem.sites, Sites.at(cells), LAYOUTS["standard"][1])
    schedule = Schedule(tree, problem, Sites.at(cells), Workers(2, 3e9, meter))
    top = [root for root, below in schedule.below.items() if below]
    subtrees = [root for root, below in schedule.below.items() if not below]
    messages = 2 * 8 * np.sum((tree.inherited[subtrees] + 4.0) ** 2)
    work = tree.work()
    yield [len(subtrees), messages / 1e9, work.sum() / 1e12, f"{work[top].sum() / work.sum():.0%}"]


def sampling() -> Iterator[list[object]]:
    name = "Atlantic SST"
    path = real("level3/modis_aqua_sst_8day_atlantic.nc")
    sampled, whole = (
        configured(
            "fit", input__files=path, covariance__family="exponential", compute__fit_sample=size
        ).result
        for size in (250_000, "all")
    )
    slopes = [
        fit["parameters"]["variance"] / fit["parameters"]["range"] for fit in (sampled, whole)
    ]
    yield [
        name,
        whole["n"],
        (whole["loglik"] - sampled["loglik"]) / whole["n"],
        f"{np.sqrt(slopes[0] / slopes[1]) - 1:+.1%}",
    ]


if __name__ == "__main__":
    with one_blas_thread():
        show(
            "A likelihood and its gradient", ["observations", "MB once", "MB each time"], traffic()
        )
    show(
        "A 4 km global day",
        ["subtrees", "GB of messages", "Tflop upward", "on the client"],
        global_day(),
    )
    show(
        "A fit on sampled tiles",
        ["scene", "observations", "log-likelihood lost, each", "change in a small gap's sd"],
        sampling(),
    )
