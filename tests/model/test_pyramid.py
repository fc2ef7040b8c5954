"""Filling an image's gaps from coarse to fine."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from mra_cli.model.pyramid import Pyramid
from tests.fuzzing import SHAPES


@given(SHAPES, st.booleans(), st.integers(0, 99))
def test_a_fill_with_no_shrinkage_passes_through_what_was_seen(shape, is_periodic, seed):
    random = np.random.default_rng(seed)
    values, weights = random.normal(size=shape), 1.0 * (random.random(shape) < 0.5)
    fill = Pyramid(shape, is_periodic).fill(values * weights, weights, 1e-9)
    np.testing.assert_allclose(fill * weights, values * weights, atol=1e-6)
    np.testing.assert_allclose(Pyramid(shape, is_periodic).smoothed(0 * values + 3, 2), 3)
