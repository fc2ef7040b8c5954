"""The taper solver: its sparsity, data without noise, and two scales."""

import numpy as np
import pytest

from mra_cli.errors import ConfigError
from mra_cli.solvers.interface import Approximation
from mra_cli.solvers.taper.levels import choose_levels
from mra_cli.solvers.taper.plan import Plan
from tests import files
from tests.files import load, sea
from tests.paper import KNOTS, POINTS, definition, listed
from tests.problems import drawn, lattice, marginals, matern, solver


def test_the_taper_has_of_the_order_of_n_m_r0_non_zeros():
    shares = []
    for side, last in ((48, 3), (96, 4)):
        places = lattice(side)
        problem = drawn(places[[0, -1]], matern())
        plan = Plan(
            choose_levels(
                problem.geometry,
                places,
                places[:0],
                Approximation("taper", "fast", r0=36, J=4, M=last),
                False,
            ),
            problem,
        )
        shares.append(len(plan.meetings.columns) / (len(places) * (last + 1) * 36))
    assert shares[1] < 1.15 * shares[0] < 3


def test_without_noise_the_knots_are_the_observations(backend):
    covariance = matern(0.15, nugget=0.0)
    problem = drawn(KNOTS[:, :2], covariance)
    sigma = definition("kanter", problem, covariance, KNOTS[:, :2])[0]
    factor = listed("kanter", problem, is_noise_free=True).factor(covariance)
    assert factor.log_determinant == pytest.approx(np.linalg.slogdet(sigma)[1], rel=1e-7)
    np.testing.assert_allclose(
        factor.gram, problem.columns.T @ np.linalg.solve(sigma, problem.columns), rtol=1e-6
    )
    means, variances = marginals(
        solver(problem, "taper", is_noise_free=True).condition(covariance, problem.sites),
        len(problem),
    )
    np.testing.assert_allclose(means, problem.columns, atol=1e-6)
    assert variances.max() < 1e-7
    with pytest.raises(ConfigError, match="knots must be the observations"):
        listed("kanter", drawn(POINTS, covariance), is_noise_free=True).factor(covariance)


def test_the_taper_takes_two_scales_and_a_local_variance(mra):
    mra(
        "fill",
        files.grid("scene.nc"),
        covariance__family="two_scale",
        approximation={"variant": "taper", "accuracy": "fast"},
    )
    result = load("filled.nc")
    assert np.abs((result.sst - sea()) / result.sst_predictive_sd).max() < 4
