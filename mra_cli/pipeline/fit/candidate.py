"""The fit of one given model: sampling, warming up, the search, and what to warn of."""

import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mra_cli.config.schema import CovarianceOptions
from mra_cli.core.inference.tiles import sample_tiles
from mra_cli.core.solvers.interface import Problem
from mra_cli.data.times import to_text
from mra_cli.errors import TooLittleDataError
from mra_cli.model.families import Model, Parameters
from mra_cli.model.geometry import Geometry
from mra_cli.pipeline.detrend import detrend, read_covariates
from mra_cli.pipeline.engine import Engine
from mra_cli.pipeline.fit.search import ROUGH_TOLERANCE, Search, SearchResult, plan_search
from mra_cli.pipeline.ingest.scene import Scene
from mra_cli.pipeline.stored.fitted_model import FittedModel, describe_model
from mra_cli.progress import stage

LEAST_OBSERVATIONS = 20  # about twice the default model's count of parameters
_QUICK_POINTS = (4000, 20_000)  # a quick fit sees a quarter of the scene, within these


class Candidate(NamedTuple):
    """A model, before its parameters."""

    family: str
    is_local: bool
    trend: str

    def __str__(self) -> str:
        return describe_model(*self)


def fit_candidate(
    scene: Scene,
    geometry: Geometry,
    candidate: Candidate,
    engine: Engine,
    guess: Parameters | None = None,
    with_errors: bool = False,
    is_quick: bool = False,
) -> FittedModel:
    """Maximise the likelihood. A quick fit is rough, and sees only sampled tiles."""
    began, options = time.perf_counter(), engine.config.covariance
    if not is_quick:
        stage(f"Fitting {len(scene):,} observations: {candidate}")
    detrended = detrend(scene, candidate.trend, geometry, read_covariates(engine.config, scene))
    local = detrended.local_variance() if candidate.is_local else None
    problem = replace(detrended.problem, amplitude=local)
    model = Model(
        candidate.family,
        geometry,
        options.anisotropy,
        scene.has_window,
        len(scene.sensor_names),
    )
    sample = _sample(problem, engine, is_quick)
    search, start = plan_search(model, sample, options)
    if search.free:
        _refuse_if_flat(scene, problem)
    if guess:
        start |= {name: guess[name] for name in search.free if name in guess}
    elif not is_quick:
        start = search.warm_up(sample, start, engine.quick_solver)
    if engine.approximation.variant == "taper" and search.free and not is_quick:
        # Each of the taper's likelihoods is dear, so it starts from the block's estimates.
        start = search.run(sample, start, engine.quick_solver(sample), ROUGH_TOLERANCE).parameters
    knot_range = model.covariance(start).effective_range()
    if is_quick:
        result = search.run(sample, start, engine.quick_solver(sample), ROUGH_TOLERANCE)
    else:
        result = search.run(
            sample, start, engine.solver(sample, knot_range=knot_range), with_errors=with_errors
        )
    if len(sample) < len(problem) and not is_quick:
        result = search.rescaled(result, problem, engine.solver(problem))
    step = scene.step
    seconds = {"plan": time.perf_counter() - began - result.seconds, "optimise": result.seconds}
    return FittedModel(
        time=None if step.time is None else to_text(step.time),
        position=step.position,
        units=scene.quantity.units,
        transform=scene.transform,
        family=candidate.family,
        trend=candidate.trend,
        geometry=geometry,
        sensors=list(scene.sensor_names),
        parameters=result.parameters,
        knot_range=knot_range,
        local_variance=local,
        n=len(scene),
        n_fitted=len(sample),
        loglik=result.loglik,
        converged=result.converged,
        evaluations=result.evaluations,
        seconds=seconds,
        standard_errors=result.standard_errors,
        warnings=_warnings(result, search, options),
    )


def _sample(problem: Problem, engine: Engine, is_quick: bool) -> Problem:
    size, approximation = engine.config.compute.fit_sample, engine.approximation
    if is_quick:
        size = int(np.clip(len(problem) // 4, *_QUICK_POINTS))
        return problem.subset(sample_tiles(problem.sites.coordinates, size, engine.random(), 512))
    # The paper's knots belong to the whole scene.
    can_sample = (
        approximation.variant == "block"
        and approximation.uses_cuts
        and "all" not in engine.config.covariance.fixed
    )
    # Just over the size, a sample would save less than the final pass over all pixels costs.
    if size == "all" or not can_sample or len(problem) < 1.2 * size:
        return problem
    size = min(size, int(0.4 * len(problem)))  # any more would save little
    return problem.subset(sample_tiles(problem.sites.coordinates, size, engine.random()))


def _refuse_if_flat(scene: Scene, problem: Problem) -> None:
    if (
        np.ptp(scene.values) == 0
        or np.abs(problem.columns[:, -1]).max() <= 1e-11 * np.abs(scene.values).max()
    ):
        raise TooLittleDataError(
            f"{scene.quantity.name} is constant, or follows its trend exactly, so it has no "
            "covariance to fit. Check input.variable, or give the parameters with "
            "covariance.fixed: all."
        )


def _length(value: float, search: Search) -> str:
    is_km = search.model.geometry.surface == "sphere"
    return (f"{value:,.0f}" if value >= 1000 else f"{value:.3g}") + (" km" if is_km else "")


def _warnings(result: SearchResult, search: Search, options: CovarianceOptions) -> list[str]:
    found = [
        f"The {name} is fixed but was given no value, so it is held at a rough guess, {value:.4g}."
        for name, value in result.parameters.items()
        if name.endswith(("variance", "range", "nugget"))
        and {name, "all"} & set(options.fixed)
        and name not in options.given()
    ]
    if not result.converged:
        found.append(
            "The fit did not converge, so the error bars may be off. Try another "
            "covariance.family, starting values, or input.outliers."
        )
    for name in search.free:
        value = result.parameters[name]
        side = result.at_bounds.get(name)
        outlasts_window = name.endswith("time_range") and side == "upper"  # which is no fault
        if name.startswith("nugget") and side == "lower":
            found.append(
                f"The {name} went to zero: the pixels show no noise beyond any stated errors. "
                "That is usual for smoothed products, and leaves observed cells next to no error "
                "bar. To impose a noise, give covariance.nugget and fix it."
            )
        elif side and name not in search.model.limits(search.scales) and not outlasts_window:
            found.append(
                f"The {name} stopped at its {side} bound, {value:.3g}: the data do not settle "
                "it, or this family does not suit them."
            )
        elif name in ("range", "large_range") and value > search.scales.extent:
            found.append(
                f"The {name}, {_length(value, search)}, is longer than the scene, "
                f"{_length(search.scales.extent, search)}. That does not harm the fill near the "
                "data, but only the ratio of variance to range is well known."
            )
    return found
