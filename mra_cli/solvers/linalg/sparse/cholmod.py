"""CHOLMOD, through scikit-sparse 0.4."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from sksparse import cholmod
from threadpoolctl import ThreadpoolController

from mra_cli.arrays import Floats
from mra_cli.errors import NumericalError
from mra_cli.solvers.linalg.sparse.dissection import Dissection
from mra_cli.solvers.linalg.sparse.pattern import Pattern, gather

_ANALYSE = cholmod.analyze  # gone in 0.5, which then counts as absent
# CHOLMOD brings the system's BLAS and OpenMP, which the workers' own limit did not yet see.
_POOLS = ThreadpoolController()


class Cholmod:
    """CHOLMOD's symbolic analysis of one pattern, in the dissection's order."""

    def __init__(self, dissection: Dissection) -> None:
        self.dissection = dissection
        self.is_long = dissection.factor_entries() > 1e9
        matrix = self.matrix(dissection.upper.zeros())
        self.symbolic = _ANALYSE(
            matrix, mode="supernodal", ordering_method="natural", use_long=self.is_long
        )
        assert (np.diff(self.symbolic.P()) == 1).all()

    def matrix(self, values: Floats) -> object:
        """Return the lower triangle by columns, which is the upper by rows."""
        matrix = sparse.csc_matrix(self.dissection.upper.matrix(values).T)
        if self.is_long:
            matrix.indices = matrix.indices.astype(np.int64)
            matrix.indptr = matrix.indptr.astype(np.int64)
        return matrix


class CholmodTriangle:
    """A numeric factor that reuses the analysis."""

    def __init__(self, analysis: Cholmod, values: Floats) -> None:
        self.nodes = analysis.dissection.supernodes
        try:
            with _POOLS.limit(limits=1):
                self.factor = analysis.symbolic.cholesky(analysis.matrix(values))
        except cholmod.CholmodNotPositiveDefiniteError as error:
            raise NumericalError from error
        except cholmod.CholmodOutOfMemoryError as error:
            raise MemoryError from error
        self.log_determinant = float(self.factor.logdet())
        if not np.isfinite(self.log_determinant):
            raise NumericalError

    def solve(self, right: Floats, transposed: bool) -> Floats:
        solve = self.factor.solve_L if transposed else self.factor.solve_Lt
        with _POOLS.limit(limits=1):
            return np.ascontiguousarray(
                solve(np.asfortranarray(right), use_LDLt_decomposition=False)
            )

    def panels(self) -> Callable[[int], Floats]:
        # On a copy, since asking for L turns a supernodal factor into a slow simplicial one.
        upper = self.factor.copy().L().T
        pattern = Pattern.of(upper)
        return lambda number: gather(
            pattern, upper.data, self.nodes[number].rows, self.nodes[number].front
        )
