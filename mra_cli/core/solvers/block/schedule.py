"""A tree cut into branches, and the order in which workers visit them.

Every sum is taken node by node in the tree's own order, so the numbers do not depend on where the
tree is cut, nor on the count of workers.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from mra_cli.arrays import Floats
from mra_cli.core.parallel.workers import Workers
from mra_cli.core.solvers.block.branch import Branch, make_branch
from mra_cli.core.solvers.block.factor_store import FactorStore
from mra_cli.core.solvers.block.tasks import Ascent, Descent, Found, ascend
from mra_cli.core.solvers.block.tree import Tree
from mra_cli.core.solvers.interface import Problem
from mra_cli.model.covariance import Component, Covariance
from mra_cli.model.sites import Sites
from mra_cli.progress import report

# Many balance the load, but on a cluster each further cut leaves more to the client.
_BRANCHES_A_THREAD, _BRANCHES_A_CLUSTER_THREAD = 8, 2
_LEAST_BRANCH_WORK = 2e7  # flops, about a millisecond: a smaller task costs more to hand over
_REPORTED_WORK = 2e11  # a pass shorter than this is over before a progress bar could be read


class Factorisation(NamedTuple):
    """The result of an upward pass."""

    covariance: Covariance
    gram: Floats
    log_determinant: float
    panels: FactorStore  # by branch; None where they are to be recomputed


class Schedule:
    """The top of the tree goes node by node, and the subtrees under it go whole.

    On a cluster the subtrees stay with its workers, and the top is done here.
    """

    def __init__(self, tree: Tree, problem: Problem, targets: Sites, workers: Workers) -> None:
        self.tree, self.problem, self.targets, self.workers = tree, problem, targets, workers
        self.width = workers.cluster.threads() if workers.cluster else workers.count
        front = np.diff(tree.knot_starts) + problem.columns.shape[1]
        panel_bytes = np.cumsum(np.append(0, 8.0 * tree.own_knots() * front))
        self.work = work = np.cumsum(np.append(0, tree.work()))
        each = _BRANCHES_A_CLUSTER_THREAD if workers.cluster else _BRANCHES_A_THREAD
        branches = max(self.width, 1) * each
        most_work = max(work[-1] / branches, _LEAST_BRANCH_WORK)
        most_bytes = workers.memory / 8 / workers.count
        self.keeps_panels = panel_bytes[-1] < workers.memory / 4 and not workers.cluster
        self.below: dict[int, list[int]] = {}
        pending = [0]
        while pending:
            root = pending.pop()
            end = tree.ends[root]
            fits = panel_bytes[end] - panel_bytes[root] <= most_bytes
            whole = fits and work[end] - work[root] <= most_work
            self.below[root] = [] if whole else tree.children(root)
            pending += self.below[root][::-1]
        self.above = {child: root for root, children in self.below.items() for child in children}
        self._branches: dict[int, Branch] = {}
        self._held: dict[int, Any] = {}

    def branch(self, root: int) -> Branch:
        """Return a branch, gathered once unless memory is short."""
        if root in self._branches:
            return self._branches[root]
        branch = make_branch(self.tree, self.problem, self.targets, root, not self.below[root])
        if self.keeps_panels:
            self._branches[root] = branch
        return branch

    def _run(self, root: int, task: Callable[..., Any], *arguments: Any) -> Any:
        if self.workers.cluster is None or self.below[root]:
            return task(self.branch(root), *arguments)
        return self.workers.cluster.call(
            self._held, root, lambda: self.branch(root), task, *arguments
        )

    def prepare(self) -> None:
        """Gather the branches and load the compiled code, ahead of the first pass."""
        if self.keeps_panels:
            for root in self.below:
                self.branch(root)
        ascend(
            self.branch(0)._replace(active=0),
            Covariance((Component(1.0, 0.5, np.eye(3)),), (0.0,)),
            [],
            False,
        )

    def ascend(self, covariance: Covariance) -> Factorisation:
        """Run the upward pass, depth first so that few messages wait."""
        messages: dict[int, Floats] = {}
        panels = FactorStore(self.workers.memory / (4 if self.keeps_panels else 10))
        logs, done = np.empty(len(self.tree)), 0.0

        def visit(root: int) -> Ascent:
            incoming = [messages.pop(child) for child in self.below[root]]
            return self._run(
                root, ascend, covariance, incoming, self.keeps_panels or bool(incoming)
            )

        ready = [root for root, children in self.below.items() if not children][::-1]
        waiting = {root: len(children) for root, children in self.below.items()}
        for root, ascent in self.workers.run(visit, ready, self.width):
            messages[root] = ascent.message
            panels.put(root, ascent.panels)
            logs[root : root + len(ascent.logs)] = ascent.logs
            done += self.work[root + len(ascent.logs)] - self.work[root]
            if self.work[-1] > _REPORTED_WORK:
                report(done / self.work[-1], "factoring")
            if root:
                waiting[self.above[root]] -= 1
                if not waiting[self.above[root]]:
                    ready.append(self.above[root])
        gram = np.triu(messages[0]) + np.triu(messages[0], 1).T
        return Factorisation(covariance, gram, float(logs.sum()), panels)

    def descend(
        self, factorisation: Factorisation, task: Callable[..., Descent[Found]], *arguments: Any
    ) -> Iterator[tuple[int, Found]]:
        """Run a downward pass, and yield what it found in each branch."""
        known = {0: np.zeros_like(factorisation.gram)}

        def visit(root: int) -> Descent[Found]:
            return self._run(
                root,
                task,
                factorisation.covariance,
                known.pop(root),
                factorisation.panels.get(root),
                *arguments,
            )

        ready = [0]
        for root, descent in self.workers.run(visit, ready, self.width):
            known.update(zip(self.below[root], descent.below, strict=True))
            ready += self.below[root][::-1]
            yield root, descent.found
