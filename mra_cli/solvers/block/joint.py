"""The posterior across many targets at once: covariances of linear combinations, and draws.

Down the tree, each node's own points are a linear map of its inherited knots plus an independent
innovation. Draws follow those maps down, and weights on the targets follow their transposes up.
The maps are equation (16) of docs/method.md.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.sparse import csc_array, csr_array

from mra_cli.arrays import Floats, Integers
from mra_cli.solvers.block.branch import (
    INHERITED,
    IS_OBSERVED,
    OWN,
    WANTED_AT,
    Branch,
    family,
    is_leaf,
    panel,
)
from mra_cli.solvers.block.passes import prior
from mra_cli.solvers.block.schedule import Factorisation, Schedule
from mra_cli.solvers.block.tasks import panels_of
from mra_cli.solvers.kernel import between, make_kernel
from mra_cli.solvers.linalg.roots import square_root


class _Link(NamedTuple):
    """Own points = gain @ inherited knots + innovation @ standard normals."""

    inherited: Integers
    points: Integers  # knots, or in a leaf, targets
    is_leaf: bool
    gain: Floats
    innovation: Floats


class Walk:
    """Visits every node of a factored tree."""

    def __init__(self, schedule: Schedule, factorisation: Factorisation) -> None:
        self.schedule, self.factorisation = schedule, factorisation
        self.kernel = make_kernel(factorisation.covariance)

    def deviations(self, count: int, random: np.random.Generator) -> Floats:
        """Draw the targets' departures from their means."""
        tree = self.schedule.tree
        knots = np.empty((len(tree.knots), count))
        targets = np.empty((len(tree.target_order), count))
        for link in self._links(1):
            normals = random.standard_normal((link.innovation.shape[1], count))
            values = link.gain @ knots[link.inherited] + link.innovation @ normals
            (targets if link.is_leaf else knots)[link.points] = values
        return targets

    def covariance(self, weights: csr_array) -> Floats:
        """Return the covariance of weights @ targets."""
        by_target = csc_array(weights)
        result = np.zeros((weights.shape[0],) * 2)
        # Weights that have reached each knot. Only knots on the path to the root hold any.
        arrived: dict[int, Floats] = {}
        nothing = np.zeros(weights.shape[0])
        for link in self._links(-1):
            if link.is_leaf:
                point_weights = by_target[:, link.points].toarray().T
            else:
                point_weights = np.array([arrived.pop(knot, nothing) for knot in link.points])
            used = np.flatnonzero(point_weights.any(axis=0))
            loadings = link.innovation.T @ point_weights[:, used]
            result[np.ix_(used, used)] += loadings.T @ loadings
            passed = np.zeros((len(link.inherited), len(nothing)))
            passed[:, used] = link.gain.T @ point_weights[:, used]
            for knot, row in zip(link.inherited.tolist(), passed, strict=True):
                arrived[knot] = arrived.get(knot, nothing) + row
        return result

    def _links(self, direction: int) -> Iterator[_Link]:
        """Yield the nodes that own any points, from the root down (1) or the leaves up (-1)."""
        is_visited = self.schedule.tree.is_visited
        for root in (root for root in sorted(self.schedule.below)[::direction] if is_visited[root]):
            branch, targets = self.schedule.branch(root), self.schedule.target_points(root)
            panels = panels_of(
                branch, self.factorisation.covariance, self.factorisation.panels.get(root)
            )
            for node in range(branch.active)[::direction]:
                if is_visited[root + node] and is_leaf(branch, node):
                    yield self._leaf_link(branch, targets, root, node)
                elif is_visited[root + node] and branch.nodes[node, OWN]:
                    yield self._knot_link(branch, panels, root, node)

    def _knot_link(self, branch: Branch, panels: Floats, root: int, node: int) -> _Link:
        front, k = self.schedule.tree.front(root + node), branch.nodes[node, INHERITED]
        if branch.nodes[node, IS_OBSERVED]:
            rows = panel(branch, panels, node)[:, branch.columns.shape[1] :]
            innovation = linalg.solve_triangular(rows[:, k:], np.eye(len(rows)))
            return _Link(front[:k], front[k:], False, -innovation @ rows[:, :k], innovation)
        _, U, _, k = prior(branch, self.kernel, node)
        width = branch.columns.shape[1]
        members = front[family(branch, node)[width:] - width]
        B = linalg.solve_triangular(U[:k, :k], U[:k, k:]).T
        return _Link(members[:k], members[k:], False, B, np.triu(U[k:, k:]).T)

    def _leaf_link(self, branch: Branch, targets: Floats, root: int, node: int) -> _Link:
        front, k = self.schedule.tree.front(root + node), branch.nodes[node, INHERITED]
        rows = slice(*branch.nodes[node : node + 2, WANTED_AT])
        targets, (points, U, _, _) = targets[rows], prior(branch, self.kernel, node)
        used = len(points) if branch.remainder else k
        U = U[:used, :used]
        white = linalg.solve_triangular(U, between(self.kernel, points[:used], targets), "T")
        innovation = np.empty((len(targets), 0))
        if branch.remainder:
            innovation = square_root(between(self.kernel, targets, targets) - white.T @ white)
        target_rows = self.schedule.target_rows(root)[rows]
        return _Link(front, target_rows, True, linalg.solve_triangular(U, white)[:k].T, innovation)
