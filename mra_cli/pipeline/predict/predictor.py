"""The posterior of a fitted scene at any places."""

from dataclasses import dataclass, replace

import numpy as np

from mra_cli.arrays import Floats, Integers
from mra_cli.core.inference.kriging import Kriging
from mra_cli.model.predictive import Predictive
from mra_cli.model.sites import Sites
from mra_cli.pipeline.detrend import detrend, read_covariates
from mra_cli.pipeline.engine import Engine
from mra_cli.pipeline.ingest.scene import Scene
from mra_cli.pipeline.stored.fitted_model import FittedModel


@dataclass(frozen=True)
class Prediction:
    """The noise-free field, and a new measurement of it."""

    field: Predictive
    measurement: Predictive


class Predictor:
    """A scene and its fit. A quick one trades accuracy for speed, to compare models."""

    def __init__(
        self, scene: Scene, fit: FittedModel, engine: Engine, is_quick: bool = False
    ) -> None:
        scene.require(1)
        self.scene, self.fit, self.engine, self.is_quick = scene, fit, engine, is_quick
        model, parameters = fit.model_for(scene)
        self.covariance = model.covariance(parameters)
        detrended = detrend(scene, fit.trend, fit.geometry, read_covariates(engine.config, scene))
        self.trend, self.removed = detrended.trend, detrended.removed
        self.problem = replace(detrended.problem, amplitude=fit.local_variance)

    def at(self, coordinates: Floats, sensors: Integers | int = 0) -> Kriging:
        """Condition the field at these places, with the offset of the sensor that looks."""
        targets, count = Sites.at(coordinates), len(coordinates)
        if self.is_quick:
            solver = self.engine.quick_solver(self.problem, count)
        else:
            solver = self.engine.solver(self.problem, count, self.fit.knot_range)
        by_target = np.broadcast_to(sensors, count)
        kriging = Kriging(
            solver.condition(self.covariance, targets),
            count,
            lambda rows: self.trend.columns(targets[rows], by_target[rows]),
            self.removed,
            sum(part.variance for part in self.covariance.components),
            widening=self.fit.widening,
        )
        return replace(kriging, shared_variance=self._unseen_day_variance(kriging.coefficients()))

    def _unseen_day_variance(self, coefficients: Floats) -> float:
        """A day without observations has an unknown level, a random step from the others'."""
        if self.scene.is_today.any() or len(days := np.unique(self.scene.sites.days)) < 2:
            return 0.0
        place = np.repeat(self.scene.sites.coordinates[:1], len(days), axis=0)
        levels = self.trend.columns(Sites(place, days)) @ coefficients
        return float(np.mean(np.diff(levels) ** 2 / np.diff(days)) * np.abs(days).min())

    def predict(
        self,
        coordinates: Floats,
        error_variance: Floats | None = None,
        sensors: Integers | int = 0,
        kriging: Kriging | None = None,
    ) -> Prediction:
        """Return the distributions at each place. NaN in `error_variance` means the typical one."""
        scene, local = self.scene, self.fit.local_variance
        means, variances = np.empty((2, 0))
        if len(coordinates):
            means, variances = (kriging or self.at(coordinates, sensors)).marginals()
        typical = float(np.median(scene.error_variance[scene.sensors == scene.sensors.min()]))
        errors = typical if error_variance is None else np.nan_to_num(error_variance, nan=typical)
        nuggets = np.take(self.covariance.nuggets, sensors, mode="clip") * (
            local(coordinates) ** 2 if local else 1
        )
        scales = np.sqrt(variances), np.sqrt(variances + errors + nuggets * self.fit.widening**2)
        return Prediction(*(Predictive(means, scale, scene.is_log) for scale in scales))
