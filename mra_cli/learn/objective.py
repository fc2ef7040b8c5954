"""What a search minimises, and its gradient."""

from collections.abc import Callable

import numpy as np

from mra_cli.arrays import Floats
from mra_cli.model.likelihood import log_likelihood, mean_square
from mra_cli.solvers.covariance import Covariance
from mra_cli.solvers.interface import Factor, Solver
from mra_cli.solvers.least_squares import residual_combination


def differences(function: Callable[[Floats], Floats], at: Floats, step: float = 1e-5) -> Floats:
    """Return a cheap function's derivatives by central differences, one row for each input."""
    steps = step * np.eye(len(at))
    return np.array([(function(at + move) - function(at - move)) / (2 * step) for move in steps])


class Objective:
    """The negative log-likelihood as a function of a search vector.

    `scaling` gives the direction in which a vector multiplies all of Sigma, if there is one.
    `precision` is that of a Gaussian prior round zero, on each coordinate that has one.
    """

    def __init__(
        self,
        solver: Solver,
        count: int,
        covariance: Callable[[Floats], Covariance],
        scaling: Callable[[Floats], Floats] | None = None,
        precision: Floats | float = 0.0,
    ) -> None:
        self.solver, self.count, self.covariance = solver, count, covariance
        self.scaling, self.precision, self.evaluations = scaling, precision, 0
        self._latest: tuple[bytes, Factor] | None = None
        self._values: dict[bytes, float] = {}
        self._gradients: dict[bytes, Floats] = {}

    def _factor(self, vector: Floats) -> Factor:
        if self._latest is None or self._latest[0] != vector.tobytes():
            self._latest = None  # frees its memory before the next is built
            self.evaluations += 1
            self._latest = vector.tobytes(), self.solver.factor(self.covariance(vector))
        return self._latest[1]

    def log_likelihood(self, vector: Floats) -> float:
        """Return the log-likelihood, without the prior."""
        if vector.tobytes() not in self._values:
            self._values[vector.tobytes()] = log_likelihood(self._factor(vector), self.count)
        return self._values[vector.tobytes()]

    def value(self, vector: Floats) -> float:
        """Return what is to be minimised."""
        return float(np.sum(self.precision * vector**2)) / 2 - self.log_likelihood(vector)

    def gradient(self, vector: Floats) -> Floats:
        """Return its gradient: analytic if the solver has one, else by forward differences."""
        if vector.tobytes() not in self._gradients:
            self.value(vector)  # which a search asks for next, and shares the factor
            self._gradients[vector.tobytes()] = self._differentiate(vector)
        return self._gradients[vector.tobytes()] + self.precision * vector

    def _differentiate(self, vector: Floats) -> Floats:
        if not self.solver.has_gradient:
            return self._by_differences(vector)
        factor = self._factor(vector)
        here, moved = (self.covariance(vector + step).components for step in (0, 1e-3))
        with_smoothness = any(
            a.smoothness != b.smoothness for a, b in zip(here, moved, strict=True)
        )
        gradient = factor.gradient(residual_combination(factor.gram), with_smoothness)
        chain = differences(lambda at: self.covariance(at).coefficients(), vector)
        return chain @ gradient / 2

    def _by_differences(self, vector: Floats) -> Floats:
        """Along `scaling` the derivative has a closed form (eq. 6), which spares one likelihood."""
        step, centre = 1e-4, self.log_likelihood(vector)
        directions, derivatives = np.eye(len(vector)), np.empty(len(vector))
        known = -1
        if self.scaling:
            known = int(np.argmax(self.scaling(vector)))
            directions[known] = self.scaling(vector)
            derivatives[known] = (
                self.count * (1 - mean_square(self._factor(vector).gram, self.count)) / 2
            )
        for index in set(range(len(vector))) - {known}:
            moved = self.log_likelihood(vector + step * directions[index])
            derivatives[index] = (centre - moved) / step
        return np.linalg.solve(directions, derivatives)
