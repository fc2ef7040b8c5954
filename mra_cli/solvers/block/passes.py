"""The passes over one branch: up for the likelihood, down for its gradient or for predictions.

Symbols and numbers are those of docs/method.md. `fronts.py` does the algebra of each node.
"""

import numpy as np

from mra_cli.arrays import Floats
from mra_cli.solvers.block import fronts
from mra_cli.solvers.block.branch import (
    END,
    INHERITED,
    IS_OBSERVED,
    IS_VISITED,
    OBSERVED_AT,
    OWN,
    WANTED_AT,
    Branch,
    front_points,
    is_leaf,
    message,
    panel,
    slots,
)
from mra_cli.solvers.covariance import AMPLITUDE
from mra_cli.solvers.kernel import Kernel, add_gradient
from mra_cli.solvers.linalg.dense import add_product, assign
from mra_cli.solvers.linalg.jit import compiled, helper

_TARGETS_AT_ONCE = 512  # bounds the weights' memory in the paper's large leaves


@helper
def prior(branch: Branch, kernel: Kernel, node: int) -> tuple[Floats, Floats, float, Floats]:
    """Return a node's points, its prior factor U and log|R| (eq. 4, 10), and its rows of Z."""
    first, last = branch.nodes[node, OBSERVED_AT], branch.nodes[node + 1, OBSERVED_AT]
    points, noise = front_points(branch, node), np.empty(last - first)
    for i in range(first, last):
        nugget = kernel.nuggets[branch.sensors[i]] * branch.observations[i, AMPLITUDE] ** 2
        noise[i - first] = nugget + branch.error_variance[i]
    U, log_determinant = fronts.prior_factor(
        kernel, points, branch.nodes[node, INHERITED], noise, branch.remainder
    )
    return points, U, log_determinant, branch.columns[first:last]


@compiled
def sweep_up(branch: Branch, kernel: Kernel, stack: Floats, panels: Floats, logs: Floats) -> None:
    """Leave the root's message on the stack, and each node's share of log|Sigma| in `logs`.

    These are eq. 11 to 13. The panels are kept unless `panels` is empty.
    """
    for node in range(branch.active - 1, -1, -1):
        logs[node] = 0.0
        if not branch.nodes[node, IS_OBSERVED]:
            continue
        outgoing = message(branch, stack, node)
        if is_leaf(branch, node):
            _, U, logs[node], columns = prior(branch, kernel, node)
            outgoing.fill(0.0)
            fronts.add_own_terms(outgoing, U, branch.nodes[node, INHERITED], columns)
            continue
        own_knots, is_kept = branch.nodes[node, OWN], len(panels) and branch.nodes[node, IS_VISITED]
        node_panel = (
            panel(branch, panels, node)
            if is_kept
            else np.empty((own_knots, len(outgoing) + own_knots))
        )
        Lambda = np.zeros((node_panel.shape[1], node_panel.shape[1]))
        if own_knots:
            _, U, logs[node], columns = prior(branch, kernel, node)
            fronts.add_own_terms(Lambda, U, branch.nodes[node, INHERITED], columns)
        child = node + 1
        while child < branch.nodes[node, END]:
            incoming = message(branch, stack, child)
            places = slots(branch, node, child)
            for i in range(len(places) * branch.nodes[child, IS_OBSERVED]):
                row, source = Lambda[places[i]], incoming[i]
                for j in range(np.uint64(i), np.uint64(len(places))):
                    row[places[j]] += source[j]
            child = branch.nodes[child, END]
        logs[node] += fronts.eliminate(Lambda, node_panel)
        assign(outgoing, 1.0, Lambda[: len(outgoing), : len(outgoing)])


@helper
def descend(branch: Branch, kernel: Kernel, stack: Floats, panels: Floats, node: int) -> Floats:
    """Return the posterior of a node's knots (eq. 14), and stack its children's parts."""
    known = message(branch, stack, node)
    if is_leaf(branch, node):
        return known
    width = branch.columns.shape[1]
    if branch.nodes[node, IS_OBSERVED]:
        posterior = fronts.extend_posterior(known, panel(branch, panels, node), width)
    elif branch.nodes[node, OWN]:
        posterior = fronts.extend_by_prior(known, prior(branch, kernel, node)[1], width)
    else:
        posterior = known
    child = node + 1
    while child < branch.nodes[node, END]:
        outgoing = message(branch, stack, child)
        places = slots(branch, node, child)
        for i in range(len(places) * branch.nodes[child, IS_VISITED]):
            row, target = posterior[places[i]], outgoing[i]
            for j in range(len(places)):
                target[j] = row[places[j]]
        child = branch.nodes[child, END]
    return posterior


@compiled
def sweep_gradient(
    branch: Branch,
    kernel: Kernel,
    stack: Floats,
    panels: Floats,
    combination: Floats,
    sums: Floats,
    by_observation: Floats,
) -> None:
    """Fill each node's `sums` for `finish_gradient` (eq. 19), and a row for each observation.

    The row holds its entries of inverse(Sigma) r and of the diagonal of inverse(Sigma) (eq. 20),
    and the derivative in the nugget.
    """
    width = len(combination)
    for node in range(branch.active):
        if not branch.nodes[node, IS_VISITED]:
            continue
        posterior = descend(branch, kernel, stack, panels, node)
        points, U, _, columns = prior(branch, kernel, node)
        latent, f = len(posterior) - width, np.zeros(len(points))
        for i in range(len(points)):
            source = posterior[width + i] if i < latent else columns[i - latent]
            for j in range(width):
                f[i] += source[j] * combination[j]
        S = posterior[width:, width:]
        remainder = branch.remainder or not len(columns)
        Omega, by_point = fronts.gradient_weights(U, branch.nodes[node, INHERITED], f, S, remainder)
        add_gradient(sums[node], kernel, points, Omega)
        for i in range(len(columns)):
            row = by_observation[branch.nodes[node, OBSERVED_AT] + i]
            row[0], row[1] = by_point[0, i], by_point[1, i] + by_point[0, i] ** 2
            row[2] = by_point[1, i] * points[latent + i, AMPLITUDE] ** 2


@compiled
def sweep_targets(
    branch: Branch,
    kernel: Kernel,
    stack: Floats,
    panels: Floats,
    targets: Floats,
    means: Floats,
    variances: Floats,
) -> None:
    """Add each target's m(p) to `means`, and turn its prior variance into v(p) (eq. 15)."""
    width = branch.columns.shape[1]
    for node in range(branch.active):
        if not branch.nodes[node, IS_VISITED]:
            continue
        posterior = descend(branch, kernel, stack, panels, node)
        first, last = branch.nodes[node, WANTED_AT], branch.nodes[node + 1, WANTED_AT]
        if first == last:
            continue
        points, U, _, columns = prior(branch, kernel, node)
        k = len(points) - len(columns)
        used = len(points) if branch.remainder else k
        for start in range(first, last, _TARGETS_AT_ONCE):
            stop = min(start + _TARGETS_AT_ONCE, last)
            explained, carried = np.zeros(stop - start), np.zeros((k, stop - start))
            w = fronts.kriging_weights(
                kernel, points[:used], U[:used, :used], targets[start:stop], explained
            )
            add_product(means[start:stop], 1.0, w[:k].T, posterior[width:, :width], False)
            add_product(means[start:stop], 1.0, w[k:].T, columns[: used - k], False)
            add_product(carried, 1.0, posterior[width:, width:], w[:k], False)
            variance = variances[start:stop]
            for j in range(len(variance)):
                variance[j] = variance[j] - explained[j] if branch.remainder else 0.0
            for i in range(k):
                for j in range(len(variance)):
                    variance[j] += w[i, j] * carried[i, j]
