"""From a scene and a configuration to a model's parameters."""

import logging
import time
from dataclasses import replace

import numpy as np

from mra_cli.app.detrend import detrend
from mra_cli.app.engine import Engine
from mra_cli.app.fit.candidate import LEAST_OBSERVATIONS, Candidate, Fitter
from mra_cli.app.ingest.scene import Scene
from mra_cli.app.predict.barriers import wants_barriers, with_barriers
from mra_cli.app.selection.contest import choose, unchallenged
from mra_cli.app.selection.rehearsal import Rehearsal, rehearsals_of
from mra_cli.app.selection.scene_calibration import calibrated
from mra_cli.app.stored.fitted_model import FittedModel
from mra_cli.config.schema import CovarianceOptions
from mra_cli.data.geometry import Geometry
from mra_cli.progress import stage

log = logging.getLogger(__name__)

_LEAST_TO_CHOOSE = 500  # pixels: a tenth of them are hidden, which is one for each cluster


def fit_scene(scene: Scene, engine: Engine, with_errors: bool = False) -> FittedModel:
    """Fit the configured model, or the one that fills this scene's kind of gaps best."""
    config, began = engine.config, time.perf_counter()
    options = config.covariance
    scene.require(1 if "all" in options.fixed else LEAST_OBSERVATIONS)
    engine.require_memory(len(scene), 0)
    scene = with_barriers(scene, config, wants_barriers(scene, config))
    geometry = Geometry.around(scene.surface, scene.sites.coordinates)
    family = implied_family(options)
    trend = "linear" if config.trend == "auto" else config.trend
    is_local = options.local_variance is True or (
        options.local_variance == "auto" and family == "two_scale"
    )
    candidate = Candidate(family, is_local, trend)
    start = choice = None
    rehearsals: list[Rehearsal] = []
    if is_open(options):
        if scene.has_window and len(scene) >= _LEAST_TO_CHOOSE:
            # Several days need a scale that lasts beside one that does not.
            candidate = candidate._replace(family="two_scale")
        choice = unchallenged(candidate, "there are too few pixels to compare models")
        if np.count_nonzero(scene.is_today) >= _LEAST_TO_CHOOSE:
            stage("Choosing a model")
            rehearsals = rehearsals_of(scene, geometry, engine)
    if rehearsals:
        candidate, start, choice = choose(rehearsals, candidate, config)
    fit = Fitter.of(scene, geometry, candidate.trend, engine).fit(candidate, start, with_errors)
    fit = with_offsets(fit.model_copy(update={"choice": choice}), scene, engine)
    if rehearsals:  # which the block predicts, so the taper's own parameters would not suit them
        is_taper = engine.approximation.variant == "taper"
        fit = calibrated(fit, start if start and is_taper else fit.parameters, rehearsals)
    if fit.choice:
        log.info("%s", fit.choice.reason)
    planning = time.perf_counter() - began - fit.seconds["optimise"]
    return fit.model_copy(update={"seconds": fit.seconds | {"plan": planning}})


def refit(scene: Scene, last: FittedModel, engine: Engine) -> FittedModel:
    """Fit an earlier fit's model to a new scene, starting from its parameters."""
    scene.require(LEAST_OBSERVATIONS)
    scene = with_barriers(scene, engine.config, last.barriers)
    candidate = Candidate(last.family, last.local_variance is not None, last.trend)
    fit = Fitter.of(scene, last.geometry, last.trend, engine).fit(
        candidate, last.model_for(scene)[1]
    )
    fit = fit.model_copy(update={"choice": last.choice, "calibration": last.calibration})
    return with_offsets(fit, scene, engine)


def with_offsets(fit: FittedModel, scene: Scene, engine: Engine) -> FittedModel:
    """Return a fit with the offsets that its scene's own rows give, beside any from a series."""
    if not scene.offset_sensors():
        return fit
    model, parameters = fit.model_for(scene)
    detrended = detrend(scene, fit.trend, fit.geometry)
    problem = replace(detrended.problem, amplitude=fit.local_variance)
    gram = engine.quick_solver(problem).factor(model.covariance(parameters)).gram
    offsets = {scene.sensor_names[i]: own for i, own in detrended.sensor_offsets(gram).items()}
    return fit.model_copy(update={"offsets": fit.offsets | offsets})


def with_fresh_local_variance(fit: FittedModel, scene: Scene, engine: Engine) -> FittedModel:
    """Keep a fit's parameters, but look anew at where the sea is rough, since fronts move."""
    if fit.local_variance is None or fit.series:  # whose envelope moves with them
        return fit
    fitter = Fitter.of(scene, fit.geometry, fit.trend, engine)
    return fit.model_copy(update={"local_variance": fitter.local_variance})


def is_open(options: CovarianceOptions) -> bool:
    """Say whether the user has left the choice of model to us."""
    return options.family == "auto" and not options.given() and not options.fixed


def implied_family(options: CovarianceOptions) -> str:
    """Return the family that is named, or the simplest that has the parameters which are."""
    named = [*options.given(), *options.fixed]
    if options.family != "auto":
        return options.family
    if any(name.startswith("large") for name in named):
        return "two_scale"
    return "matern" if "smoothness" in named else "exponential"
