"""Cuts and knots that follow the data and the covariance."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mra_cli.data.clouds import cloud_mask, cloudiness
from mra_cli.data.geometry import Geometry
from mra_cli.data.sites import Sites
from mra_cli.solvers.block.cuts.chart import Chart
from mra_cli.solvers.block.cuts.layouts import FOR_PREDICTION
from mra_cli.solvers.covariance import Component, Covariance
from tests.problems import assert_is_near_exact, drawn, gap, lattice, matern, solver, stretched

STANDARD = FOR_PREDICTION["standard"]


def clouds(side, share, width=18, seed=0):
    return cloud_mask(cloudiness((side, side), width, np.random.default_rng(seed)).ravel(), share)


@pytest.mark.parametrize("share", [0.3, 0.7])
@pytest.mark.parametrize(("ratio", "angle"), [(1, 0), (4, 0), (4, 90), (4, 35), (2, -50)])
@pytest.mark.parametrize("surface", ["plane", "sphere"])
def test_gaps_are_filled_as_the_exact_solver_fills_them_under_anisotropy(
    share, ratio, angle, surface
):
    places, hidden = lattice(56), clouds(56, share, seed=ratio)
    places, length = (places / 20 + (179, 40), 5.0) if surface == "sphere" else (places, 1.0)
    covariance = stretched(ratio, angle, length)
    problem = drawn(places[~hidden], covariance, surface, draws=5)
    posterior = solver(problem).condition(covariance, Sites.at(places))
    assert_is_near_exact(posterior, problem, covariance, places, hidden)


def test_the_likelihood_keeps_its_gap_under_anisotropy():
    covariance = Covariance(
        (Component(0.95, 0.5, Geometry("plane").stretch(4, 35) / 9.6),), (0.05,)
    )
    assert 0 < gap(drawn(lattice(50), covariance, draws=100), covariance) < 1.2e-3


@given(st.floats(-180, 180), st.sampled_from([-90.0, -35.0, 0.0, 70.0, 90.0]), st.floats(-90, 90))
def test_a_chart_can_be_undone_and_makes_the_field_isotropic_at_its_centre(
    longitude, latitude, angle
):
    geometry = Geometry("sphere", (longitude, latitude))
    chart = Chart(geometry, stretch=geometry.stretch(3, angle)[:2, :2])
    flat = np.random.default_rng(0).uniform(-1, 1, (20, 2)) * np.repeat([1, 3000], 10)[:, None]
    places = chart.coordinates(flat)
    np.testing.assert_allclose(chart.place(places).T, flat, atol=1e-4)
    in_metric = geometry.embed(places[:10]) @ geometry.stretch(3, angle).T
    np.testing.assert_allclose(in_metric[:, :2], flat[:10], atol=1e-4)


def test_a_cut_over_its_cap_leaves_its_neighbours_to_another_tree(monkeypatch):
    places, hidden, covariance = lattice(72), clouds(72, 0.4), stretched(1, 0)
    problem = drawn(places[~hidden], covariance, draws=5)
    layout = STANDARD._replace(cap=90)
    monkeypatch.setitem(FOR_PREDICTION, "standard", layout)
    tree = solver(problem).plan(covariance, Sites.at(places), layout, may_defer=True).tree
    assert 0.02 < tree.is_deferred.mean() < 0.7
    posterior = solver(problem).condition(covariance, Sites.at(places))
    rows = np.concatenate([piece.rows for piece in posterior.marginals()])
    np.testing.assert_array_equal(np.sort(rows), np.arange(len(places)))
    assert_is_near_exact(posterior, problem, covariance, places, hidden)


def test_a_few_targets_cost_less_than_a_likelihood():
    problem = drawn(lattice(2), matern())
    places = lattice(200)
    problem = replace(problem.subset(np.zeros(len(places), int)), sites=Sites.at(places))
    targets = Sites.at(np.random.default_rng(0).uniform(0, 200, (4, 2)))
    schedule = solver(problem).plan(matern(), targets, STANDARD)
    # A likelihood is the upward half of its tree's work.
    assert schedule.work[-1] < 1.2 * solver(problem).factor(matern()).schedule.work[-1] / 2
    assert schedule.tree.is_visited.mean() < 0.05
