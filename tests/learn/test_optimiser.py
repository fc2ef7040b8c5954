"""The bounded quasi-Newton search, against SciPy's."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from mra_cli.learn.optimiser import maximise


class Bowl:
    """A convex function that is far from quadratic, in a box."""

    precision = 0.0

    def __init__(self, random, size):
        self.shape, self.centre = random.normal(size=(2 * size, size)), random.normal(size=size) * 2
        self.low, self.high = -np.full(size, 2.0), np.full(size, 2.0)

    def value(self, at):
        return 30 * np.cosh(self.shape @ (at - self.centre) / 2).sum()

    def gradient(self, at):
        return 15 * self.shape.T @ np.sinh(self.shape @ (at - self.centre) / 2)

    def rough_hessian(self, at):
        return 20 * self.shape.T * np.cosh(self.shape @ (at - self.centre) / 2) @ self.shape


@given(st.integers(0, 10_000), st.integers(1, 7))
def test_the_search_finds_the_minimum_that_scipy_finds(seed, size):
    bowl, start = Bowl(np.random.default_rng(seed), size), np.zeros(size)
    found, converged = maximise(bowl, bowl.rough_hessian, bowl, start, 0.01, 100)
    best = optimize.minimize(
        bowl.value, start, jac=bowl.gradient, bounds=[(-2, 2)] * size, tol=1e-13
    )
    assert converged
    assert (np.abs(found) <= 2 + 1e-9).all()
    assert bowl.value(found) < best.fun + 0.2
