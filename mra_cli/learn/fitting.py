"""The parameters of one given model: sampling, warming up, and the search for the maximum."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from mra_cli.data.geometry import Geometry
from mra_cli.data.scene import Scene
from mra_cli.errors import TooLittleDataError
from mra_cli.lazy import lazy
from mra_cli.learn.cautions import cautions
from mra_cli.learn.parametrisation import Parametrisation, with_scales_exchanged
from mra_cli.learn.scales import quantum, scales_of
from mra_cli.learn.search import ROUGH_TOLERANCE, TOLERANCE, Search, SearchResult, plan_search
from mra_cli.learn.specification import LEAST_OBSERVATIONS, Specification
from mra_cli.learn.taper_start import start_for_taper
from mra_cli.learn.tiles import sample_tiles
from mra_cli.model.covariance import (
    FAMILIES,
    LARGE_SMOOTHNESS,
    GaussianField,
    Parameters,
    Scales,
    describe_model,
    nugget_name,
)
from mra_cli.model.local_variance import LocalVariance, estimate_local_variance
from mra_cli.model.mean import Mean
from mra_cli.model.model import Model
from mra_cli.model.noise import USUAL_FREEDOM, Noise
from mra_cli.model.regression import Regression
from mra_cli.progress import report, stage
from mra_cli.solvers.engine import Engine
from mra_cli.solvers.interface import Problem
from mra_cli.solvers.replicates import joined

_ROUGH_POINTS = (4000, 20_000)  # a rough fit sees a quarter of the scene, within these
_ROUGH_TILE = 512  # points, so that even the least sample has tiles from all over the scene
_SAMPLED_TOLERANCE = 5e-6  # for each pixel: a hundredth of what sampling loses on a real scene
_PIXELS_A_DAY = 10_000  # of a series: together its days know a variance to about 1%


class Candidate(NamedTuple):
    """A model, before its parameters."""

    family: str
    is_local: bool
    trend: str

    def __str__(self) -> str:
        return describe_model(*self)


@dataclass(frozen=True)
class Fit:
    """A model, and how it was found."""

    model: Model
    search: SearchResult  # whose parameters hold the nuggets too
    n: int
    n_fitted: int  # fewer than n if the fit was on sampled tiles
    warnings: list[str]
    reason: str = ""  # for the choice of covariance, if that was open
    crps: dict[str, float] = field(default_factory=dict)


class Fitter:
    """Fits candidates to some scenes, each a field of its own, and does once what they share."""

    def __init__(
        self,
        scenes: Sequence[Scene],
        geometry: Geometry,
        mean: Mean,
        specification: Specification,
        engine: Engine,
    ) -> None:
        self.scenes, self.geometry, self.mean = scenes, geometry, mean
        self.specification, self.engine = specification, engine
        self._rough: dict[tuple[str, bool], Parameters] = {}
        self._earlier: dict[tuple[str, bool], Parameters] = {}  # under another mean
        given = specification.given.get("nugget") if specification.holds("nugget") else None
        noises = {name: scenes[0].prior_of(name).noise for name in scenes[0].sensor_names}
        noises = {name: given if noise is None else noise for name, noise in noises.items()}
        stated = frozenset(name for name, noise in noises.items() if noise is not None)
        self._stated = Noise({name: noise or 0.0 for name, noise in noises.items()}, stated)

    def with_mean(self, mean: Mean) -> "Fitter":
        """Return the fitter of what another mean leaves, which starts where this one has got to."""
        fitter = Fitter(self.scenes, self.geometry, mean, self.specification, self.engine)
        fitter._earlier = self._earlier | self._rough
        return fitter

    def untaught(self) -> Model:
        """Return the model as far as it is known before any fit."""
        return Model(self.geometry, self.mean, GaussianField("exponential", {}), self._stated)

    def roughly(self, candidate: Candidate) -> Model:
        """Come near the maximum on a few tiles, with the fastest solver and Gaussian noise.

        One estimate serves every trend.
        """
        if candidate[:2] not in self._rough:
            report(detail=str(candidate))
            sample, scales = self._rough_sample
            sample = replace(sample, amplitude=self._local_variance if candidate.is_local else None)
            alike = (
                parameters
                for (family, _), parameters in (self._earlier | self._rough).items()
                if (family == "two_scale") == (candidate.family == "two_scale")
            )
            search, start = self._plan(candidate, scales, next(alike, None))
            solver = self.engine.quick().solver(sample)
            self._rough[candidate[:2]] = search.run(
                sample, start, solver, ROUGH_TOLERANCE
            ).parameters
        return self._model(candidate, self._rough[candidate[:2]])

    def fit(
        self, candidate: Candidate, with_errors: bool = False, start: Model | None = None
    ) -> Fit:
        """Maximise the likelihood, from an earlier model's parameters or from a rough fit's."""
        engine, (problem, log_jacobian) = self.engine, self._problem
        stage(f"Fitting {len(problem):,} observations: {candidate}")
        problem = replace(problem, amplitude=self._local_variance if candidate.is_local else None)
        sample, is_taper = self._sample(problem), engine.approximation.variant == "taper"
        guess = (
            self._parameters_of(start)
            if start
            else (self._earlier | self._rough).get(candidate[:2])
        )
        # The taper shortens every range, so it needs a fine one beyond the local variance's limit.
        limited = candidate._replace(is_local=candidate.is_local and not is_taper)
        search, parameters = self._plan(limited, scales_of(sample), guess)
        quick, tiled = engine.quick().solver, None
        if not guess:
            parameters = search.warm_up(sample, parameters, quick)
        if is_taper and search.free:
            parameters = search.run(sample, parameters, quick(sample), ROUGH_TOLERANCE).parameters
        knot_range = search.model.covariance(parameters).effective_range()
        if is_taper and search.free:
            # Its remainder is a noise as large as neighbours differ, to which a nugget only adds.
            search = replace(search, nugget_shift=1.0)
            if engine.approximation.has_default_levels and not engine.approximation.d0:
                search = replace(search, model=replace(search.model, knot_range=knot_range))
            has_errors = with_errors and bool(self.specification.sample_size)
            tiled = start_for_taper(search, sample, parameters, knot_range, engine, has_errors)
        solver, count = engine.solver(sample, knot_range=knot_range), len(sample)
        if tiled and self.specification.sample_size:
            result, count = replace(tiled.on_tiles, parameters=tiled.parameters), tiled.points
            result = search.rescaled(result, problem, solver)
        elif count < len(problem):
            result = search.run(sample, parameters, solver, _SAMPLED_TOLERANCE * count, with_errors)
            result = search.rescaled(result, problem, engine.solver(problem))
        else:
            begun, hessian = (tiled.parameters, tiled.hessian()) if tiled else (parameters, None)
            result = search.run(sample, begun, solver, TOLERANCE, with_errors, hessian)
        result = _fine_scale_first(result, search, candidate.is_local)
        model = self._model(candidate, result.parameters, knot_range)
        if any(name.startswith("nugget") for name in search.free):
            step = quantum(self.scenes[0].measured()) if "nugget" in search.free else 0.0
            model = replace(model, noise=replace(model.noise, freedom=USUAL_FREEDOM, quantum=step))
        result = replace(
            result,
            parameters=result.parameters | self._parameters_of(model),
            loglik=result.loglik + log_jacobian,
        )
        warnings = cautions(result, search, self.specification)
        return Fit(model, result, len(problem), count, warnings)

    @lazy
    def _problem(self) -> tuple[Problem, float]:
        """The scenes as replicates, and what their envelopes add to the log-likelihood."""
        regressions = []
        for scene in self.scenes:
            if scene.history and self.specification.sample_size:
                coordinates = scene.sites.coordinates
                scene = scene[sample_tiles(coordinates, _PIXELS_A_DAY, self.engine.random())]
            regressions.append(Regression(scene, self.geometry, self.mean, self._stated, False))
        problem = joined([regression.problem for regression in regressions])
        return problem, sum(regression.log_jacobian() for regression in regressions)

    @lazy
    def _local_variance(self) -> LocalVariance:
        return estimate_local_variance(self._problem[0], self.engine.workers.count)

    @lazy
    def _rough_sample(self) -> tuple[Problem, Scales]:
        problem = self._problem[0]
        size = int(np.clip(len(problem) // 4, *_ROUGH_POINTS))
        rows = sample_tiles(problem.sites.coordinates, size, self.engine.random(), _ROUGH_TILE)
        return (sample := problem.subset(rows)), scales_of(sample)

    def _sample(self, problem: Problem) -> Problem:
        size, approximation = self.specification.sample_size, self.engine.approximation
        # The paper's knots belong to the whole scene.
        can_sample = approximation.variant == "block" and approximation.uses_cuts
        # Just over the size, a sample would save less than the final pass over all pixels costs.
        if (
            not (size and can_sample)
            or "all" in self.specification.fixed
            or len(problem) < 1.2 * size
        ):
            return problem
        size = min(size, int(0.4 * len(problem)))  # any more would save little
        return problem.subset(sample_tiles(problem.sites.coordinates, size, self.engine.random()))

    def _plan(
        self, candidate: Candidate, scales: Scales, guess: Parameters | None
    ) -> tuple[Search, Parameters]:
        problem, scene = self._problem[0], self.scenes[0]
        model = Parametrisation(
            candidate.family,
            self.geometry,
            self.specification.anisotropy,
            bool(problem.sites.days.any()),
            len(scene.sensor_names),
            candidate.is_local,
            self.mean.first_guess is not None,
        )
        search, start = plan_search(model, scales, problem.sites.days, self.specification)
        free, counts = [*search.free], np.bincount(problem.sensors, minlength=model.sensors)
        for number, sensor in enumerate(scene.sensor_names):
            name = nugget_name(number)
            if sensor in self._stated.stated:  # which is among the rows' own errors
                start[name] = 0.0
            elif counts[number] < min(LEAST_OBSERVATIONS, counts.max()) and name in free:
                start[name] = float(np.fmax(start[name], scene.prior_of(sensor).scatter))
            else:
                continue
            free = [other for other in free if other != name]
        if free:
            _refuse_if_flat(scene, problem)
        carried = *free, *FAMILIES[candidate.family].held  # two scales may have been exchanged
        guessed = {name: guess[name] for name in carried if guess and name in guess}
        return replace(search, free=free), start | guessed

    def _model(self, candidate: Candidate, found: Parameters, reach: float | None = None) -> Model:
        nuggets = {
            sensor: stated if sensor in self._stated.stated else found[nugget_name(number)]
            for number, (sensor, stated) in enumerate(self._stated.nuggets.items())
        }
        local_variance = self._local_variance if candidate.is_local else None
        field = GaussianField.of(candidate.family, found, local_variance, reach)
        mean = replace(self.mean, trend=candidate.trend)
        return Model(self.geometry, mean, field, replace(self._stated, nuggets=nuggets))

    def _parameters_of(self, model: Model) -> Parameters:
        nuggets = np.sum(model.noise.variances(self.scenes[0].sensor_names), axis=0).tolist()
        return {**model.field.parameters, **{nugget_name(n): v for n, v in enumerate(nuggets)}}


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
    largest = np.abs(problem.columns[:, -1]).max()
    if np.ptp(scene.values) == 0 or largest <= 1e-11 * np.abs(scene.values).max():
        raise TooLittleDataError(
            "The variable is constant, or follows its trend exactly, so it has no covariance to "
            "fit. Check input.variable, or give the parameters with covariance.fixed: all."
        )
