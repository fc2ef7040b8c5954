"""The table of solvers. Each is imported on use, since loading compiled code takes a while."""

import importlib

from mra_cli.core.parallel.workers import Workers
from mra_cli.core.solvers.interface import Approximation, Problem, Solver

_SOLVERS = {
    "exact": "mra_cli.core.solvers.exact.ExactSolver",
    "block": "mra_cli.core.solvers.block.solver.BlockSolver",
    "taper": "mra_cli.core.solvers.taper.solver.TaperSolver",
}


def make_solver(problem: Problem, approximation: Approximation, workers: Workers) -> Solver:
    """Return the solver that the approximation names."""
    module, _, name = _SOLVERS[approximation.variant].rpartition(".")
    solver: Solver = getattr(importlib.import_module(module), name)(problem, approximation, workers)
    return solver
