"""The compiled algebra, against NumPy."""

import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from mra_cli.solvers.linalg import dense

sizes = st.integers(0, 60)


def positive_definite(size, random):
    root = random.normal(size=(size, size + 3))
    return root @ root.T + np.eye(size)


def within_a_larger_array(matrix):
    """Return a view and the array around it, in which a stray store would show."""
    whole = np.full((matrix.shape[0] + 2, matrix.shape[1] + 11), 7.0)
    whole[1:-1, 2:-9] = matrix
    return whole[1:-1, 2:-9], whole


@given(sizes, sizes)
@example(130, 70)  # in several bands
@example(660, 20)  # through BLAS
def test_cholesky_factors_and_solves_the_columns_beside(size, extra):
    random = np.random.default_rng(size)
    square, beside = positive_definite(size, random), random.normal(size=(size, extra))
    view, whole = within_a_larger_array(np.hstack([square, beside]))
    lower = np.linalg.cholesky(square)
    assert dense.cholesky(view) == pytest.approx(np.linalg.slogdet(square)[1])
    np.testing.assert_allclose(np.triu(view[:, :size]), lower.T, atol=1e-9)
    np.testing.assert_allclose(lower @ view[:, size:], beside, atol=1e-9)
    assert np.count_nonzero(whole == 7) == whole.size - view.size


def test_the_all_blas_route_is_taken_when_asked_for():
    code = "from mra_cli.solvers.linalg.microkernel import IS_FAST; assert not IS_FAST"
    subprocess.run([sys.executable, "-c", code], env=os.environ | {"MRA_ALL_BLAS": "1"}, check=True)


def test_cholesky_of_an_indefinite_matrix_is_nan():
    assert np.isnan(dense.cholesky(np.array([[1.0, 2.0], [2.0, 1.0]])))


@given(sizes, sizes, st.booleans())
@example(700, 600, True)
@example(700, 600, False)
def test_solve_and_inverse(size, columns, transposed):
    random = np.random.default_rng(columns)
    square, right = positive_definite(size, random), random.normal(size=(size, columns))
    upper, solved, inverse = (
        np.linalg.cholesky(square).T.copy(),
        right.copy(),
        np.zeros((size, size)),
    )
    dense.solve(upper, solved, transposed)
    dense.add_inverse(inverse, upper)
    np.testing.assert_allclose((upper.T if transposed else upper) @ solved, right, atol=1e-9)
    np.testing.assert_allclose(np.triu(inverse), np.triu(np.linalg.inv(square)), atol=1e-9)


@given(sizes, sizes, sizes, st.booleans())
@example(30, 700, 600, True)
@example(30, 700, 600, False)
@example(1, 700, 600, True)
def test_products(rows, depth, columns, transposed):
    random = np.random.default_rng(depth)
    left = random.normal(size=(depth, rows)).T if transposed else random.normal(size=(rows, depth))
    right, (total, whole) = (
        random.normal(size=(depth, columns)),
        within_a_larger_array(np.ones((rows, columns))),
    )
    gram = np.zeros((columns, columns))
    dense.add_product(total, -2.0, left, right, False)
    dense.add_gram(gram, 0.5, right)
    np.testing.assert_allclose(total, 1 - 2 * left @ right, atol=1e-9)
    np.testing.assert_allclose(np.triu(gram), np.triu(right.T @ right / 2), atol=1e-9)
    assert np.count_nonzero(whole == 7) == whole.size - total.size
