"""Independent fields that share one covariance, such as the days of a series, as one solver."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mra_cli.arrays import Floats
from mra_cli.data.sites import Sites
from mra_cli.solvers.covariance import Covariance
from mra_cli.solvers.interface import Factor, Posterior, Problem, Solver
from mra_cli.solvers.least_squares import residual_combination


def joined(problems: list[Problem]) -> Problem:
    """Return problems as the replicates of one. A trend with fewer columns gets empty ones."""
    if len(problems) == 1:
        return problems[0]
    width = max(problem.columns.shape[1] for problem in problems)
    columns = [
        np.pad(problem.columns, [(0, 0), (width - problem.columns.shape[1], 0)])
        for problem in problems
    ]
    return Problem(
        problems[0].geometry,
        Sites(
            np.concatenate([problem.sites.coordinates for problem in problems]),
            np.concatenate([problem.sites.days for problem in problems]),
        ),
        np.concatenate(columns),
        np.concatenate([problem.error_variance for problem in problems]),
        np.concatenate([problem.sensors for problem in problems]),
        passes=np.concatenate([problem.views() for problem in problems]),
        replicates=np.repeat(np.arange(len(problems)), list(map(len, problems))),
        heights=problems[0].heights,
    )


class _Sum:
    """Each replicate has estimated its own trend, so only the residuals' column is left."""

    def __init__(self, factors: list[Factor]) -> None:
        self.parts = [(factor, residual_combination(factor.gram)) for factor in factors]
        self.gram = np.array(
            [[sum(residual @ factor.gram @ residual for factor, residual in self.parts)]]
        )
        self.log_determinant = sum(factor.log_determinant for factor in factors)

    def gradient(self, combination: Floats, with_smoothness: bool) -> Floats:
        return np.sum(
            [factor.gradient(residual, with_smoothness) for factor, residual in self.parts], axis=0
        )


class ReplicatesSolver:
    """Sums the likelihoods of a problem's replicates."""

    def __init__(self, problem: Problem, solver_of: Callable[[Problem], Solver]) -> None:
        assert problem.replicates is not None
        parts = (
            problem.subset(problem.replicates == replicate)
            for replicate in np.unique(problem.replicates)
        )
        self.solvers = [solver_of(replace(part, replicates=None)) for part in parts]
        self.has_gradient = self.solvers[0].has_gradient

    def prepare(self, covariance: Covariance) -> None:
        for solver in self.solvers:
            solver.prepare(covariance)

    def factor(self, covariance: Covariance) -> Factor:
        return _Sum([solver.factor(covariance) for solver in self.solvers])

    def condition(self, covariance: Covariance, targets: Sites) -> Posterior:
        raise TypeError("A target belongs to one replicate, so condition on that one alone.")
