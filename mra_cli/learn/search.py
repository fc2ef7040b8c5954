"""Maximum likelihood for one model on one problem."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mra_cli.arrays import Floats
from mra_cli.learn.information import Information
from mra_cli.learn.objective import Objective
from mra_cli.learn.optimiser import maximise, standard_errors
from mra_cli.learn.parametrisation import Parametrisation
from mra_cli.learn.search_space import NUGGET_SHIFT, SearchSpace
from mra_cli.learn.specification import Specification
from mra_cli.learn.tiles import sample_tiles
from mra_cli.model.covariance import FAMILIES, Parameters, Scales, is_variance
from mra_cli.model.likelihood import log_likelihood, mean_square
from mra_cli.solvers.covariance import Covariance
from mra_cli.solvers.interface import Problem, Solver

# In log-likelihood. A parameter one standard error from its estimate costs 0.5.
TOLERANCE, ROUGH_TOLERANCE = 0.01, 0.5
# For each pixel. A gradient by differences is dear, and the taper's own gap is 100 times this.
_DIFFERENCED_TOLERANCE = 5e-5
# A free smoothness bends the ridge of variance and range, along which a step promises too little.
_ON_A_BENT_RIDGE = 0.01
_STEPS = 100  # ten times what a fit usually takes
_WARM_UP_POINTS = 12_000  # a likelihood then takes some 20 ms


@dataclass(frozen=True)
class SearchResult:
    """Where a search ended, and what it took."""

    parameters: Parameters
    loglik: float
    converged: bool
    evaluations: int
    seconds: float  # of the search alone, without planning or loading
    at_bounds: dict[str, str]
    standard_errors: Parameters


@dataclass(frozen=True)
class Search:
    """A model, and which of its parameters may move."""

    model: Parametrisation
    free: list[str]
    scales: Scales
    nugget_shift: float = NUGGET_SHIFT

    def space(self, start: Parameters) -> SearchSpace:
        """Return the free parameters' coordinates. The others stay as they are at the start."""
        return SearchSpace(
            start, self.free, self.scales, self.model.limits(self.scales), self.nugget_shift
        )

    def _can_rescale(self, parameters: Parameters, problem: Problem) -> bool:
        held = [
            value
            for name, value in parameters.items()
            if is_variance(name) and name not in self.free
        ]
        return not any(held) and not problem.error_variance.any()

    def warm_up(
        self, problem: Problem, start: Parameters, solver: Callable[[Problem], Solver]
    ) -> Parameters:
        """Come near the maximum on a small sample, where the first wild steps cost little."""
        if len(problem) < 3 * _WARM_UP_POINTS or not self.free:
            return start
        rows = sample_tiles(
            problem.sites.coordinates, _WARM_UP_POINTS, np.random.default_rng(0), 256
        )
        sample = problem.subset(rows)
        return self.run(sample, start, solver(sample), ROUGH_TOLERANCE).parameters

    def run(
        self,
        problem: Problem,
        start: Parameters,
        solver: Solver,
        tolerance: float = TOLERANCE,
        with_errors: bool = False,
        hessian: Floats | None = None,
    ) -> SearchResult:
        """Maximise the likelihood, or evaluate it once if nothing is free.

        A `hessian` that is known to hold near the start takes the place of the rough information.
        """
        solver.prepare(self.model.covariance(start))
        began = time.perf_counter()
        space = self.space(start)

        def covariance(vector: Floats) -> Covariance:
            return self.model.covariance(space.parameters(vector))

        scaling = space.scaling if self._can_rescale(start, problem) else None
        precision = space.prior_precision(len(problem))
        objective = Objective(solver, len(problem), covariance, scaling, precision)
        vector, converged = space.vector(start), True
        if self.free:
            if any("smoothness" in name for name in self.free):
                tolerance *= _ON_A_BENT_RIDGE
            if not solver.has_gradient:
                tolerance = max(tolerance, _DIFFERENCED_TOLERANCE * len(problem))
            information = (
                partial(Information(problem).at, covariance)
                if hessian is None
                else lambda _: hessian
            )
            vector, converged = maximise(objective, information, space, vector, tolerance, _STEPS)
        loglik = objective.log_likelihood(vector)
        evaluations = objective.evaluations
        errors = standard_errors(objective, space, vector) if with_errors and self.free else {}
        return SearchResult(
            space.parameters(vector),
            loglik,
            converged,
            evaluations,
            time.perf_counter() - began,
            space.at_bounds(vector),
            errors,
        )

    def hessian(self, problem: Problem, parameters: Parameters, solver: Solver) -> Floats:
        """Return the observed information by second differences, which need no gradient."""
        space = self.space(parameters)
        objective = Objective(
            solver, len(problem), lambda at: self.model.covariance(space.parameters(at))
        )
        # Long enough to rise above rounding, and short enough to err by a few percent.
        step, value, origin = 0.03, objective.value, space.vector(parameters)
        moves = step * np.eye(len(origin))
        rises = np.array([value(origin + move) - value(origin) for move in moves])
        pairs = np.array([[value(origin + (one + other)) for one in moves] for other in moves])
        return (pairs - value(origin) - rises - rises[:, None]) / step**2

    def rescaled(self, result: SearchResult, problem: Problem, solver: Solver) -> SearchResult:
        """Return a sample's estimate with the likelihood of all the data, and their overall scale.

        That scale is what a sample of an uneven sea misses most, and it has a closed form.
        """
        factor = solver.factor(self.model.covariance(result.parameters))
        count = len(problem)
        variances = list(filter(is_variance, result.parameters))
        scale = (
            mean_square(factor.gram, count) if self._can_rescale(result.parameters, problem) else 1
        )
        return replace(
            result,
            parameters=result.parameters
            | {name: scale * result.parameters[name] for name in variances},
            standard_errors={
                name: error * (scale if name in variances else 1)
                for name, error in result.standard_errors.items()
            },
            loglik=log_likelihood(factor, count) + count * float(scale - 1 - np.log(scale)) / 2,
        )


def plan_search(
    model: Parametrisation, scales: Scales, days: Floats, specification: Specification
) -> tuple[Search, Parameters]:
    """Decide what is free, and where it starts."""
    start, held = model.start(scales, dict(specification.given)), FAMILIES[model.family].held
    free = [name for name in start if not specification.holds(name) and name not in held]
    if np.ptp(days) == 0:
        free = [name for name in free if "time" not in name]
    return Search(model, free, scales), start
