"""Maximum likelihood by quasi-Newton steps within bounds, starting from a known curvature.

SciPy's bounded methods take no starting Hessian, and without one a fit needs about twice the
likelihoods.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from mra_cli.arrays import Floats
from mra_cli.errors import NumericalError
from mra_cli.learn.objective import Objective
from mra_cli.learn.search_space import SearchSpace
from mra_cli.progress import report

# No step moves a search coordinate further, since the information only holds nearby. It is
# measured again after half this.
_STRIDE = 2.0
_LEAST_ERROR = 0.25  # of the curvature, since one step tests it in only one direction
_HALVINGS = 6  # of a step that does not help, after which rounding rules


def maximise(
    objective: Objective,
    information: Callable[[Floats], Floats],
    space: SearchSpace,
    start: Floats,
    tolerance: float,
    steps: int,
) -> tuple[Floats, bool]:
    """Return where less than `tolerance` was left to gain, and whether the search got there."""
    vector, measured_at = start, start + np.inf
    prior = np.eye(len(start)) * objective.precision
    gradient, move, change = objective.gradient(vector), 0 * start, 0 * start
    for _ in range(steps):
        if np.abs(vector - measured_at).max() > _STRIDE / 2:
            hessian, measured_at = _definite(information(vector) + prior), vector
        elif move @ change > 0:
            pushed = hessian @ move  # the BFGS update
            hessian = (
                hessian
                + np.outer(change, change) / (move @ change)
                - np.outer(pushed, pushed) / (move @ pushed)
            )
        low, high = (
            np.maximum(space.low - vector, -_STRIDE),
            np.minimum(space.high - vector, _STRIDE),
        )
        move = _newton_step(hessian, gradient, low, high)
        promised = -(gradient + hessian @ move / 2) @ move
        if promised < tolerance:
            return vector, True
        better = _along(objective, vector, move, gradient @ move)
        if better is None:
            # That is a maximum unless much was promised: a gain of 2 is two standard errors.
            return vector, bool(promised < max(100 * tolerance, 2.0))
        gained = objective.value(vector) - objective.value(better)
        report(detail=f"log-likelihood {-objective.value(better):.2f}")
        # What a step leaves is about its promise times the square of the curvature's error.
        if promised * max(abs(gained / promised - 1), _LEAST_ERROR) ** 2 < tolerance:
            return better, True
        change, move, vector = objective.gradient(better) - gradient, better - vector, better
        gradient = objective.gradient(vector)
    return vector, False


def _definite(information: Floats) -> Floats:
    """Give every direction enough curvature to keep a step along it near the stride."""
    values, vectors = np.linalg.eigh((information + information.T) / 2)
    return (vectors * (np.abs(values) + 1 / _STRIDE**2)) @ vectors.T


def _newton_step(hessian: Floats, gradient: Floats, low: Floats, high: Floats) -> Floats:
    """Head for the quadratic's minimum, and go on without each coordinate that meets its bound."""
    move = np.zeros(len(gradient))
    free = ~(((low > -1e-9) & (gradient > 0)) | ((high < 1e-9) & (gradient < 0)))
    while free.any():
        heading = np.zeros(len(move))
        heading[free] = -np.linalg.solve(hessian[free][:, free], (gradient + hessian @ move)[free])
        room = np.where(heading > 0, high, low) - move
        shares = np.divide(room, heading, out=np.full(len(move), np.inf), where=heading != 0)
        move += min(shares.min(), 1) * heading
        if shares.min() >= 1:
            break
        free[shares.argmin()] = False
    return move


def _along(objective: Objective, origin: Floats, move: Floats, slope: float) -> Floats | None:
    """Return the first point along a step that is better than its origin, if there is one."""
    share = 1.0
    for _ in range(_HALVINGS):
        rise = np.inf
        with suppress(NumericalError):
            rise = objective.value(origin + share * move) - objective.value(origin)
        if rise < 0:
            return origin + share * move
        # The minimum of the parabola through what is known, but no less than a tenth of the way.
        share *= max(-slope * share / (2 * (rise - slope * share)), 0.1)
    return None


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
