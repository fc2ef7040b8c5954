"""Factors of sparse symmetric matrices, by CHOLMOD if it is installed and by SciPy if not."""

import functools
import logging
from collections.abc import Callable
from types import ModuleType

import numpy as np

from mra_cli.arrays import Floats
from mra_cli.solvers.linalg import dense
from mra_cli.solvers.linalg.sparse.dissection import Dissection
from mra_cli.solvers.linalg.sparse.frontal import FrontalTriangle, Triangle
from mra_cli.solvers.linalg.sparse.pattern import Pattern, scatter
from mra_cli.solvers.parallel.workers import Workers

log = logging.getLogger(__name__)


@functools.cache
def cholmod_adapter() -> ModuleType | None:
    """Return the adapter, or say once that there is none."""
    try:
        from mra_cli.solvers.linalg.sparse import cholmod
    except (ImportError, AttributeError):
        log.info(
            "scikit-sparse 0.4 is not installed, so the taper runs on SciPy, with the same results."
        )
        return None
    return cholmod


class Analysis:
    """What every matrix on one lower-triangular pattern shares."""

    def __init__(self, lower: Pattern, positions: Floats, radii: Floats) -> None:
        self.lower = lower
        self.dissection = Dissection(lower, positions, radii)
        self._triangle: Callable[[Floats], Triangle] = functools.partial(
            FrontalTriangle, self.dissection
        )
        if adapter := cholmod_adapter():
            self._triangle = functools.partial(
                adapter.CholmodTriangle, adapter.Cholmod(self.dissection)
            )

    def factor(self, values: Floats) -> "Cholesky":
        """Factor the matrix whose lower triangle holds these values."""
        return Cholesky(self.dissection, self._triangle(values[self.dissection.sources]))


class Cholesky:
    """A = R'R, where R is a triangle with its columns in the matrix's own order."""

    def __init__(self, dissection: Dissection, triangle: Triangle) -> None:
        self.dissection, self.triangle = dissection, triangle
        self.log_determinant = triangle.log_determinant

    def whiten(self, right: Floats) -> Floats:
        """Return inverse(R') B."""
        return self.triangle.solve(right[self.dissection.order], True)

    def colour(self, white: Floats) -> Floats:
        """Return inverse(R) B. That of white noise has the covariance inverse(A)."""
        return self.triangle.solve(white, False)[self.dissection.rank]

    def selected_inverse(self, workers: Workers) -> Floats:
        """Return inverse(A) on A's pattern, by Takahashi's recursion over supernodes."""
        dissection, panel_of = self.dissection, self.triangle.panels()
        nodes, reordered = dissection.supernodes, dissection.upper.zeros()

        def descend(task: tuple[int, Floats]) -> list[tuple[int, Floats]]:
            number, known = task
            node, inverse = nodes[number], _inverse_on_front(panel_of(number), known)
            # Each supernode has rows of its own, so the workers write apart.
            scatter(dissection.upper, reordered, node.rows, node.front, inverse)
            places = [np.searchsorted(node.front, nodes[child].boundary) for child in node.children]
            blocks = [inverse.take(place, axis=0).take(place, axis=1) for place in places]
            return list(zip(node.children, blocks, strict=True))

        ready = [(len(nodes) - 1, np.empty((0, 0)))]
        for _, children in workers.run(descend, ready):
            ready += children
        values = np.empty(len(reordered))
        values[dissection.sources] = reordered
        return values


def _inverse_on_front(panel: Floats, on_boundary: Floats) -> Floats:
    """Extend the inverse from a supernode's boundary to its own rows."""
    height, size = panel.shape
    inverse, gain = np.zeros((size, size)), -panel[:, height:]
    dense.solve(panel[:, :height], gain, False)
    inverse[height:, height:], inverse[:height, height:] = on_boundary, gain @ on_boundary
    inverse[height:, :height] = inverse[:height, height:].T
    dense.add_inverse(inverse[:height, :height], panel[:, :height])
    dense.add_product(inverse[:height, :height], 1.0, gain, inverse[height:, :height], True)
    dense.mirror(inverse[:height, :height])
    return inverse
