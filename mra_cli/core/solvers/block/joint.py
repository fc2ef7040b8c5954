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
from mra_cli.core.solvers.block.branch import INHERITED, WANTED_AT, Branch, is_leaf, panel
from mra_cli.core.solvers.block.passes import prior
from mra_cli.core.solvers.block.schedule import Factorisation, Schedule
from mra_cli.core.solvers.block.tasks import panels_of
from mra_cli.core.solvers.exact import square_root
from mra_cli.core.solvers.kernel import between, make_kernel


class _Link(NamedTuple):
    """Own points = gain @ inherited knots + innovation @ standard normals."""

    inherited: Integers
    own: Integers  # knots, or in a leaf, targets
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
            (targets if link.is_leaf else knots)[link.own] = values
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
                own = by_target[:, link.own].toarray().T
            else:
                own = np.array([arrived.pop(knot, nothing) for knot in link.own])
            used = np.flatnonzero(own.any(axis=0))
            loadings = link.innovation.T @ own[:, used]
            result[np.ix_(used, used)] += loadings.T @ loadings
            passed = np.zeros((len(link.inherited), len(nothing)))
            passed[:, used] = link.gain.T @ own[:, used]
            for knot, row in zip(link.inherited.tolist(), passed, strict=True):
                arrived[knot] = arrived.get(knot, nothing) + row
        return result

    def _links(self, direction: int) -> Iterator[_Link]:
        """Yield the nodes that own any points, from the root down (eq. 1) or the leaves up (-1)."""
        for root in sorted(self.schedule.below)[::direction]:
            branch = self.schedule.branch(root)
            panels = panels_of(
                branch, self.factorisation.covariance, self.factorisation.panels.get(root)
            )
            for node in range(branch.active)[::direction]:
                link = self._link(branch, panels, root, node)
                if link is not None:
                    yield link

    def _link(self, branch: Branch, panels: Floats, root: int, node: int) -> _Link | None:
        tree, k = self.schedule.tree, branch.nodes[node, INHERITED]
        front = tree.front(root + node)
        if not is_leaf(branch, node):
            rows, width = panel(branch, panels, node), branch.columns.shape[1]
            if not len(rows):
                return None
            innovation = linalg.solve_triangular(rows[:, width + k :], np.eye(len(rows)))
            gain = -innovation @ rows[:, width : width + k]
            return _Link(front[:k], front[k:], False, gain, innovation)
        targets = branch.targets[branch.nodes[node, WANTED_AT] : branch.nodes[node + 1, WANTED_AT]]
        if not len(targets):
            return None
        points, factor, _, _ = prior(branch, self.kernel, node)
        used = len(points) if branch.remainder else k
        upper = factor[:used, :used]
        white = linalg.solve_triangular(upper, between(self.kernel, points[:used], targets), "T")
        innovation = np.empty((len(targets), 0))
        if branch.remainder:
            innovation = square_root(between(self.kernel, targets, targets) - white.T @ white)
        own = tree.target_order[tree.target_starts[root + node] :][: len(targets)]
        return _Link(front, own, True, linalg.solve_triangular(upper, white)[:k].T, innovation)
