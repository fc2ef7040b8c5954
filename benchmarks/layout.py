"""What each value of the standard knot layouts is worth: the error and the work at half of it."""

from collections.abc import Iterator

import numpy as np

from benchmarks import accuracy, fields
from benchmarks.common import show
from mra_cli.data.sites import Sites
from mra_cli.solvers.block.cuts.context import KnotLayout
from mra_cli.solvers.block.cuts.layouts import FOR_LIKELIHOOD, FOR_PREDICTION
from mra_cli.solvers.parallel.workers import one_blas_thread

LIKELIHOOD = (
    "spacing",
    "zigzag",
    "snap",
    "inheritance",
    "least_radius",
    "leaf",
    "shift",
    "long_cut",
)
PREDICTION = (
    "zigzag",
    "inheritance",
    "leaf",
    "flank_stride",
    "flank_inheritance",
    "clear_flanks",
    "flank_openness",
    "edge_radius",
    "by_depth",
)


def changes(layouts: dict[str, KnotLayout], names: tuple[str, ...]) -> Iterator[str]:
    """Halve each value in turn, in place, and yield what was done."""
    standard = layouts["standard"]
    yield "none"
    for name in names:
        half = type(getattr(standard, name))(getattr(standard, name) / 2)
        layouts["standard"] = standard._replace(**{name: half})
        yield f"`{name}` halved, to {half:g}"
    layouts["standard"] = standard


def likelihood() -> Iterator[list[object]]:
    model, scenes = fields.covariance(), []
    for kind in ("cloudy", "scattered"):
        places = fields.places(kind, 200)
        problem = fields.problem_of(places, fields.large_draws(places, 0.5, 12))
        scenes.append((problem, fields.reference_logliks(problem, model)))
    for change in changes(FOR_LIKELIHOOD, LIKELIHOOD):
        row: list[object] = [change]
        for problem, reference in scenes:
            factor = fields.solver_of(problem).factor(model)
            row += [
                np.mean(reference - fields.logliks(factor, len(problem))) / len(problem),
                factor.tree.work().sum() / len(problem) / 1e3,
            ]
        yield row


def prediction() -> Iterator[list[object]]:
    cases = [case for case in accuracy.cases(0) if case.model != "exponential" and case.ratio != 2]
    places, hidden = cases[0].scene()
    solver = fields.solver_of(fields.problem_of(places[~hidden], cases[0].exact()["draws"]))
    for change in changes(FOR_PREDICTION, PREDICTION):
        tree = solver.plan(cases[0].covariance(), Sites.at(places), FOR_PREDICTION["standard"]).tree
        yield [
            change,
            *np.max([case.errors() for case in cases], axis=0),
            tree.work().sum() / len(places) / 1e3,
        ]


if __name__ == "__main__":
    with one_blas_thread():
        show(
            "The likelihood",
            ["change", "gap, cloudy", "kflop", "gap, scattered", "kflop"],
            likelihood(),
        )
        show(
            "Prediction", ["change", "RMS in sd", "worst", "worst error bar", "kflop"], prediction()
        )
