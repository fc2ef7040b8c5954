"""The block solver against the exact one on a 128 by 128 grid, with a picture of any seams."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from benchmarks import fields
from benchmarks.common import OUTPUT, show
from mra_cli.arrays import Floats
from mra_cli.core.parallel.workers import one_blas_thread
from mra_cli.core.solvers.block.solver import LAYOUTS
from mra_cli.core.solvers.interface import Solver
from mra_cli.model.sites import Sites

SIDE, DRAWS, FILLED_DRAWS = 128, 100, 10
CAPPED = "standard, a very long cut"


def predict(solver: Solver, targets: Floats) -> tuple[Floats, Floats]:
    means, variances = np.empty((len(targets), FILLED_DRAWS)), np.empty(len(targets))
    for rows, own_means, own_variances in solver.condition(
        fields.covariance(), Sites.at(targets)
    ).marginals():
        means[rows], variances[rows] = own_means, own_variances
    return means, np.sqrt(variances)


def rows() -> Iterator[list[object]]:
    grid = fields.places("clear", SIDE)
    draws, exact = fields.exact_draws(grid, fields.covariance(), DRAWS)
    hidden = (np.abs(grid - (57.5, 69.5)) < 20).all(axis=1)
    cloudy = fields.problem_of(grid[~hidden], draws[~hidden, :FILLED_DRAWS])
    true_means, true_sds = predict(fields.solver_of(cloudy, variant="exact"), grid[hidden])
    maps = {"exact": true_means[:, 0]}
    # As few knots for its length as the first cut of a scene 3,600 pixels wide.
    LAYOUTS[CAPPED] = tuple(own._replace(cap=18) for own in LAYOUTS["standard"])
    for accuracy in ("fast", "standard", "high", CAPPED):
        factor = fields.solver_of(fields.problem_of(grid, draws), accuracy=accuracy).factor(
            fields.covariance()
        )
        means, sds = (
            part[hidden] for part in predict(fields.solver_of(cloudy, accuracy=accuracy), grid)
        )
        maps[accuracy] = means[:, 0]
        gap = np.mean(exact - fields.logliks(factor, len(grid))) / len(grid)
        yield [
            accuracy,
            gap,
            np.abs((means - true_means) / true_sds[:, None]).max(),
            f"{np.abs(sds / true_sds - 1).max():.1%}",
        ]
    figure = Figure((15, 6), layout="constrained")
    for (top, bottom), (name, values) in zip(figure.subplots(2, 5).T, maps.items(), strict=True):
        top.imshow(values.reshape(40, 40))
        bottom.imshow(
            np.hypot(*np.gradient(values.reshape(40, 40))), vmin=0, vmax=0.15, cmap="magma"
        )
        top.set_title(name)
        bottom.set_title("size of its gradient")
    figure.savefig(OUTPUT / "seams.png")


if __name__ == "__main__":
    with one_blas_thread():
        show(
            "Against the exact solver",
            ["accuracy", "gap", "worst mean in the hole, in sd", "worst sd in the hole"],
            rows(),
        )
