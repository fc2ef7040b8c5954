"""The posterior of a fitted scene at any places."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mra_cli.arrays import Floats, Integers
from mra_cli.core.inference.kriging import Kriging
from mra_cli.core.inference.lattice import LEAST_DEPTHS, LatticePosterior
from mra_cli.core.solvers.interface import Posterior, Solver
from mra_cli.model.predictive import Predictive
from mra_cli.model.sites import Sites
from mra_cli.pipeline.detrend import detrend, read_covariates
from mra_cli.pipeline.engine import Engine
from mra_cli.pipeline.ingest.scene import Scene
from mra_cli.pipeline.predict.canvas import Canvas
from mra_cli.pipeline.stored.fitted_model import FittedModel

_ROWS_AT_ONCE = 500_000  # bounds the temporaries to tens of megabytes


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

    def at(self, coordinates: Floats, sensors: Integers | int = 0) -> Kriging[Posterior]:
        """Condition the field at these places, with the offset of the sensor that looks."""
        targets, count = Sites.at(coordinates), len(coordinates)
        by_target = np.broadcast_to(sensors, count)
        posterior = self._solver(count).condition(self.covariance, targets)
        return self._kriging(
            posterior, count, lambda rows: self.trend.columns(targets[rows], by_target[rows])
        )

    def on(self, canvas: Canvas) -> Kriging[Posterior]:
        """Condition the field at a canvas's cells, and interpolate those deep in gaps."""
        grid, cells, approximation = canvas.grid, canvas.cells, self.engine.approximation
        condition = partial(self._solver(len(cells)).condition, self.covariance)
        # The exact solver and the paper's knots are there to be seen as they are.
        if approximation.variant != "block" or not approximation.uses_cuts or min(grid.shape) < 2:
            return self.at(grid.centres(cells))
        axes = grid.continuous_x(), grid.y.values.astype(float)
        least_depth = LEAST_DEPTHS[approximation.accuracy]
        posterior = LatticePosterior(
            condition, self.problem, self.covariance, axes, cells, least_depth, self.engine.workers
        )
        return self._kriging(
            posterior,
            len(cells),
            lambda rows: self.trend.columns(Sites.at(grid.centres(cells[rows]))),
        )

    def _solver(self, targets: int) -> Solver:
        if self.is_quick:
            return self.engine.quick_solver(self.problem, targets)
        return self.engine.solver(self.problem, targets, self.fit.knot_range)

    def _kriging(
        self, posterior: Posterior, count: int, columns: Callable[[Integers], Floats]
    ) -> Kriging[Posterior]:
        variance = sum(part.variance for part in self.covariance.components)
        kriging = Kriging(
            posterior, count, columns, self.removed, variance, widening=self.fit.widening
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
        self, coordinates: Floats, error_variance: Floats | None = None, sensors: Integers | int = 0
    ) -> Prediction:
        """Return the distributions at each place. NaN in `error_variance` means the typical one."""
        means, variances = (
            self.at(coordinates, sensors).marginals() if len(coordinates) else np.empty((2, 0))
        )
        return self.distributions(
            means, variances, coordinates.__getitem__, error_variance, sensors
        )

    def distributions(
        self,
        means: Floats,
        variances: Floats,
        coordinates: Callable[[slice], Floats],
        error_variance: Floats | None = None,
        sensors: Integers | int = 0,
    ) -> Prediction:
        """Add a measurement's noise to the field's moments. The variances are overwritten."""
        scene, local = self.scene, self.fit.local_variance
        typical = 0.0
        if scene.error_variance.any():
            typical = float(np.median(scene.error_variance[scene.sensors == scene.sensors.min()]))
        measured = np.take(self.covariance.nuggets, sensors, mode="clip") * self.fit.widening**2
        measured = measured * np.ones(len(means))
        for start in range(
            0, len(means) if local and any(self.covariance.nuggets) else 0, _ROWS_AT_ONCE
        ):
            assert local is not None
            rows = slice(start, start + _ROWS_AT_ONCE)
            measured[rows] *= local(coordinates(rows)) ** 2
        measured += variances
        measured += (
            typical if error_variance is None else np.nan_to_num(error_variance, nan=typical)
        )
        return Prediction(
            *(
                Predictive(means, np.sqrt(own, out=own), scene.is_log)
                for own in (variances, measured)
            )
        )
