"""One likelihood, beside GPBoost's Vecchia approximation on the same cores."""

from collections.abc import Iterator
from functools import partial

import gpboost
import numpy as np

from benchmarks import fields
from benchmarks.common import show, timed
from mra_cli.arrays import Floats
from mra_cli.core.parallel.workers import available_cores, one_blas_thread
from mra_cli.core.solvers.block.tree import Tree

CASES = {
    "grid": ("clear", 0.5),
    "30% cloud": ("cloudy", 0.5),
    "scattered": ("scattered", 0.5),
    "Matérn 1.5": ("clear", 1.5),
}
NEIGHBOURS = (10, 15, 20, 30, 40, 50)
GAP_SIDE, TIME_SIDE, DRAWS = 90, 316, 24


def vecchia(coordinates: Floats, smoothness: float, neighbours: int) -> partial[float]:
    """Return GPBoost's negative log-likelihood as a function of the data."""
    model = gpboost.GPModel(
        gp_coords=coordinates,
        cov_function="matern",
        cov_fct_shape=smoothness,
        gp_approx="vecchia",
        num_neighbors=neighbours,
        num_parallel_threads=available_cores(),
    )
    return partial(
        model.neg_log_likelihood, np.array([fields.NUGGET, fields.VARIANCE, fields.RANGE])
    )


def comparison() -> Iterator[list[object]]:
    for name, (kind, smoothness) in CASES.items():
        model = fields.covariance(smoothness)
        small = fields.places(kind, GAP_SIDE)
        large = fields.places(kind, TIME_SIDE)
        draws, exact = fields.exact_draws(small, model, DRAWS)
        noise = np.random.default_rng(0).standard_normal(len(large))
        peer_gaps = {}
        for neighbours in NEIGHBOURS:
            peer_gaps[neighbours] = np.mean(
                exact + list(map(vecchia(small, smoothness, neighbours), draws.T.copy()))
            ) / len(small)
        for accuracy in ("fast", "standard", "high"):
            factor = fields.solver_of(fields.problem_of(small, draws), accuracy=accuracy).factor(
                model
            )
            gap = np.mean(exact - fields.logliks(factor, len(small))) / len(small)
            # If no setting is as accurate, the dearest is a lower bound on what one would cost.
            neighbours = next(
                (count for count in NEIGHBOURS if peer_gaps[count] <= gap), NEIGHBOURS[-1]
            )
            ours = timed(
                partial(
                    fields.solver_of(
                        fields.problem_of(large, noise[:, None]), accuracy=accuracy
                    ).factor,
                    model,
                ),
                7,
            )[0]
            theirs = timed(
                partial(vecchia(large, smoothness, neighbours), noise), 3 if neighbours < 40 else 2
            )[0]
            yield [
                name,
                accuracy,
                gap,
                1e6 * ours / len(large),
                neighbours,
                peer_gaps[neighbours],
                1e6 * theirs / len(large),
                theirs / ours,
            ]


def flops(tree: Tree) -> float:
    """Count the upward pass's operations: the prior factor, its own terms, and the elimination."""
    k, knots = tree.inherited.astype(float), tree.own_knots()
    own = knots + np.diff(tree.observation_starts)
    terms = (k + own) ** 3 / 3 + k**2 * own + own**2 * (k + knots) + own * (k + knots) ** 2
    return float(np.sum(terms + knots**3 / 3 + knots**2 * k + knots * k**2))


def costs() -> Iterator[list[object]]:
    (left, right), model = np.ones((2, 2000, 2000)), fields.covariance()
    peak = 2 * 2000**3 / timed(lambda: left @ right, 4)[0]
    for side in (TIME_SIDE, 1000):
        grid = fields.places("clear", side)
        problem = fields.problem_of(grid, np.random.default_rng(0).standard_normal((len(grid), 1)))
        alone, paired = (fields.solver_of(problem, workers) for workers in (1, 2))
        repeats = 9 if side < 1000 else 3
        one, two = (timed(partial(solver.factor, model), repeats)[0] for solver in (alone, paired))
        both = timed(
            lambda solver=paired: solver.factor(model).gradient(np.ones(1), False), repeats // 2 + 1
        )[0]
        rate = flops(alone.factor(model).tree) / one
        yield [
            len(grid),
            1e6 * two / len(grid),
            both / two,
            one / two,
            f"{rate / peak:.0%} of {peak / 1e9:.0f} Gflop/s",
        ]


if __name__ == "__main__":
    with one_blas_thread():
        show(
            "One likelihood",
            [
                "data",
                "accuracy",
                "gap",
                "µs a point",
                "GPBoost's neighbours",
                "its gap",
                "its µs",
                "times faster",
            ],
            comparison(),
        )
        show(
            "Gradient, workers and arithmetic",
            [
                "points",
                "µs a point",
                "with gradient, in likelihoods",
                "two workers over one",
                "share of the matrix-product rate",
            ],
            costs(),
        )
