"""The paper's simulation study: log-score against time, on the unit line and the unit square."""

import os
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from benchmarks import fields
from benchmarks.common import ROOT, show, timed
from mra_cli.arrays import Floats
from mra_cli.model.simulation import gaussian_field
from mra_cli.solvers.parallel.workers import one_blas_thread

RANGE, REPLICATES = 0.05, 5
SIZES = {1: (2048, 8192, 32_768), 2: (2304, 9216, 36_864)}
THRESHOLDS = {1: (0.003, 0.005, 0.007), 2: (0.008, 0.01, 0.012)}


class Result(NamedTuple):
    method: str
    seconds: float
    loglik: float  # for each observation


def kalman_loglik(values: Floats, step: float) -> float:
    """On an even line the exponential is autoregressive, so a Kalman filter is exact."""
    keep = np.exp(-step / RANGE)
    mean = np.zeros(values.shape[1])
    variance = fields.VARIANCE
    total = 0.0
    for row in values:
        spread = variance + fields.NUGGET
        total -= np.mean(np.log(2 * np.pi * spread) + (row - mean) ** 2 / spread) / 2
        mean = keep * (mean + variance / spread * (row - mean))
        variance = keep**2 * variance * fields.NUGGET / spread + (1 - keep**2) * fields.VARIANCE
    return float(total)


def settings(dimensions: int, count: int) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each method from cheap to dear."""
    parts, is_line = 2**dimensions, dimensions == 1
    depth = round(np.log(count) / np.log(parts))
    for accuracy in ["fast"] if is_line else ["fast", "standard", "high"]:
        yield "block, cuts", {"accuracy": accuracy}
    for knots in [1, 3] if is_line else [16, 36, 81]:
        yield "block, grid", {"r0": knots, "J": parts, "M": depth - (6 if is_line else 4)}
    for knots, size in [(64, 64), (256, 256)] if is_line else [(64, 144), (256, 576), (576, 1152)]:
        yield "full-scale block", {"r0": knots, "J": max(count // size, 2), "M": 1}
    # Each as the levels short of a knot for every point, and the taper's range in knot spacings.
    tapers = [(3, 3), (1, 3), (0, 3)] if is_line else [(2, 3), (1, 3), (1, 5), (0, 4), (0, 5)]
    first = 8 if is_line else 144
    last = round(np.log(count / first) / np.log(parts))
    for short, spacings in tapers:
        layout = {"r0": first, "J": parts, "M": last - short}
        yield "taper", {"variant": "taper", "d0": spacings / first ** (1 / dimensions), **layout}
    for knots, share in [(32, 4), (256, 1)] if is_line else [(144, 16), (576, 4), (576, 1)]:
        layout = {"r0": knots, "J": max(count // share // knots, 2), "M": 1}
        yield "full-scale taper", {"variant": "taper", "accuracy": "high", **layout}


def study(dimensions: int, count: int) -> tuple[float, list[Result]]:
    """Return the log-likelihood to compare with, and each setting's result."""
    side = round(count ** (1 / dimensions))
    random = np.random.default_rng(count)
    axis, shape = (np.arange(side) + 0.5) / side, (side,) * dimensions
    places = np.stack(np.meshgrid(axis, axis if dimensions == 2 else [0.0]), axis=-1).reshape(-1, 2)
    field = np.column_stack(
        [
            gaussian_field(shape, (1 / side / RANGE,) * dimensions, 0.5, random).ravel()
            for _ in range(REPLICATES)
        ]
    )
    values = np.sqrt(fields.VARIANCE) * field + np.sqrt(fields.NUGGET) * random.standard_normal(
        field.shape
    )
    problem = fields.problem_of(places, values, "line" if dimensions == 1 else "plane")
    results = []
    for method, options in settings(dimensions, count):
        factorise = partial(
            fields.solver_of(problem, **options).factor, fields.covariance(length=RANGE)
        )
        seconds, factor = timed(factorise, 1 if "taper" in method else 3)
        results.append(Result(method, seconds, fields.logliks(factor, count).mean() / count))
    if dimensions == 1:
        return kalman_loglik(values, 1 / side) / count, results
    # As in the paper, the best approximation stands in for the truth.
    return max(result.loglik for result in results), results


def rows(dimensions: int, ax: Any) -> Iterator[list[object]]:
    studies = [study(dimensions, count) for count in SIZES[dimensions]]
    best, largest = studies[-1]
    for method in dict.fromkeys(result.method for result in largest):
        curve = sorted(
            (r.seconds, max(best - r.loglik, 1e-5)) for r in largest if r.method == method
        )
        ax.plot(*zip(*curve, strict=True), "o-", label=method)
        cells = []
        for base, results in studies:
            times = [
                min(
                    (r.seconds for r in results if r.method == method and base - r.loglik <= most),
                    default=None,
                )
                for most in THRESHOLDS[dimensions]
            ]
            cells.append(
                " / ".join("-" if seconds is None else f"{seconds:.2g}" for seconds in times)
            )
        yield [method, *cells]
    ax.set(
        xscale="log",
        yscale="log",
        xlabel="seconds for one likelihood",
        title=f"{dimensions}-D, n = {SIZES[dimensions][-1]:,}, simulated",
    )
    ax.set(ylabel="log-score lost, for each observation (floor 1e-5)")


if __name__ == "__main__":
    os.environ["OMP_THREAD_LIMIT"] = "1"  # as the command sets it, before CHOLMOD loads
    figure = Figure((10, 4), layout="constrained")
    with one_blas_thread():
        for dimensions, ax in zip(SIZES, figure.subplots(1, 2), strict=True):
            title = (
                f"{dimensions}-D: seconds to come within "
                f"{' / '.join(map(str, THRESHOLDS[dimensions]))} for each observation"
            )
            show(
                title,
                ["method", *(f"n = {count:,}" for count in SIZES[dimensions])],
                rows(dimensions, ax),
            )
    ax.legend()
    figure.savefig(ROOT / "docs/images/paper_simulation.png", dpi=110)
