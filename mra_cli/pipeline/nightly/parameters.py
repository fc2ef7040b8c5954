"""Which parameters a night uses: the last good ones, or a new fit."""

import logging
from datetime import date
from typing import NamedTuple

import numpy as np

from mra_cli.core.inference.likelihood import mean_square
from mra_cli.errors import NumericalError, TooLittleDataError
from mra_cli.pipeline.engine import Engine
from mra_cli.pipeline.ingest.scene import Scene
from mra_cli.pipeline.nightly.state import GoodFit
from mra_cli.pipeline.predict.predictor import Predictor
from mra_cli.pipeline.selection.models import fit_scene, refit, with_fresh_local_variance
from mra_cli.pipeline.stored.fitted_model import FittedModel

log = logging.getLogger(__name__)


class Decision(NamedTuple):
    """Tonight's fit, the one to remember, and why."""

    fit: FittedModel
    good_fit: GoodFit | None
    reason: str  # first, scheduled or drift for a new fit; kept, thin or failed for the old one
    drift: float | None = None


def decide(
    scene: Scene, day: date, last: GoodFit | None, settings: str, engine: Engine
) -> Decision:
    """Refit on a schedule or on drift, but not on a thin day that has a fit to fall back on."""
    options = engine.config.nightly
    usable = last if last and last.settings == settings and not last.fit.mismatch(scene) else None
    if usable is None:
        fit = fit_scene(scene, engine)
        return Decision(
            fit, _remember(fit, scene, day, settings, engine) if fit.converged else last, "first"
        )
    if (count := np.count_nonzero(scene.is_today)) < options.least_pixels:
        return _fall_back(usable, "thin", f"{day} has {count:,} usable pixels")
    try:
        kept = with_fresh_local_variance(usable.fit, scene, engine)
        ratio = _misfit(scene, kept, engine) / usable.misfit
        # The log-likelihood, for each observation, that rescaling the covariance would win back.
        drift = float(ratio - 1 - np.log(ratio)) / 2
        is_due = abs((day - usable.day).days) >= options.refit_days
        if not is_due and drift <= options.drift:
            return Decision(kept, usable, "kept", drift)
        fit = refit(scene, usable.fit, engine)
    except (NumericalError, TooLittleDataError) as error:
        return _fall_back(usable, "failed", f"The fit failed ({str(error).split('. ')[0]})")
    if not fit.converged:
        return _fall_back(usable, "failed", "The fit did not converge")
    return Decision(
        fit, _remember(fit, scene, day, settings, engine), "scheduled" if is_due else "drift", drift
    )


def _fall_back(last: GoodFit, reason: str, cause: str) -> Decision:
    message = f"{cause}, so the last good parameters, of {last.day}, were used."
    log.warning("%s", message)
    return Decision(last.fit.model_copy(update={"warnings": [message]}), last, reason)


def _remember(fit: FittedModel, scene: Scene, day: date, settings: str, engine: Engine) -> GoodFit:
    return GoodFit(day=day, settings=settings, misfit=_misfit(scene, fit, engine), fit=fit)


def _misfit(scene: Scene, fit: FittedModel, engine: Engine) -> float:
    predictor = Predictor(scene, fit, engine)
    gram = engine.quick_solver(predictor.problem).factor(predictor.covariance).gram
    return max(mean_square(gram, len(scene)), 1e-12)
