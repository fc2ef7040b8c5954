"""The weights of the first guess's parts: those with which hidden pixels are best predicted.

Kriging is linear, so one solve that carries every part as a column gives the errors of any weights.
"""

from typing import NamedTuple

import numpy as np

from mra_cli.app.engine import Engine
from mra_cli.app.predict.guess import FirstGuess, covariate_parts
from mra_cli.app.selection.lessons import Lesson
from mra_cli.app.stored.fitted_model import SeriesModel
from mra_cli.arrays import Floats
from mra_cli.data.geometry import Geometry
from mra_cli.data.raster import interpolated
from mra_cli.model.background import USUAL_WEIGHTS, Background
from mra_cli.model.trend import Trend
from mra_cli.solvers.covariance import Covariance
from mra_cli.solvers.interface import Problem

_PRIOR_SD = 0.3  # of a weight round its usual value, which is about how much real series differ
# The independent errors that each kind of evidence counts as, at most. Gaps are what is to be
# filled, but the likelihood knows the fine parts best, and a hidden day the broad ones.
_CLOUDED, _LIKELIHOOD, _BLIND = 100, 2000, 30


class Evidence(NamedTuple):
    """Mean products of the errors that each part and the data leave, and their worth in pixels."""

    products: Floats
    worth: float
    is_clouded: bool = False

    def mean_square(self, weights: dict[str, float]) -> float:
        combination = np.append(-np.array([*weights.values()]), 1)
        return max(
            float(combination @ self.products @ combination), 1e-12 * self.products[-1, -1], 1e-300
        )


def evidence_of(
    lesson: Lesson,
    model: SeriesModel,
    covariance: Covariance,
    trend_name: str,
    geometry: Geometry,
    engine: Engine,
) -> list[Evidence]:
    """Return what one day says of the weights."""
    scene, clouded, blind, _ = lesson
    assert scene.history
    background, coordinates = Background.of(scene.history), scene.sites.coordinates
    parts = interpolated(scene.history.grid, [own for _, own in background.parts()], coordinates)
    parts += [values for _, values in covariate_parts(scene, scene.sites)]
    table = np.column_stack([*parts, scene.values - background.level])
    found = [_of_errors(table[blind.tested], _BLIND)]
    if clouded is None:
        return found
    envelope = FirstGuess(scene, model).at(scene.sites).envelope[:, None]
    known, test = ~clouded.hidden, clouded.tested
    seen = scene[known]
    trend = Trend.over(geometry, trend_name, seen.sites, seen.sensors, (), seen.offset_sensors())
    columns = np.hstack([trend.columns(scene.sites, scene.sensors), table]) / envelope
    errors = scene.error_variance / envelope[:, 0] ** 2
    problem = Problem(geometry, scene.sites, columns, errors, scene.sensors, heights=scene.barriers)
    problem = problem.subset(known)
    posterior = engine.quick_solver(problem, len(test)).condition(covariance, scene.sites[test])
    left = columns[test]
    for rows, means, _ in posterior.marginals():
        left[rows] -= means
    # The trend is estimated for each column, as it would be for their weighted sum (eq. 7).
    gram, prior = posterior.gram, trend.prior_rows(level=1 / model.level_variance)
    own, others = slice(prior.shape[1]), slice(prior.shape[1], None)
    slopes = np.linalg.pinv(gram[own, own] + prior.T @ prior) @ gram[own, others]
    left = (left[:, others] - left[:, own] @ slopes) * envelope[test]
    products = (gram[others, others] - gram[others, own] @ slopes) / len(problem)
    return [
        *found,
        _of_errors(left, _CLOUDED)._replace(is_clouded=True),
        Evidence(products, min(len(problem), _LIKELIHOOD)),
    ]


def _of_errors(errors: Floats, most: int) -> Evidence:
    return Evidence(errors.T @ errors / len(errors), min(len(errors) / 5, most))


def weigh(evidence: list[Evidence], start: dict[str, float]) -> dict[str, float]:
    """Return the weights at the posterior's mode. A covariate's has no prior."""
    precision = np.diag([(name in USUAL_WEIGHTS) / _PRIOR_SD**2 for name in start])
    pull = precision @ [USUAL_WEIGHTS.get(name, 0.0) for name in start]
    weights = start
    for _ in range(5):  # a day counts by its own error, which the weights change
        total = sum(own.products * own.worth / own.mean_square(weights) for own in evidence)
        assert isinstance(total, np.ndarray)
        matrix = total[:-1, :-1] + precision
        sizes = np.sqrt(np.diag(matrix)) + 1e-100
        found = np.linalg.lstsq(matrix / np.outer(sizes, sizes), (total[:-1, -1] + pull) / sizes)[0]
        weights = dict(zip(start, (found / sizes).tolist(), strict=True))
    return weights


def gap_error(evidence: list[Evidence], weights: dict[str, float]) -> float:
    """Return the mean logarithm of the days' RMS errors under clouds."""
    errors = [own.mean_square(weights) for own in evidence if own.is_clouded]
    return float(np.mean(np.log(errors or [1.0]))) / 2
