"""One model for a series: its first guess, the covariance of what that leaves, its error bars."""

import logging
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from mra_cli.app.detrend import detrend
from mra_cli.app.engine import Engine
from mra_cli.app.fit.candidate import LEAST_OBSERVATIONS, Candidate, Fitter
from mra_cli.app.ingest.series import Series
from mra_cli.app.predict.guess import FirstGuess, departures
from mra_cli.app.predict.predictor import Predictor
from mra_cli.app.selection.lessons import Lesson, lessons_of
from mra_cli.app.selection.models import fit_scene, implied_family, is_open
from mra_cli.app.selection.weighing import Evidence, evidence_of, gap_error, weigh
from mra_cli.app.stored.fitted_model import FittedModel, Selection, SeriesModel
from mra_cli.data.geometry import Geometry
from mra_cli.data.raster import interpolated
from mra_cli.errors import NumericalError, TooLittleDataError
from mra_cli.learn.replicates import joined
from mra_cli.learn.tiles import sample_tiles
from mra_cli.model.background import USUAL_WEIGHTS, Background
from mra_cli.model.calibration import Misses, calibrate, covering
from mra_cli.model.families import Parameters
from mra_cli.progress import stage
from mra_cli.solvers.block.first_use import compile_side_by_side

log = logging.getLogger(__name__)

Result = TypeVar("Result")

_FITTED_PIXELS = 10_000  # of each day: together they know a variance to about 1%
_LEAST_GAIN = 0.005  # by which two scales must beat one
_LEAST_PIXELS = 500  # of the best day, as for a scene alone
# Each cue's weight before any hold-out. A day's roughness says something of its gaps, not all.
_USUAL_CUES = dict.fromkeys(("constant", "blind", "depth", "spread", "staleness", "front"), 0.0)
_USUAL_CUES |= {"unseen": 0.5, "day": 0.5}
_CUE_SD = 0.5  # of a weight round those; cues vary by about one
_UNTAUGHT_LEVEL = 0.1  # of a day's variance, as in `DayLevels`
_LEAST_SCALE_VARIANCE = 0.01  # a few alike days must not make every later one a drift


def fit_series(series: Series, engine: Engine, with_errors: bool = False) -> FittedModel | None:
    """Return None if no step has the pixels for a fit, which each can then say for itself."""
    began = time.perf_counter()
    stage("Learning how the days of the series inform each other")
    lessons = lessons_of(series, engine)
    try:
        if any(own.scene.history and _can_be_fitted(own, engine) for own in lessons):
            fit = _School([own for own in lessons if own.scene.history], engine).fit(with_errors)
        elif lessons:
            fit = _untaught(lessons[0], engine, with_errors)
        else:
            return None
    except TooLittleDataError:
        return None
    planning = time.perf_counter() - began - fit.seconds["optimise"]
    return fit.model_copy(update={"seconds": fit.seconds | {"plan": planning}})


def _can_be_fitted(lesson: Lesson, engine: Engine) -> bool:
    try:
        lesson.scene.require(1 if "all" in engine.config.covariance.fixed else LEAST_OBSERVATIONS)
    except TooLittleDataError:
        return False
    return True


def _untaught(lesson: Lesson, engine: Engine, with_errors: bool) -> FittedModel:
    """Only one day has pixels. Another may then differ from it by its whole variance."""
    scene = lesson.scene
    fit = fit_scene(replace(scene, covariates=()), engine, with_errors)
    variance = float(scene.values.var()) or 1.0
    model = _first_model([lesson], np.sqrt(variance), variance, _UNTAUGHT_LEVEL * variance)
    return fit.model_copy(update={"series": model, "trend": _trend(engine), "calibration": None})


def _trend(engine: Engine) -> str:
    """The first guess holds the sea's shape, so by default only its level is left."""
    return "constant" if engine.config.trend == "auto" else engine.config.trend


def _first_model(lessons: list[Lesson], spread: float, front: float, level: float) -> SeriesModel:
    scene = lessons[0].scene
    covariates = {f"covariate {number + 1}": 0.0 for number in range(len(scene.covariates))}
    return SeriesModel(
        days=sorted(own.scene.step.label for own in lessons),
        weights=USUAL_WEIGHTS | covariates,
        usual_spread=spread or 1.0,
        usual_front=front or 1.0,
        usual_error_variance=float(np.median(scene.error_variance)),
        level_variance=level,
        scale_variance=_LEAST_SCALE_VARIANCE,
    )


class _School:
    """Learns the model in turns, each of which needs the one before."""

    def __init__(self, lessons: list[Lesson], engine: Engine) -> None:
        self.lessons, self.engine = lessons, engine
        usable = [own for own in lessons if _can_be_fitted(own, engine)]
        self.fitted = [own for own in usable if own.is_well_seen] or usable
        scene = self.fitted[0].scene
        places = np.concatenate([own.scene.seen_places() for own in lessons])
        self.geometry, self.trend = Geometry.around(scene.surface, places), _trend(engine)
        compile_side_by_side()
        spread, front = np.mean(self._each(_usual_cues), axis=0).tolist()
        self.model = _first_model(self.fitted, spread, front, 1.0)
        self._take(self.model.weights)

    def _each(self, work: Callable[[Lesson], Result]) -> list[Result]:
        return list(self.engine.workers.map(work, self.lessons))

    def _take(self, weights: dict[str, float]) -> None:
        """Go on with these weights, and see how far days' levels then lie from the first guess."""
        model = self.model.model_copy(update={"weights": weights})

        def moments(lesson: Lesson) -> tuple[float, float]:
            today = lesson.scene[lesson.blind.tested]
            left = departures(today, FirstGuess(today, model))[0].values
            return left.mean() ** 2, np.mean(left**2)

        level, whole = np.mean(self._each(moments), axis=0)
        variance = float(max(level, 0.01 * whole, 1e-30))
        self.model = model.model_copy(update={"level_variance": variance})

    def _fitter(self) -> Fitter:
        problems, size = (
            [],
            _FITTED_PIXELS if self.engine.config.compute.fit_sample != "all" else np.inf,
        )
        for scene, *_ in self.fitted:
            if len(scene) > size:
                scene = scene[
                    sample_tiles(scene.sites.coordinates, int(size), self.engine.random())
                ]
            left, envelope = departures(scene, FirstGuess(scene, self.model))
            problems.append(detrend(left, self.trend, self.geometry, envelope).problem)
        return Fitter(self.fitted[0].scene, joined(problems), self.engine)

    def _try(self, family: str) -> tuple[Parameters, list[Evidence]]:
        fitter, alone = self._fitter(), self.engine.shared_among(self.engine.workers.count)
        parameters = fitter.roughly(Candidate(family, False, self.trend), None)
        covariance = fitter.model(family).covariance(parameters)
        found = self._each(
            lambda own: evidence_of(own, self.model, covariance, self.trend, self.geometry, alone)
        )
        return parameters, [piece for own in found for piece in own]

    def fit(self, with_errors: bool) -> FittedModel:
        """Weigh the first guess, choose the family, maximise the likelihood, and calibrate."""
        options = self.engine.config.covariance
        family, choice = implied_family(options), None
        start, evidence = self._try(family)
        self._take(weigh(evidence, self.model.weights))
        if is_open(options):
            family, start, choice = self._challenge(start, evidence)
        candidate = Candidate(family, options.local_variance is True, self.trend)
        fit = self._fitter().fit(candidate, start, with_errors)
        return self._calibrated(fit.model_copy(update={"series": self.model, "choice": choice}))

    def _challenge(
        self, start: Parameters, first: list[Evidence]
    ) -> tuple[str, Parameters, Selection]:
        family, cause = "exponential", "there are too few pixels to compare models"
        if len(self.fitted[0].scene) >= _LEAST_PIXELS:
            try:
                parameters, evidence = self._try("two_scale")
            except NumericalError:
                parameters, evidence = start, first
            weights = weigh(evidence, self.model.weights)
            gain = -np.expm1(gap_error(evidence, weights) - gap_error(first, self.model.weights))
            cause = "two scales were not clearly better under other days' clouds"
            if gain > _LEAST_GAIN:
                family, start = "two_scale", parameters
                cause = f"under other days' clouds its errors were {gain:.1%} below one scale's"
                self._take(weights)
        reason = f"Took the {family} covariance for the series, since {cause}."
        log.info("%s", reason)
        return family, start, Selection(reason=reason)

    def _calibrated(self, fit: FittedModel) -> FittedModel:
        stage("Checking the error bars")
        alone = self.engine.shared_among(self.engine.workers.count)
        with_clouds = [own for own in self.lessons if own.clouded]
        clouded, blind = (
            list(self.engine.workers.map(partial(_misses, is_blind, fit, alone), lessons))
            for is_blind, lessons in ((False, with_clouds), (True, self.lessons))
        )
        weights = calibrate(clouded + blind, _USUAL_CUES, _CUE_SD)
        if clouded:
            weights = covering(weights, "constant", clouded)
        weights = covering(weights, "blind", blind)
        spread = float(np.mean(np.array([own.cues["day"] for own in clouded] or [0.0]) ** 2))
        series = self.model.model_copy(
            update={"scale_variance": max(spread, _LEAST_SCALE_VARIANCE)}
        )
        return fit.model_copy(update={"series": series, "calibration": weights})


def _usual_cues(lesson: Lesson) -> tuple[float, float]:
    history, places = lesson.scene.history, lesson.scene.sites.coordinates[lesson.blind.tested]
    assert history
    images = [Background.of(history).cues[name] for name in ("spread", "front")]
    spread, front = interpolated(history.grid, images, places)
    return float(spread.mean()), float(np.median(front))


def _misses(is_blind: bool, fit: FittedModel, engine: Engine, lesson: Lesson) -> Misses:
    holdout = lesson.blind if is_blind or lesson.clouded is None else lesson.clouded
    training, test = lesson.scene[~holdout.hidden], lesson.scene[holdout.tested]
    field, measurement, _, cues = Predictor(training, fit, engine, is_quick=True).predict(
        test.sites.coordinates, test.error_variance, test.sensors
    )
    noise = np.maximum(measurement.scale**2 - field.scale**2, 0)
    return Misses(test.values - field.location, field.scale**2, noise, cues)
