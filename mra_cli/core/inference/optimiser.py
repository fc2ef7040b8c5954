"""Maximum likelihood by quasi-Newton steps, in coordinates whitened by the information."""

from contextlib import suppress

import numpy as np
from scipy import optimize

from mra_cli.arrays import Floats
from mra_cli.core.inference.information import Information
from mra_cli.core.inference.likelihood import Objective
from mra_cli.errors import NumericalError
from mra_cli.model.search_space import SearchSpace
from mra_cli.progress import report

_STEPS_A_ROUND = 12  # then the information is measured again, since the point has moved
# No round moves a search coordinate further, since the information only holds nearby.
_STRIDE = 2.0


def maximise(
    objective: Objective,
    information: Information,
    space: SearchSpace,
    start: Floats,
    tolerance: float,
    rounds: int,
) -> tuple[Floats, bool]:
    """Return where the search ended, and whether that is a maximum.

    It ends when a round gains less than `tolerance`, or a Newton step promises less than five
    times that, since the rough information tends to promise too much.
    """
    vector, gained = start, np.inf
    for _ in range(rounds):
        value = objective.value(vector)
        gradient = objective.gradient(vector)
        curvature = information.at(objective.covariance, vector) + np.eye(len(vector)) / _STRIDE**2
        held = ((vector < space.low + 1e-6) & (gradient > 0)) | (
            (vector > space.high - 1e-6) & (gradient < 0)
        )
        promised = (
            gradient[~held] @ np.linalg.solve(curvature[~held][:, ~held], gradient[~held]) / 2
        )
        if promised < 5 * tolerance:
            return vector, True
        if gained < tolerance:
            # No step helps. That is a maximum unless the gradient still promises much: a gain
            # of 2 is a parameter two standard errors off.
            return vector, bool(promised < max(100 * tolerance, 2.0))
        vector = _round(objective, space, vector, curvature, tolerance)
        gained = value - objective.value(vector)
    return vector, bool(gained < tolerance)


def _round(
    objective: Objective, space: SearchSpace, origin: Floats, curvature: Floats, tolerance: float
) -> Floats:
    unwhiten = np.linalg.inv(np.linalg.cholesky(curvature)).T
    low = np.maximum(space.low, origin - _STRIDE)
    high = np.minimum(space.high, origin + _STRIDE)
    level = objective.value(origin)
    best_change, best = 0.0, origin

    def place(step: Floats) -> Floats:
        return np.clip(origin + unwhiten @ step, low, high)

    def value(step: Floats) -> float:
        nonlocal best_change, best
        try:
            change = objective.value(place(step)) - level
        except NumericalError:
            return 1e3 * objective.count
        report(detail=f"log-likelihood {-change - level:.2f}")
        if change < best_change:
            best_change, best = change, place(step)
        return change

    def gradient(step: Floats) -> Floats:
        return unwhiten.T @ objective.gradient(place(step))

    limits = optimize.LinearConstraint(unwhiten, low - origin, high - origin)
    options = {"maxiter": _STEPS_A_ROUND, "ftol": tolerance}
    with suppress(NumericalError):  # the best point so far stands
        start = np.zeros(len(origin))
        optimize.minimize(
            value, start, jac=gradient, method="SLSQP", constraints=limits, options=options
        )
    return best


def standard_errors(objective: Objective, space: SearchSpace, vector: Floats) -> dict[str, float]:
    """Return standard errors from the observed information, for parameters off their bounds."""
    bound = space.at_bounds(vector)
    inside = [i for i, name in enumerate(space.free) if name not in bound]
    step, gradient = 1e-4, objective.gradient(vector)
    moves = step * np.eye(len(vector))[inside]
    hessian = np.array([objective.gradient(vector + move) - gradient for move in moves]) / step
    hessian = hessian.reshape(len(inside), len(vector))[:, inside]
    hessian = (hessian + hessian.T) / 2
    if not inside or np.linalg.eigvalsh(hessian)[0] <= 0:
        return {}
    centre, errors = space.parameters(vector), {}
    for name in (space.free[i] for i in inside):
        changes = np.array([space.parameters(vector + move)[name] - centre[name] for move in moves])
        derivatives = ((changes + 90) % 180 - 90 if name.endswith("angle") else changes) / step
        errors[name] = float(np.sqrt(derivatives @ np.linalg.solve(hessian, derivatives)))
    return errors
