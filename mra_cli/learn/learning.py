"""From scenes to a model: weigh its first guess, choose its covariance, fit it, calibrate it."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from mra_cli.data.geometry import Geometry
from mra_cli.data.predictive import Z_95
from mra_cli.data.scene import Scene
from mra_cli.errors import NumericalError, TooLittleDataError
from mra_cli.learn.calibrating import calibrate, is_clearly_wrong, sizes_of
from mra_cli.learn.choosing import LEAST_TO_CHOOSE, choose, judging, usual_candidate
from mra_cli.learn.fitting import Candidate, Fit, Fitter
from mra_cli.learn.folds import Fold, cross_validate, folds_of, lasting_folds, training_case
from mra_cli.learn.pass_errors import learn_pass_errors
from mra_cli.learn.specification import Specification
from mra_cli.learn.variograms import learn_persistence
from mra_cli.learn.weighing import usual_first_guess, weigh
from mra_cli.model.calibration import UNCALIBRATED
from mra_cli.model.mean import Mean
from mra_cli.model.model import Model
from mra_cli.progress import stage
from mra_cli.solvers.block.first_use import compile_side_by_side
from mra_cli.solvers.engine import Engine, Purpose

FITTED_SCENES = 4  # of a series, so that no one day's weather sets the covariance


def learn(
    scenes: Iterable[Scene],
    specification: Specification | None = None,
    engine: Engine | None = None,
    with_errors: bool = False,
    further: Iterable[Scene] = (),
) -> Fit:
    """Return the model of some steps of a series, or of one scene alone.

    Parameters
    ----------
    scenes : the training cases, the best seen first. The likelihood (eq. 6) is of the first few.
    specification : what the user says of the model
    engine : how to compute
    with_errors : whether to find the parameters' standard errors
    further : more well-seen steps, which are read only if the passes' errors need them

    Examples
    --------
    >>> places = np.random.default_rng(0).uniform(0, 10, (400, 2))
    >>> scene = Scene.of(places, np.sin(places[:, 0]) + np.cos(places[:, 1]))
    >>> model = learn([scene], Specification(family="matern")).model
    >>> model.condition(scene).at([[5.0, 5.0]]).field.location.round(1).tolist()
    [-0.7]
    """
    specification, engine = specification or Specification(), engine or Engine()
    cases = _training_cases(scenes, specification, engine)
    fitted, folds = _fitted(cases, specification), []
    first, has_history = fitted[0], bool(fitted[0].history)
    if first.history is not None and not has_history:  # the one step with pixels informs the others
        fit = learn(
            [replace(first, history=None, covariates=())], specification, engine, with_errors
        )
        mean = Mean(
            specification.trend or "constant",
            usual_first_guess(first, [], engine),
            keeps_range=True,
        )
        return replace(
            fit, model=replace(fit.model, mean=mean, calibration=UNCALIBRATED, pass_errors=None)
        )
    if has_history or (specification.is_open and first.is_today.sum() >= LEAST_TO_CHOOSE):
        folds = list(folds_of(cases, engine.random(Purpose.FOLDS)))
        compile_side_by_side()
    places = first.sites.coordinates
    places = np.concatenate([case.seen_places() for case in cases]) if has_history else places
    # The first guess holds the sea's shape, so by default only its level is left.
    mean = Mean(
        specification.trend or ("constant" if has_history else "linear"),
        usual_first_guess(first, folds, engine, learn_persistence(cases, engine))
        if has_history
        else None,
        has_far_field=not (has_history or specification.holds("variance")),
        keeps_range=has_history or not (specification.trend or specification.fixed),
    )
    fitter = Fitter(fitted, Geometry.around(first.surface, places), mean, specification, engine)
    candidate, choice = usual_candidate(fitter, judging(folds)), None
    if has_history:
        weighed = weigh(fitter.roughly(candidate), folds, engine)
        fitter = fitter.with_mean(replace(mean, first_guess=weighed))
    if specification.is_open:
        stage("Choosing a model")
        choice = choose(candidate, fitter, judging(folds))
        if (candidate := choice.candidate).trend != mean.trend:
            fitter = fitter.with_mean(replace(mean, trend=candidate.trend))
    fit = fitter.fit(candidate, with_errors)
    fit = replace(fit, reason=choice.reason, crps=choice.crps) if choice else fit
    if folds:
        with suppress(NumericalError):
            # The block predicts the folds, so the taper's own parameters would not suit them.
            is_taper = engine.approximation.variant == "taper"
            rough = replace(fitter.roughly(candidate), noise=fit.model.noise) if is_taper else None
            folds += lasting_folds(cases, engine.random(Purpose.LASTING_FOLDS))
            fit = _calibrated(fit, rough or fit.model, folds, engine)
    if has_history or len(np.unique(cases[0].passes[cases[0].is_today])) > 1:
        stage("Telling the sea from the passes' errors")
        boxes = (training_case(scene, engine.random(Purpose.BOXES)) for scene in further)
        errors = learn_pass_errors(
            fit.model, cases, engine, (box for box in boxes if box.history and len(box))
        )
        fit = replace(fit, model=replace(fit.model, pass_errors=errors))
    return fit


def refit(scene: Scene, last: Model, specification: Specification, engine: Engine) -> Fit:
    """Fit an earlier model's parameters to a new scene, starting from where they were."""
    fitter = Fitter(
        _fitted([scene], specification), last.geometry, last.mean, specification, engine
    )
    candidate = Candidate(last.field.family, last.field.local_variance is not None, last.mean.trend)
    fit = fitter.fit(candidate, start=last)
    return replace(
        fit, model=replace(fit.model, calibration=last.calibration, pass_errors=last.pass_errors)
    )


def _training_cases(
    scenes: Iterable[Scene], specification: Specification, engine: Engine
) -> list[Scene]:
    """Number their sensors alike. A day of one value, as a placeholder is, teaches nothing."""
    cases = [
        training_case(scene, engine.random(Purpose.BOXES, number))
        for number, scene in enumerate(scenes)
    ]
    cases = [
        case for case in cases if len(case) == 1 or (len(case) and np.ptp(case.values))
    ] or cases
    names = tuple(dict.fromkeys(name for case in cases for name in case.sensor_names))
    informed, least = [case for case in cases if case.history], specification.least_observations
    is_usable = any(case.count_places(least) >= least for case in informed)
    cases = informed if is_usable else cases[:1]
    return [case if case.sensor_names == names else case.renumbered(names) for case in cases]


def _fitted(cases: Sequence[Scene], specification: Specification) -> list[Scene]:
    if not cases:
        raise TooLittleDataError("There is no scene to learn from. Give at least one.")
    least = specification.least_observations
    # The likelihood takes its rows as points, which coarse pixels are not.
    usable = [sharp for case in cases if (sharp := case.sharp()).count_places(least) >= least]
    usable = usable or [case for case in cases if case.count_places(least) >= least]
    if not usable:
        cases[0].require(least)
    return usable[:FITTED_SCENES]


def _calibrated(fit: Fit, judged: Model, folds: Sequence[Fold], engine: Engine) -> Fit:
    """Leave alone a model that errs as a Gaussian field would, which a first guess never does."""
    stage("Checking the error bars")
    alone, guess = engine.shared_among(engine.workers.count), fit.model.mean.first_guess
    found = list(engine.workers.map(lambda fold: cross_validate(judged, fold, alone, True), folds))
    sizes = sizes_of(found)
    if not (guess or is_clearly_wrong(sizes, folds)):
        return fit
    model = replace(fit.model, calibration=calibrate(folds, found))
    if guess:
        days = [f.features["day"] for f, fold in zip(found, folds, strict=True) if fold.is_plain]
        spread = max(float(np.mean(np.array(days or [0.0]) ** 2)), guess.scale_variance)
        mean = replace(model.mean, first_guess=replace(guess, scale_variance=spread))
        model = replace(model, mean=mean)
    reason = fit.reason and (
        f"{fit.reason} Its plain 95% intervals held {np.mean(sizes <= Z_95):.1%} of "
        f"{len(sizes):,} hidden pixels, and its error bars now follow fronts and "
        + ("the time since a place was seen." if guess else "the depth of gaps.")
    )
    return replace(fit, model=model, reason=reason)
