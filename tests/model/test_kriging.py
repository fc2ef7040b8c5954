"""Universal kriging, against the dense conditional."""

from dataclasses import replace

import numpy as np

from mra_cli.data.sites import Sites
from mra_cli.model.kriging import Kriging, Terms
from mra_cli.solvers.exact import ExactSolver
from tests.problems import drawn, lattice, matern


def test_kriging_with_an_offset_an_envelope_and_priors_is_the_dense_conditional():
    from scipy.sparse import csr_array

    covariance, random = matern(), np.random.default_rng(0)
    problem, targets = drawn(lattice(6), covariance, draws=1), Sites.at(lattice(3) + 0.4)
    points = np.vstack([problem.points(problem.sites), problem.points(targets)])
    envelope, offset, unseen = random.uniform(0.5, 2, (3, 45))
    unseen[:36], known, wanted, level = 0, slice(36), slice(36, None), 0.7
    dense = covariance.between(points, points) * np.outer(envelope, envelope)
    dense += level + np.outer(unseen, unseen)
    noise = np.diag(problem.noise(covariance, points[known]) * envelope[known] ** 2)
    weights = np.linalg.solve(dense[known, known] + noise, dense[known, wanted])
    data = problem.columns[:, 0] - offset[known]
    columns = np.column_stack([np.ones(36), data]) / envelope[known, None]

    def terms(rows):
        target_rows = 36 + rows
        return Terms(
            np.ones((len(rows), 1)),
            offset[target_rows],
            envelope[target_rows],
            unseen[target_rows, None],
        )

    posterior = ExactSolver(replace(problem, columns=columns)).condition(covariance, targets)
    kriging = Kriging(posterior, 9, terms, np.zeros(1), 1.0, np.diag([1 / level, 0]))
    expected = dense[wanted, wanted] - dense[wanted, known] @ weights
    means, variances = kriging.marginals()
    np.testing.assert_allclose(means, offset[wanted] + data @ weights, atol=1e-6)
    np.testing.assert_allclose(variances, np.diag(expected), atol=1e-6)
    widening = random.uniform(1, 2, 9)
    joint = replace(kriging, widening=widening).covariance_of(csr_array(np.eye(9)))
    np.testing.assert_allclose(joint, expected * np.outer(widening, widening), atol=1e-5)
