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
NEIGHBOURS = (5, 10, 15, 20, 30, 40, 50)
RUNS = 3  # of each side, in turn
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


def bracket(peer_gaps: dict[int, float], gap: float) -> tuple[int, int, float]:
    """Return the neighbour counts on either side of a gap, and its share of the way between.

    Past either end there is nothing to interpolate, and that end's count stands for both.
    """
    fewer = max((count for count in NEIGHBOURS if peer_gaps[count] > gap), default=NEIGHBOURS[0])
    more = min((count for count in NEIGHBOURS if count > fewer), default=fewer)
    if more == fewer or peer_gaps[fewer] <= gap:
        return fewer, fewer, 0.0
    high, low = peer_gaps[fewer], max(peer_gaps[more], 1e-6)  # noise can make a tiny gap negative
    return fewer, more, float(np.log(high / max(gap, low)) / np.log(high / low))


def comparison() -> Iterator[list[object]]:
    """GPBoost's time at our gap is interpolated between its settings, in logarithms."""
    for name, (kind, smoothness) in CASES.items():
        model = fields.covariance(smoothness)
        small, large = (fields.places(kind, side) for side in (GAP_SIDE, TIME_SIDE))
        draws, exact = fields.exact_draws(small, model, DRAWS)
        noise = np.random.default_rng(0).standard_normal(len(large))
        peer_gaps = {}
        for count in NEIGHBOURS:
            losses = exact + list(map(vecchia(small, smoothness, count), draws.T.copy()))
            peer_gaps[count] = np.mean(losses) / len(small)
        gaps, work = {}, {}
        for accuracy in ("standard", "fast", "high"):
            factor = fields.solver_of(fields.problem_of(small, draws), accuracy=accuracy).factor(
                model
            )
            gaps[accuracy] = np.mean(exact - fields.logliks(factor, len(small))) / len(small)
            solver = fields.solver_of(fields.problem_of(large, noise[:, None]), accuracy=accuracy)
            work[accuracy] = partial(solver.factor, model)
        for count in {count for gap in gaps.values() for count in bracket(peer_gaps, gap)[:2]}:
            work[count] = partial(vecchia(large, smoothness, count), noise)
        rounds = [{key: timed(own)[0] for key, own in work.items()} for _ in range(RUNS)]
        micros = {key: 1e6 * min(own[key] for own in rounds) / len(large) for key in work}
        for accuracy, gap in gaps.items():
            fewer, more, share = bracket(peer_gaps, gap)
            theirs = micros[fewer] ** (1 - share) * micros[more] ** share
            counts = f"{fewer} to {more}" if more > fewer else f"beyond {fewer}"
            yield [name, accuracy, gap, micros[accuracy], counts, theirs, theirs / micros[accuracy]]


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
                "its µs at our gap",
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
