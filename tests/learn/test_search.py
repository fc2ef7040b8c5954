"""The search for the maximum likelihood, its space and its objective."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from mra_cli.learn.objective import Objective
from mra_cli.learn.parametrisation import Parametrisation
from mra_cli.learn.scales import scales_of
from mra_cli.learn.search import plan_search
from mra_cli.learn.search_space import SearchSpace
from mra_cli.learn.specification import Specification
from mra_cli.model.covariance import Scales
from tests import files
from tests.files import EXPONENTIAL
from tests.problems import drawn, lattice, matern, solver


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


@pytest.mark.slow
def test_the_tapers_parameters_maximise_its_own_likelihood(mra):
    axes = {"lon": -45 + 0.05 * np.arange(112), "lat": 25 + 0.05 * np.arange(112)}
    scene = files.grid("scene.nc", files.sea((112, 112), noise=0.2), **axes)
    mra(
        "init",
        scene,
        approximation__variant="taper",
        covariance={"family": "exponential", "anisotropy": False},
    )
    fit = mra("fit", "--json", compute__fit_sample="all").json
    assert fit["evaluations"] <= 12
    for name, value in fit["parameters"].items():
        for factor in (0.93, 1.07):
            moved = fit["parameters"] | {name: value * factor, "fixed": "all"}
            assert mra("fit", "--json", covariance=moved).json["loglik"] < fit["loglik"] + 1
    on_tiles = mra("fit", "--json").json
    assert -1 < fit["loglik"] - on_tiles["loglik"] < 0.002 * 112**2


@pytest.mark.slow
def test_the_tapers_range_does_not_run_away_beyond_its_knots(mra, real_data):
    mra(
        "init",
        real_data / "level3/modis_aqua_sst_8day_atlantic.nc",
        input__region=[-28, -19.1, 3, 11.9],
        covariance={"family": "exponential", "anisotropy": False},
        validation__splits=3,
        seed=7,
    )
    blocks, tapers = (
        mra("validate", "--json", approximation__variant=variant).json["configurations"][0]
        for variant in ("block", "taper")
    )
    for block, taper in zip(blocks["splits"], tapers["splits"], strict=True):
        assert taper["parameters"]["range"] < 4 * block["parameters"]["range"]
        assert taper["scores"]["areal"]["rmspe"] < 1.25 * block["scores"]["areal"]["rmspe"]


@given(st.floats(0.001, 1), st.floats(1.01, 20), st.floats(-89, 89), st.sets(st.integers(0, 3)))
def test_parameters_survive_the_search_space(nugget, ratio, angle, held):
    parameters = {
        "variance": 2.0,
        "nugget": nugget,
        "anisotropy_ratio": ratio,
        "anisotropy_angle": angle,
    }
    space = SearchSpace(
        parameters,
        [name for i, name in enumerate(parameters) if i not in held],
        Scales(1, 0.1, 1, 100),
    )
    assert space.parameters(space.vector(parameters)) == pytest.approx(parameters, abs=1e-8)


def test_the_least_nugget_is_reached_promptly(mra):
    mra("simulate", "-o", "s.nc", "--nugget", 0, "--smoothness", 0.8, "--rows", 60, "--columns", 60)
    mra("init", "s.nc", **EXPONENTIAL)
    outcome = mra("fit", "--json")
    assert outcome.json["parameters"]["nugget"] < 1e-4
    assert outcome.json["converged"]
    assert outcome.json["evaluations"] < 30


def test_a_fit_that_is_cut_short_says_so(mra, monkeypatch):
    monkeypatch.setattr("mra_cli.learn.search._STEPS", 2)
    mra("init", files.grid("scene.nc"), covariance={"variance": 1e3, "range": 1.5})
    outcome = mra("fit", "--json")
    assert not outcome.json["converged"]
    assert "did not converge" in outcome.stderr


def test_a_change_of_scale_carries_the_standard_errors_with_it():
    problem = drawn(lattice(20), matern(0.5))
    search, start = planned("exponential", problem)
    result = search.run(problem, start, solver(problem), with_errors=True)
    doubled = replace(problem, columns=2 * problem.columns)
    errors = search.rescaled(result, doubled, solver(doubled)).standard_errors
    assert errors["variance"] == pytest.approx(4 * result.standard_errors["variance"], rel=0.02)
    assert errors["range"] == result.standard_errors["range"]
