"""The search for the maximum likelihood."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from mra_cli.learn.objective import Objective
from mra_cli.learn.optimiser import maximise
from mra_cli.learn.scales import scales_of
from mra_cli.learn.search import plan_search
from mra_cli.learn.specification import Specification
from mra_cli.model.covariance import Parametrisation
from tests import files
from tests.problems import drawn, lattice, matern, solver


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


def planned(family, problem):
    model = Parametrisation(family, problem.geometry)
    return plan_search(model, scales_of(problem), problem.sites.days, Specification())


@pytest.mark.parametrize("family", ["exponential", "matern", "two_scale"])
def test_no_other_search_improves_on_a_fit(family):
    problem = drawn(lattice(40), matern(smoothness=1.0))
    (search, start), block = planned(family, problem), solver(problem)
    result, space = search.run(problem, start, block), search.space(start)
    objective = Objective(
        block, len(problem), lambda at: search.model.covariance(space.parameters(at))
    )
    bounds = list(zip(space.low, space.high, strict=True))
    best = optimize.minimize(
        objective.value, space.vector(result.parameters), jac=objective.gradient, bounds=bounds
    )
    assert result.converged
    assert -best.fun - result.loglik < 0.2


def test_the_closed_form_along_the_scale_gives_the_same_gradient():
    problem = drawn(lattice(16), matern())
    search, start = planned("two_scale", problem)
    space, exact = replace(search, nugget_shift=1.0).space(start), solver(problem, "exact")

    def covariance(at):
        return search.model.covariance(space.parameters(at))

    analytic = Objective(exact, len(problem), covariance).gradient(space.vector(start))
    exact.has_gradient = False
    objective = Objective(exact, len(problem), covariance, space.scaling)
    np.testing.assert_allclose(objective.gradient(space.vector(start)), analytic, atol=0.02)
    assert objective.evaluations == len(search.free)


def test_the_tapers_parameters_maximise_its_own_likelihood(mra):
    axes = {"lon": -45 + 0.05 * np.arange(112), "lat": 25 + 0.05 * np.arange(112)}
    scene = files.grid("scene.nc", files.sea((112, 112), noise=0.2), **axes)
    mra(
        "init",
        scene,
        approximation__variant="taper",
        covariance={"family": "exponential", "anisotropy": False},
    )
    fit = mra("fit", "--json").json
    assert fit["evaluations"] <= 12
    for name, value in fit["parameters"].items():
        for factor in (0.93, 1.07):
            moved = fit["parameters"] | {name: value * factor, "fixed": "all"}
            assert mra("fit", "--json", covariance=moved).json["loglik"] < fit["loglik"] + 1
