"""The table of solvers. Each is imported on use, since loading compiled code takes a while."""

import importlib

from mra_cli.solvers.interface import Approximation, Problem, Solver
from mra_cli.solvers.parallel.workers import Workers

_SOLVERS = {
    "exact": "mra_cli.solvers.exact.ExactSolver",
    "block": "mra_cli.solvers.block.solver.BlockSolver",
    "taper": "mra_cli.solvers.taper.solver.TaperSolver",
}


def make_solver(problem: Problem, approximation: Approximation, workers: Workers) -> Solver:
    """Return the solver that the approximation names."""
    module, _, name = _SOLVERS[approximation.variant].rpartition(".")
    solver: Solver = getattr(importlib.import_module(module), name)(problem, approximation, workers)
    return solver
