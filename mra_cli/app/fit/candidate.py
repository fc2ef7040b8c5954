"""The fit of one given model: sampling, warming up, the search, and what to warn of."""

import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mra_cli.app.detrend import detrend
from mra_cli.app.engine import Engine
from mra_cli.app.fit.search import (
    ROUGH_TOLERANCE,
    TOLERANCE,
    Search,
    SearchResult,
    plan_search,
    scales_of,
)
from mra_cli.app.fit.taper_start import start_for_taper
from mra_cli.app.ingest.scene import Scene
from mra_cli.app.stored.fitted_model import FittedModel, describe_model
from mra_cli.config.schema import CovarianceOptions
from mra_cli.data.geometry import Geometry
from mra_cli.data.times import to_text
from mra_cli.errors import TooLittleDataError
from mra_cli.lazy import lazy
from mra_cli.learn.tiles import sample_tiles
from mra_cli.model.families import (
    LARGE_SMOOTHNESS,
    Model,
    Parameters,
    nugget_name,
    with_scales_exchanged,
)
from mra_cli.model.local_variance import LocalVariance, estimate_local_variance
from mra_cli.model.scales import Scales, quantum
from mra_cli.progress import stage
from mra_cli.solvers.interface import Problem

LEAST_OBSERVATIONS = 20  # about twice the default model's count of parameters
_ROUGH_POINTS = (4000, 20_000)  # a rough fit sees a quarter of the scene, within these
_ROUGH_TILE = 512  # points, so that even the least sample has tiles from all over the scene
_SAMPLED_TOLERANCE = 5e-6  # for each pixel: a hundredth of what sampling loses on a real scene


class Candidate(NamedTuple):
    """A model, before its parameters."""

    family: str
    is_local: bool
    trend: str

    def __str__(self) -> str:
        return describe_model(*self)


class Fitter:
    """Fits candidates to one problem, and does only once what they share.

    The `scene` says what the problem is of.
    """

    def __init__(self, scene: Scene, problem: Problem, engine: Engine) -> None:
        self.scene, self.problem, self.engine = scene, problem, engine
        self.began = time.perf_counter()

    @classmethod
    def of(cls, scene: Scene, geometry: Geometry, trend: str, engine: Engine) -> "Fitter":
        """Return the fitter of one scene alone."""
        return cls(scene, detrend(scene, trend, geometry).problem, engine)

    @lazy
    def local_variance(self) -> LocalVariance:
        """Where the residuals are rough."""
        problem = self.problem
        residuals, workers = problem.columns[:, -1], self.engine.workers.count
        return estimate_local_variance(
            problem.geometry, problem.sites, residuals, problem.views(), workers
        )

    def model(self, family: str) -> Model:
        """Return a family on this problem."""
        anisotropy, problem = self.engine.config.covariance.anisotropy, self.problem
        has_time, sensors = bool(problem.sites.days.any()), len(self.scene.sensor_names)
        return Model(family, problem.geometry, anisotropy, has_time, sensors)

    def _plan(
        self, candidate: Candidate, scales: Scales, guess: Parameters | None
    ) -> tuple[Search, Parameters]:
        model = replace(self.model(candidate.family), is_local=candidate.is_local)
        search, start = plan_search(
            model, scales, self.problem.sites.days, self.engine.config.covariance
        )
        held = self._held_nuggets(start, search.free)
        search = replace(search, free=[name for name in search.free if name not in held])
        start |= held
        if search.free:
            _refuse_if_flat(self.scene, self.problem)
        return search, start | {
            name: guess[name] for name in search.free if guess and name in guess
        }

    def _held_nuggets(self, start: Parameters, free: list[str]) -> Parameters:
        """Return those that an entry states, and those of sensors with too few rows to fit one."""
        scene, held = self.scene, {}
        stated = {
            own.sensor_name: own.noise
            for own in self.engine.config.input.files
            if own.noise is not None
        }
        counts = np.bincount(self.problem.sensors, minlength=len(scene.sensor_names))
        for number, sensor in enumerate(scene.sensor_names):
            name = nugget_name(number)
            if sensor in stated:
                held[name] = stated[sensor] ** 2
            elif counts[number] < min(LEAST_OBSERVATIONS, counts.max()) and name in free:
                scatter = scene.scatters[number] if number < len(scene.scatters) else np.nan
                held[name] = float(np.fmax(start[name], scatter))
        return held

    @lazy
    def _rough_sample(self) -> tuple[Problem, Scales]:
        problem = self.problem
        size = int(np.clip(len(problem) // 4, *_ROUGH_POINTS))
        sample = problem.subset(
            sample_tiles(problem.sites.coordinates, size, self.engine.random(), _ROUGH_TILE)
        )
        return sample, scales_of(sample)

    def roughly(self, candidate: Candidate, guess: Parameters | None) -> Parameters:
        """Come near the maximum on a few tiles, with the fastest solver."""
        sample, scales = self._rough_sample
        sample = replace(sample, amplitude=self.local_variance if candidate.is_local else None)
        search, start = self._plan(candidate, scales, guess)
        return search.run(
            sample, start, self.engine.quick_solver(sample), ROUGH_TOLERANCE
        ).parameters

    def fit(
        self, candidate: Candidate, guess: Parameters | None = None, with_errors: bool = False
    ) -> FittedModel:
        """Maximise the likelihood."""
        scene, engine = self.scene, self.engine
        stage(f"Fitting {len(self.problem):,} observations: {candidate}")
        local = self.local_variance if candidate.is_local else None
        problem = replace(self.problem, amplitude=local)
        sample = _sample(problem, engine)
        # The taper shortens every range, so it needs a fine one beyond the local variance's limit.
        is_limited = candidate.is_local and engine.approximation.variant != "taper"
        limited = candidate._replace(is_local=is_limited)
        search, start = self._plan(limited, scales_of(sample), guess)
        if not guess:
            start = search.warm_up(sample, start, engine.quick_solver)
        is_taper, hessian = engine.approximation.variant == "taper" and bool(search.free), None
        if is_taper:
            start = search.run(
                sample, start, engine.quick_solver(sample), ROUGH_TOLERANCE
            ).parameters
        knot_range = search.model.covariance(start).effective_range()
        if is_taper:
            # Its remainder is a noise as large as neighbours differ, to which a nugget only adds.
            search = replace(search, nugget_shift=1.0)
            start, hessian = start_for_taper(search, sample, start, knot_range, engine)
        is_sampled = len(sample) < len(problem)
        tolerance = _SAMPLED_TOLERANCE * len(sample) if is_sampled else TOLERANCE
        solver = engine.solver(sample, knot_range=knot_range)
        result = search.run(sample, start, solver, tolerance, with_errors, hessian)
        if is_sampled:
            result = search.rescaled(result, problem, engine.solver(problem))
        result = _fine_scale_first(result, search, candidate.is_local)
        step = scene.step
        seconds = {
            "plan": time.perf_counter() - self.began - result.seconds,
            "optimise": result.seconds,
        }
        return FittedModel(
            time=None if step.time is None else to_text(step.time),
            position=step.position,
            units=scene.quantity.units,
            transform=scene.transform,
            family=candidate.family,
            trend=candidate.trend,
            geometry=problem.geometry,
            sensors=list(scene.sensor_names),
            offsets=dict(scene.offsets),
            discrepancies=dict(scene.discrepancies),
            parameters=result.parameters,
            knot_range=knot_range,
            local_variance=local,
            quantum=quantum(scene.measured()) if "nugget" in search.free else 0.0,
            barriers=problem.heights is not None,
            n=len(problem),
            n_fitted=len(sample),
            loglik=result.loglik,
            converged=result.converged,
            evaluations=result.evaluations,
            seconds=seconds,
            standard_errors=result.standard_errors,
            warnings=_warnings(result, search, engine.config.covariance),
        )


def _sample(problem: Problem, engine: Engine) -> Problem:
    size, approximation = engine.config.compute.fit_sample, engine.approximation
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


def _fine_scale_first(result: SearchResult, search: Search, is_local: bool) -> SearchResult:
    """Name two free scales by their ranges, since the smooth one may have become the shorter."""
    found, moving = result.parameters, {"variance", "range", "large_variance", "large_range"}
    if is_local or not moving <= set(search.free) or found["range"] <= found["large_range"]:
        return result
    exchanged = with_scales_exchanged({"large_smoothness": LARGE_SMOOTHNESS} | found)
    return replace(
        result,
        parameters={name: exchanged[name] for name in found} | exchanged,
        standard_errors=with_scales_exchanged(result.standard_errors),
        at_bounds=with_scales_exchanged(result.at_bounds),
    )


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
        if name.startswith("nugget") and side == "lower":  # which is usual, and has its floor
            continue
        if side and name not in search.model.limits(search.scales) and not outlasts_window:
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
