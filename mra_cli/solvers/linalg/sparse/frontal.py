"""The Cholesky factor front by front on SciPy's dense routines, for when CHOLMOD is absent."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from mra_cli.arrays import Floats
from mra_cli.errors import NumericalError
from mra_cli.solvers.linalg import dense
from mra_cli.solvers.linalg.sparse.dissection import Dissection
from mra_cli.solvers.linalg.sparse.pattern import extend_add, gather


class Triangle(Protocol):
    """U, where U'U is a matrix in a dissection's order."""

    log_determinant: float

    def solve(self, right: Floats, transposed: bool) -> Floats:
        """Return inverse(U) B, or inverse(U') B."""

    def panels(self) -> Callable[[int], Floats]:
        """Return a function that gives a supernode's rows of U, over its front."""


class FrontalTriangle:
    """Holds U as one dense panel for each supernode."""

    def __init__(self, dissection: Dissection, values: Floats) -> None:
        self.nodes, self.log_determinant = dissection.supernodes, 0.0
        self._panels: list[Floats] = []
        updates: dict[int, Floats] = {}
        for number, node in enumerate(self.nodes):
            height, total = len(node.rows), np.zeros((len(node.front),) * 2)
            total[:height] = gather(dissection.upper, values, node.rows, node.front)
            for child in node.children:
                extend_add(
                    total,
                    np.searchsorted(node.front, self.nodes[child].boundary),
                    updates.pop(child),
                )
            self.log_determinant += dense.cholesky(total[:height])
            if not np.isfinite(self.log_determinant):
                raise NumericalError
            dense.add_gram(total[height:, height:], -1.0, total[:height, height:])
            self._panels.append(total[:height].copy())
            updates[number] = total[height:, height:].copy()

    def solve(self, right: Floats, transposed: bool) -> Floats:
        result = np.array(right, order="C")
        fronts = list(zip(self.nodes, self._panels, strict=True))
        for node, panel in fronts if transposed else reversed(fronts):
            square = panel[:, : len(panel)]
            beside = panel[:, len(panel) :]
            block = result[node.rows]
            if not transposed:
                block -= beside @ result[node.boundary]
            dense.solve(square, block, transposed)
            result[node.rows] = block
            if transposed:
                result[node.boundary] -= beside.T @ block
        return result

    def panels(self) -> Callable[[int], Floats]:
        return self._panels.__getitem__
