"""The compiled and the tabulated kernel, against NumPy."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from mra_cli.solvers import kernel
from mra_cli.solvers.covariance import Component, Covariance


@given(st.floats(0.1, 4), st.floats(-6, 3))
def test_the_table_matches_the_bessel_function_at_any_scale(smoothness, decades):
    points = np.random.default_rng(0).normal(size=(40, 5)) * [*[10**decades] * 3, 1, 1]
    covariance = Covariance(
        (Component(2.0, smoothness, np.diag([1.0, 2, 3]), 0.3, is_local=True),), (0.0,)
    )
    compiled = kernel.between(kernel.make_kernel(covariance), points[:15], points[15:])
    np.testing.assert_allclose(compiled, covariance.between(points[:15], points[15:]), atol=1e-9)


@given(st.sampled_from([0.5, 1.5]), st.floats(-6, 3))
def test_the_closed_forms_match_numpy_at_any_scale(smoothness, decades):
    points = np.random.default_rng(0).normal(size=(90, 5)) * [*[10**decades] * 3, 1, 1]
    covariance = Covariance((Component(2.0, smoothness, np.diag([1.0, 2, 3])),), (0.0,), jitter=0.0)
    compiled = kernel.within(kernel.make_kernel(covariance), points)
    np.testing.assert_allclose(compiled, np.triu(covariance.between(points, points)), atol=1e-12)
