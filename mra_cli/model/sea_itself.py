"""From the prediction of an image to that of the analysis (eq. 39)."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from mra_cli.arrays import ROWS_AT_ONCE, Floats
from mra_cli.data.predictive import UNBOUNDED
from mra_cli.model.analysis import Analysis
from mra_cli.model.first_guess import Guessed
from mra_cli.model.joint_analysis import JointAnalysis
from mra_cli.model.joint_history import JointHistory
from mra_cli.model.overshoot import overshoot
from mra_cli.model.pass_errors import PassErrors
from mra_cli.model.persistence import LIFETIMES
from mra_cli.model.prediction import Places, Prediction, error_shares

if TYPE_CHECKING:
    from mra_cli.model.posterior import Posterior

_FOLLOWING = 0.5  # the power with which what is left of an error follows the first guess's
_LEFT_SHARES = np.array([0, 0.55, 0.45, 0, 0])  # of the analysis's own error, by lifetime
_LEFT_STEPS = 2.7  # the one lifetime that is most like those


def sea_itself(
    posterior: "Posterior", image: Prediction, places: Places, guessed: Guessed
) -> Prediction:
    """Return the analysis. Its `measurement` is a new pixel's, of another pass."""
    model, scene, regression = posterior.model, posterior.scene, posterior.regression
    errors, joint = model.pass_errors, image.joint
    assert errors and joint and not isinstance(joint, JointAnalysis)
    if not any(any(sensor.variances) for sensor in errors.sensors.values()):
        return image
    kriging = joint.kriging if isinstance(joint, JointHistory) else joint
    error_variance = sum(errors.of(next(iter(model.noise.nuggets))).variances)
    analysis, count = _analysis(posterior, errors), len(guessed.offset)
    means, gains, left = np.empty((3, count))
    for start in range(0, count, ROWS_AT_ONCE):
        rows = np.arange(start, min(start + ROWS_AT_ONCE, count))
        shift, gains[rows], left[rows] = analysis.at(places(rows))
        mean = guessed.offset[rows]
        if regression.removed.any():
            mean = mean + kriging.terms(rows).columns @ regression.removed
        means[rows] = mean + shift + gains[rows] * (image.field.location[rows] - mean)
    means += (1 - analysis.trust) * (image.field.location - means)
    scales = (model.guess_error(guessed) / errors.usual_scale) ** _FOLLOWING
    left = np.maximum(left, 0) * scales
    variances = (gains * image.field.scale) ** 2 + left
    if (shown := posterior.shown) != UNBOUNDED:
        means -= overshoot(shown, means, variances, guessed.from_covariates)
    noise = image.measurement.scale**2 - image.field.scale**2 + error_variance * scales
    field, measurement = (
        replace(image.field, location=means, scale=np.sqrt(squares))
        for squares in (variances, variances + noise)
    )
    if isinstance(joint, JointHistory):
        joint = replace(joint, lifetimes=partial(posterior.lifetimes, error_variance))

    def shares() -> Floats:
        of_left = (left / (variances + 1e-300))[:, None].astype(np.float32)
        kind = _LEFT_SHARES if scene.history else np.arange(len(LIFETIMES)) == 0
        of_image = error_shares(image._replace(joint=joint), scene, places)
        return (1 - of_left) * of_image + of_left * kind

    together = JointAnalysis(
        joint,
        image.field.location,
        means,
        gains,
        np.sqrt(left),
        analysis.shares,
        analysis.grid,
        places,
        _LEFT_STEPS * scene.history.cadence if scene.history else 0.0,
    )
    return Prediction(field, measurement, together, shares=shares)


def _analysis(posterior: "Posterior", errors: PassErrors) -> Analysis:
    """Go without the pixels that the image itself has rejected."""
    scene, regression, whole = posterior.scene, posterior.regression, sum(errors.sea)
    innovations = replace(scene, values=regression.innovations())
    noise = np.take(posterior.covariance.nuggets, scene.sensors) + regression.problem.error_variance
    weights = 1 / (noise + 1e-4 * whole)
    if len(scene) and not (is_kept := posterior.problem.error_variance < noise + whole).all():
        innovations, weights = innovations[is_kept], weights[is_kept]
    return Analysis(innovations, errors, posterior.model.noise, weights)
