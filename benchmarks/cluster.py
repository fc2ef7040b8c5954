"""What travels to a cluster's workers, what stays serial, and what a sampled fit loses."""

import pickle
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from benchmarks import fields
from benchmarks.common import configured, real, show
from mra_cli.data.sites import Sites
from mra_cli.solvers.block.cuts.layouts import FOR_PREDICTION
from mra_cli.solvers.block.solver import BlockSolver
from mra_cli.solvers.block.tasks import descend_for_targets
from mra_cli.solvers.interface import Approximation
from mra_cli.solvers.parallel.workers import Workers, one_blas_thread

WORKERS = 64


class Meter:
    """Stands where a cluster of 64 would, runs each task here, and weighs what would be sent."""

    def __init__(self) -> None:
        self.once = self.each_time = 0
        self.held: dict[int, Any] = {}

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
            held[key] = self.held[key] = load()
            self.once += len(pickle.dumps(held[key]))
        result = task(held[key], *arguments)
        self.each_time += len(pickle.dumps((arguments, result)))
        return result


def traffic() -> Iterator[list[object]]:
    """Every node that is not sent counts as the client's arithmetic."""
    grid, model = fields.places("cloudy", 500), fields.covariance()
    problem, cells = (
        fields.problem_of(grid, np.ones((len(grid), 4))),
        Sites.at(fields.places("clear", 598)),
    )
    for job in ("a likelihood and its gradient", "a map"):
        solver = BlockSolver(problem, Approximation(), Workers(2, cluster=(meter := Meter())))
        if job == "a map":
            schedule = solver.plan(model, cells, FOR_PREDICTION["standard"])
            list(
                schedule.descend(
                    schedule.ascend(model), descend_for_targets, schedule.target_arguments
                )
            )
        else:
            factor = solver.factor(model)
            factor.gradient(np.ones(4), False)
            schedule = factor.schedule
        sent = sum(
            schedule.work[root + branch.active] - schedule.work[root]
            for root, branch in meter.held.items()
        )
        yield [
            job,
            len(grid),
            meter.once / 1e6,
            meter.each_time / 1e6,
            f"{1 - sent / schedule.work[-1]:.0%}",
        ]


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
            "On 64 workers",
            ["job", "observations", "MB once", "MB each time", "on the client"],
            traffic(),
        )
    show(
        "A fit on sampled tiles",
        ["scene", "observations", "log-likelihood lost, each", "change in a small gap's sd"],
        sampling(),
    )
