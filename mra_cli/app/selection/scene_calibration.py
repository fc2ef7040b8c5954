"""The error bars of one scene's fit, set right on its hold-outs if they are clearly wrong."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from mra_cli.app.predict.error_bars import GapCues
from mra_cli.app.selection.rehearsal import Rehearsal, standard_error
from mra_cli.app.stored.fitted_model import FittedModel
from mra_cli.arrays import Floats
from mra_cli.data.predictive import LEVEL, Z_95
from mra_cli.errors import NumericalError
from mra_cli.model.calibration import Misses, calibrate, covering
from mra_cli.model.families import Parameters
from mra_cli.model.gap_cues import USUAL_WEIGHTS
from mra_cli.progress import stage

Amplitude = Callable[[Floats], Floats] | None

_STANDARD_ERRORS = 2.5  # which a Gaussian field's hold-outs seldom reach
_PRIOR_SD = 0.2  # of a weight round its usual value, which is about how much real scenes differ
# Where hold-outs disagree, real gaps hide what none of them shows. Set on four real scenes.
_CAUTION = 0.8


def calibrated(
    fit: FittedModel, parameters: Parameters, rehearsals: list[Rehearsal]
) -> FittedModel:
    """Return the fit with weights for its cues, unless it errs as a Gaussian field would."""
    assert fit.choice
    stage("Checking the error bars")
    engine = rehearsals[0].engine
    alone = engine.shared_among(engine.workers.count)

    def rehearse(own: Rehearsal) -> tuple[Misses, Amplitude]:
        own.engine, amplitude = alone, _amplitude(fit, own)
        return own.misses(fit.family, parameters, amplitude, [fit.trend])[fit.trend], amplitude

    def with_cues(own: Rehearsal, misses: Misses, amplitude: Amplitude) -> Misses:
        return misses._replace(cues=GapCues(own.training, amplitude).at(own.test.sites.coordinates))

    try:
        found = list(engine.workers.map(rehearse, rehearsals))
    except NumericalError:
        return fit
    sizes = np.concatenate([_standardised(own) for own, _ in found])
    if not _is_clearly_wrong(sizes, rehearsals):
        return fit
    pairs = zip(rehearsals, found, strict=True)
    holdouts = list(engine.workers.map(lambda pair: with_cues(pair[0], *pair[1]), pairs))
    weights = covering(
        calibrate(holdouts, USUAL_WEIGHTS, _PRIOR_SD), "constant", holdouts, _CAUTION
    )
    reason = (
        f"{fit.choice.reason} Its plain 95% intervals held {np.mean(sizes <= Z_95):.1%} of "
        f"{len(sizes):,} hidden pixels, and its error bars now follow fronts and the depth of gaps."
    )
    choice = fit.choice.model_copy(update={"reason": reason})
    return fit.model_copy(update={"calibration": weights, "choice": choice})


def _amplitude(fit: FittedModel, rehearsal: Rehearsal) -> Amplitude:
    """Return the local variance that a hold-out leaves to be seen, on the scale of the fit's."""
    if fit.local_variance is None:
        return None
    own, places = rehearsal.fitter.local_variance, rehearsal.training.sites.coordinates[::10]
    scale = np.linalg.norm(fit.local_variance(places)) / np.linalg.norm(own(places))
    return lambda coordinates: scale * own(coordinates)


def _standardised(misses: Misses) -> Floats:
    return np.abs(misses.errors) / np.sqrt(misses.field + misses.noise + 1e-300)


def _is_clearly_wrong(sizes: Floats, rehearsals: list[Rehearsal]) -> bool:
    """Say whether too many or too few errors are large, or too many beside the median one."""
    for scale in (1.0, np.median(sizes) / ndtri(0.75)):
        is_missed = sizes > Z_95 * scale
        # Were the intervals right, there would be this many more or fewer misses to vary.
        error = standard_error(is_missed, rehearsals)
        error *= np.sqrt(max((1 - LEVEL) / max(is_missed.mean(), 1e-3), 1))
        if abs(is_missed.mean() - (1 - LEVEL)) > _STANDARD_ERRORS * error:
            return True
    return False
