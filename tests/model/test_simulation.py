"""Simulated Gaussian fields."""

import numpy as np

from mra_cli.model.simulation import gaussian_field
from mra_cli.solvers.correlation import matern


def test_a_simulated_field_has_its_covariance():
    random = np.random.default_rng(0)
    fields = np.array([gaussian_field((40, 40), (0.2, 0.1), 1.5, random) for _ in range(300)])
    measured = [
        np.mean(fields**2),
        np.mean(fields[:, 5:] * fields[:, :-5]),
        np.mean(fields[..., 5:] * fields[..., :-5]),
    ]
    np.testing.assert_allclose(measured, matern(np.array([0, 1, 0.5]), 1.5), atol=0.05)
