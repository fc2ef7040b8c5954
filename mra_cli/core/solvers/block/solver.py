"""The block M-RA behind the solver interface."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from mra_cli.arrays import Floats
from mra_cli.core.parallel.workers import Workers
from mra_cli.core.solvers.block import joint
from mra_cli.core.solvers.block.cuts.growth import plan_cuts
from mra_cli.core.solvers.block.cuts.knot_lines import KnotLayout
from mra_cli.core.solvers.block.regions import plan_regions
from mra_cli.core.solvers.block.schedule import Schedule
from mra_cli.core.solvers.block.tasks import (
    descend_for_gradient,
    descend_for_residuals,
    descend_for_targets,
)
from mra_cli.core.solvers.interface import Approximation, Marginals, Problem
from mra_cli.core.solvers.kernel import finish_gradient
from mra_cli.model.covariance import COEFFICIENTS, Covariance
from mra_cli.model.sites import Sites

# By accuracy: for the likelihood, then for prediction, whose flank lines remove the seams.
LAYOUTS = {
    "fast": (KnotLayout(1.7, 0.2, cap=256), KnotLayout(1.7, 0.0, 8, 2.0, inheritance=0.5, cap=256)),
    "standard": (KnotLayout(1.0, 0.25), KnotLayout(1.0, 0.2, 8, inheritance=0.5)),
    "high": (
        KnotLayout(1.0, 0.1, 1, 1.25, inheritance=0.5, leaf=200, cap=1024),
        KnotLayout(1.0, 0.1, 8, inheritance=1.0, leaf=200, cap=1024),
    ),
}


class BlockSolver:
    """Plans one tree for the likelihood, and a finer one for each set of targets."""

    has_gradient = True

    def __init__(self, problem: Problem, approximation: Approximation, workers: Workers) -> None:
        self.problem, self.approximation, self.workers = problem, approximation, workers
        self._for_likelihood: Schedule | None = None

    def prepare(self) -> None:
        if self._for_likelihood is None:
            layout = LAYOUTS[self.approximation.accuracy][0]
            self._for_likelihood = self._schedule(self.problem.sites[:0], layout)
            self._for_likelihood.prepare()

    def factor(self, covariance: Covariance) -> "BlockFactor":
        self.prepare()
        assert self._for_likelihood is not None
        return BlockFactor(self._for_likelihood, covariance)

    def condition(self, covariance: Covariance, targets: Sites) -> "BlockFactor":
        layout = LAYOUTS[self.approximation.accuracy][1]
        return BlockFactor(self._schedule(targets, layout), covariance)

    def _schedule(self, targets: Sites, layout: KnotLayout) -> Schedule:
        problem = self.problem
        if problem.geometry.surface == "line":
            # On a line every knot can be kept, which makes the exponential exact.
            layout = layout._replace(flanks=2, inheritance=1e9)
        if self.approximation.uses_cuts:
            tree = plan_cuts(problem.geometry.surface, problem.sites, targets, layout)
        else:
            tree = plan_regions(problem.geometry, problem.sites, targets, self.approximation)
        return Schedule(tree, problem, targets, self.workers)


class BlockFactor:
    """An upward pass, from which any downward pass can start."""

    def __init__(self, schedule: Schedule, covariance: Covariance) -> None:
        self.schedule, self.tree = schedule, schedule.tree
        self.factorisation = schedule.ascend(covariance)
        self.covariance, self.gram, self.log_determinant, _ = self.factorisation

    def gradient(self, combination: Floats, with_smoothness: bool) -> Floats:
        sums = np.empty((len(self.tree), len(self.covariance.components), COEFFICIENTS))
        by_nugget = np.empty((len(self.tree), len(self.covariance.nuggets)))
        for root, (own_sums, own_nuggets) in self.schedule.descend(
            self.factorisation, descend_for_gradient, combination, with_smoothness
        ):
            nodes = slice(root, root + len(own_sums))
            sums[nodes], by_nugget[nodes] = own_sums, own_nuggets
        return finish_gradient(self.covariance, sums.sum(axis=0), by_nugget.sum(axis=0))

    def leave_one_out(self, combination: Floats) -> Floats:
        """Return each residual less its prediction from all the others, in sd (eq. 20)."""
        order, starts = self.tree.observation_order, self.tree.observation_starts
        scores = np.empty(len(order))
        for root, (_, by_observation) in self.schedule.descend(
            self.factorisation, descend_for_residuals, combination
        ):
            pulls, precisions, _ = by_observation.T
            scores[order[starts[root] :][: len(pulls)]] = pulls / np.sqrt(precisions)
        return scores

    def marginals(self) -> Iterator[Marginals]:
        for root, (means, variances) in self.schedule.descend(
            self.factorisation, descend_for_targets
        ):
            if len(means):
                rows = self.tree.target_order[self.tree.target_starts[root] :][: len(means)]
                yield Marginals(rows, means, variances)

    def combinations(self, weights: csr_array) -> tuple[Floats, Floats]:
        means = np.empty((weights.shape[1], len(self.gram)))
        for piece in self.marginals():
            means[piece.rows] = piece.means
        return weights @ means, joint.Walk(self.schedule, self.factorisation).covariance(weights)

    def deviations(self, count: int, random: np.random.Generator) -> Floats:
        return joint.Walk(self.schedule, self.factorisation).deviations(count, random)
