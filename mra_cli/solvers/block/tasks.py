"""What a worker does with one branch. Only parameters and small matrices go in and come out."""

from typing import Generic, NamedTuple, TypeVar

import numpy as np

from mra_cli.arrays import Floats
from mra_cli.errors import NumericalError
from mra_cli.solvers.block.branch import (
    MESSAGE_AT,
    OBSERVED_AT,
    PANEL_AT,
    Branch,
    message,
)
from mra_cli.solvers.block.passes import sweep_gradient, sweep_targets, sweep_up
from mra_cli.solvers.covariance import COEFFICIENTS, Covariance
from mra_cli.solvers.kernel import make_kernel

Found = TypeVar("Found")
Pair = tuple[Floats, Floats]


class Ascent(NamedTuple):
    """A branch's message to its parent, its nodes' shares of log|Sigma|, and its factor if kept."""

    message: Floats
    logs: Floats
    panels: Floats | None


class Descent(NamedTuple, Generic[Found]):
    """The posteriors of the branches below, and what the pass found in this one."""

    below: list[Floats]
    found: Found


def ascend(
    branch: Branch, covariance: Covariance, incoming: list[Floats | None], keep: bool
) -> Ascent:
    """Factor a branch, given the messages of the branches below it."""
    stack = np.empty(branch.nodes[-1, MESSAGE_AT])
    panels = np.empty(branch.nodes[-1, PANEL_AT] * keep)
    for node, matrix in enumerate(incoming, branch.active):
        if matrix is not None:
            message(branch, stack, node)[:] = matrix
    logs = np.empty(branch.active)
    sweep_up(branch, make_kernel(covariance), stack, panels, logs)
    if not np.isfinite(logs).all():
        raise NumericalError
    return Ascent(message(branch, stack, 0).copy(), logs, panels if keep else None)


def panels_of(branch: Branch, covariance: Covariance, kept: Floats | None) -> Floats:
    """Return a subtree's factor, computed again if it was not kept."""
    if not branch.nodes[-1, PANEL_AT]:
        return np.empty(0)
    panels = ascend(branch, covariance, [], keep=True).panels if kept is None else kept
    assert panels is not None
    return panels


def descend_for_residuals(
    branch: Branch,
    covariance: Covariance,
    known: Floats,
    kept: Floats | None,
    combination: Floats,
    with_smoothness: bool = False,
) -> Descent[Pair]:
    """Return each node's sums for the gradient, and the observations' rows of `sweep_gradient`."""
    stack = _stack(branch, known)
    panels = panels_of(branch, covariance, kept)
    sums = np.zeros((branch.active, len(covariance.components), COEFFICIENTS))
    by_observation = np.empty((len(branch.observations), 3))
    sweep_gradient(
        branch,
        make_kernel(covariance, with_smoothness),
        stack,
        panels,
        combination,
        sums,
        by_observation,
    )
    return Descent(_below(branch, stack), (sums, by_observation))


def descend_for_gradient(
    branch: Branch,
    covariance: Covariance,
    known: Floats,
    kept: Floats | None,
    combination: Floats,
    with_smoothness: bool,
) -> Descent[Pair]:
    """Return each node's sums for the gradient, and its derivatives in the nuggets."""
    below, (sums, by_observation) = descend_for_residuals(
        branch, covariance, known, kept, combination, with_smoothness
    )
    nodes = np.repeat(
        np.arange(branch.active), np.diff(branch.nodes[: branch.active + 1, OBSERVED_AT])
    )
    shape = branch.active, len(covariance.nuggets)
    by_nugget = np.bincount(nodes * shape[1] + branch.sensors, by_observation[:, 2], np.prod(shape))
    return Descent(below, (sums, by_nugget.reshape(shape)))


def descend_for_targets(
    branch: Branch, covariance: Covariance, known: Floats, kept: Floats | None, targets: Floats
) -> Descent[Pair]:
    """Return the targets' means and variances."""
    stack = _stack(branch, known)
    panels = panels_of(branch, covariance, kept)
    means = np.zeros((len(targets), branch.columns.shape[1]))
    variances = covariance.variance(targets)
    sweep_targets(branch, make_kernel(covariance), stack, panels, targets, means, variances)
    return Descent(_below(branch, stack), (means, variances))


def _stack(branch: Branch, known: Floats) -> Floats:
    """Return a stack that holds the root's posterior."""
    stack = np.empty(branch.nodes[-1, MESSAGE_AT], known.dtype)
    message(branch, stack, 0)[:] = known
    return stack


def _below(branch: Branch, stack: Floats) -> list[Floats]:
    return [message(branch, stack, n).copy() for n in range(branch.active, len(branch.nodes) - 1)]
