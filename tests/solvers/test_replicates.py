"""Independent fields that share one covariance."""

from dataclasses import replace

import numpy as np
import pytest

from mra_cli.learn.objective import Objective, differences
from mra_cli.model.likelihood import log_likelihood
from mra_cli.solvers.exact import ExactSolver
from mra_cli.solvers.replicates import ReplicatesSolver, joined
from tests.problems import drawn, lattice, matern


def with_level(problem):
    return replace(
        problem, columns=np.column_stack([np.ones(len(problem)), problem.columns[:, -1]])
    )


def test_replicates_sum_their_likelihoods_and_gradients():
    covariance = matern()
    parts = [with_level(drawn(lattice(7), covariance)), drawn(lattice(6), covariance, draws=1)]
    whole = joined(parts)
    solver = ReplicatesSolver(whole, ExactSolver)
    apart = [log_likelihood(ExactSolver(part).factor(covariance), len(part)) for part in parts]
    assert log_likelihood(solver.factor(covariance), len(whole)) == pytest.approx(sum(apart))

    def scaled(vector):
        (part,) = covariance.components
        part = replace(part, variance=np.exp(vector[0]), scaling=part.scaling * np.exp(vector[1]))
        return replace(covariance, components=(part,))

    objective, at = (
        Objective(solver, len(whole), scaled, precision=np.array([0, 9])),
        np.full(2, 0.3),
    )
    np.testing.assert_allclose(objective.gradient(at), differences(objective.value, at), rtol=1e-5)
