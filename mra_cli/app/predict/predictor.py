"""The posterior of a fitted scene at any places."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from mra_cli.app.detrend import detrend
from mra_cli.app.engine import Engine
from mra_cli.app.ingest.scene import Scene
from mra_cli.app.predict import sanity
from mra_cli.app.predict.barriers import with_barriers
from mra_cli.app.predict.canvas import Canvas
from mra_cli.app.predict.error_bars import GapCues, rounding_variance
from mra_cli.app.predict.guess import FirstGuess, Guessed, departures
from mra_cli.app.stored.fitted_model import FittedModel
from mra_cli.arrays import Floats, Integers
from mra_cli.data.predictive import UNBOUNDED, Predictive
from mra_cli.data.sites import Sites
from mra_cli.model import calibration
from mra_cli.model.day_levels import WELL_SEEN
from mra_cli.model.kriging import Kriging, Terms
from mra_cli.model.lattice import LEAST_DEPTHS, LatticePosterior
from mra_cli.model.likelihood import mean_square
from mra_cli.solvers.interface import Posterior, Solver

_ROWS_AT_ONCE = 500_000  # bounds the temporaries to tens of megabytes
_SCALE_PIXELS = 100  # a day of so many goes halfway from the series' scale to its own
_VAGUE = 1e8  # times the field's variance: the error of a stand-in for no pixel at all

Places = Callable[[Integers | slice], Floats]  # the coordinates of the targets in some rows


class Prediction(NamedTuple):
    """The noise-free field, a new measurement of it, and the field at all the places together."""

    field: Predictive
    measurement: Predictive
    joint: Kriging[Posterior] | None = None
    cues: calibration.Cues = {}  # to the error bars, if there is a history  # noqa: RUF012


class Predictor:
    """A scene and its fit. A quick one trades accuracy for speed, to compare models."""

    def __init__(
        self, scene: Scene, fit: FittedModel, engine: Engine, is_quick: bool = False
    ) -> None:
        if not fit.series:
            scene.require(1)
        scene = with_barriers(scene, engine.config, fit.barriers)
        self.scene, self.fit, self.engine, self.is_quick = scene, fit, engine, is_quick
        model, parameters = fit.model_for(scene)
        self.covariance = model.covariance(parameters)
        self.variance = sum(part.variance for part in self.covariance.components)
        self.guess = FirstGuess(scene, fit.series) if fit.series else None
        self.bounds = sanity.bounds_of(scene, engine.config)
        solved, self._doubt = self._with_doubts()
        envelope = None
        if self.guess:
            solved, envelope = departures(solved, self.guess) if len(scene) else self._stand_in()
        self.detrended = detrend(solved, fit.trend, fit.geometry, envelope)
        self.problem = replace(self.detrended.problem, amplitude=fit.local_variance)

    def _with_doubts(self) -> tuple[Scene, float]:
        """Let the other days judge a day of few pixels, which may all be a cloud's edge."""
        scene, today = self.scene, self.scene.is_today
        if not (0 < np.count_nonzero(today) < WELL_SEEN and (self.guess or scene.has_window)):
            return scene, 0.0
        own, others = scene[today], Predictor(scene[~today], self.fit, self.engine, is_quick=True)
        expected = others.predict(own.sites.coordinates, own.error_variance, own.sensors)
        doubts, shared = sanity.doubts(own.values, expected.measurement)
        error_variance = scene.error_variance.copy()
        assert expected.joint
        error_variance[today] += (
            doubts / expected.joint.widening**2
        )  # as the solver counts variance
        return replace(scene, error_variance=error_variance), shared

    def _stand_in(self) -> tuple[Scene, None]:
        """Return one pixel that says nothing, so that the solvers can serve an empty day."""
        assert self.scene.history
        first = np.zeros(1, np.int8)
        scene = replace(
            self.scene,
            sites=Sites.at(self.scene.history.sample(1)[:1]),
            values=np.zeros(1),
            error_variance=np.full(1, _VAGUE * self.variance),
            sensors=first,
            passes=first,
            covariates=(),
        )
        return scene, None

    def predict(
        self,
        coordinates: Floats,
        error_variance: Floats | None = None,
        sensors: Integers | int = 0,
    ) -> Prediction:
        """Return the distributions at each place, with the offset of the sensor that looks.

        NaN in `error_variance` means the typical one.
        """
        if not len(coordinates):
            nothing = Predictive(np.empty(0), np.empty(0), self.scene.is_log)
            return Prediction(nothing, nothing)
        posterior = self._solver(len(coordinates)).condition(self.covariance, Sites.at(coordinates))
        return self._finish(
            posterior, len(coordinates), coordinates.__getitem__, error_variance, sensors
        )

    def on(self, canvas: Canvas, error_variance: Floats | None) -> Prediction:
        """Predict a canvas's cells, and interpolate those deep in gaps."""
        grid, cells, approximation = canvas.grid, canvas.cells, self.engine.approximation
        # The exact solver and the paper's knots are there to be seen as they are.
        if approximation.variant != "block" or not approximation.uses_cuts or min(grid.shape) < 2:
            return self.predict(grid.centres(cells), error_variance)
        condition = partial(self._solver(len(cells)).condition, self.covariance)
        axes = grid.continuous_x(), grid.y.values.astype(float)
        least_depth = LEAST_DEPTHS[approximation.accuracy]
        posterior = LatticePosterior(
            condition,
            self.problem,
            self.covariance,
            axes,
            cells,
            least_depth,
            self.engine.workers,
            grid.from_axes,
        )
        return self._finish(
            posterior, len(cells), lambda rows: grid.centres(cells[rows]), error_variance, 0
        )

    def _solver(self, targets: int) -> Solver:
        if self.is_quick:
            return self.engine.quick_solver(self.problem, targets)
        return self.engine.solver(self.problem, targets, self.fit.knot_range)

    def _finish(
        self,
        posterior: Posterior,
        count: int,
        places: Places,
        error_variance: Floats | None,
        sensors: Integers | int,
    ) -> Prediction:
        guessed = self.guess.at(Sites.at(places(slice(None)))) if self.guess else None
        offset = guessed.offset if guessed else np.zeros(count)
        envelope = guessed.envelope if guessed else np.broadcast_to(1.0, count)
        kriging = self._kriging(
            posterior, places, np.broadcast_to(sensors, count), offset, envelope
        )
        means, variances = kriging.marginals()
        noise = self._nuggets(count, places, sensors)
        cues: calibration.Cues = {}
        if guessed:
            cues = self._cues(guessed, variances, posterior.gram)
            noise *= guessed.envelope**2 * np.exp(cues["day"])
        noise += self._stated_errors(error_variance)
        widening = self._widen(variances, means, noise, places, cues)
        if (shown := sanity.shown_range(self.scene, self.engine.config)) != UNBOUNDED:
            rows, shift = sanity.easing(shown, means, variances)
            means[rows] += shift
            offset[rows] += shift  # which `kriging` holds too, for its draws
        noise += variances
        field, measurement = (
            Predictive(means, np.sqrt(own, out=own), self.scene.is_log, self.bounds)
            for own in (variances, noise)
        )
        return Prediction(field, measurement, replace(kriging, widening=widening), cues)

    def _widen(
        self,
        variances: Floats,
        means: Floats,
        noise: Floats,
        places: Places,
        cues: calibration.Cues,
    ) -> Floats | float:
        """Calibrate the variances in place, and return the factors on their roots (eq. 29)."""
        fit, weights = self.fit, self.fit.calibration
        if not (weights or fit.quantum):
            variances *= fit.widening**2
            return fit.widening
        of_places = None
        if weights and not fit.series:
            of_places = GapCues(self.scene, fit.local_variance).weighted(weights)
        logarithms = calibration.weighted(weights or {}, cues) if not of_places else 0.0
        logarithms, factors = np.broadcast_to(logarithms, len(means)), np.empty(len(means), "f4")

        def widen(start: int) -> None:
            rows = slice(start, start + _ROWS_AT_ONCE)
            logarithm = of_places(places(rows)) if of_places else logarithms[rows]
            own = calibration.scaled(logarithm, variances[rows], noise[rows]) * fit.widening**2
            if fit.quantum:
                own = np.maximum(
                    own, rounding_variance(fit.quantum, means[rows], self.scene.is_log)
                )
            factors[rows] = np.sqrt(own / np.maximum(variances[rows], 1e-12 * own + 1e-300))
            variances[rows] = own

        list(self.engine.workers.map(widen, range(0, len(means), _ROWS_AT_ONCE)))
        return factors

    def _kriging(
        self,
        posterior: Posterior,
        places: Places,
        sensors: Integers,
        offset: Floats,
        envelope: Floats,
    ) -> Kriging[Posterior]:
        count = len(offset)
        detrended, config, series = self.detrended, self.engine.config, self.fit.series
        # A few pixels tell only a part of the level, as of a day's in a window (eq. 23).
        told = min(max(len(self.scene), 1) / WELL_SEEN, 1.0) ** 2
        level = series.level_variance if series else 0.0
        prior, untold = detrended.prior(
            posterior.gram,
            level=1 / (told * level) if series else 0.0,
            tilt=sanity.tilt_prior(self.scene, detrended, config),
        )
        shared = np.sqrt(untold + (1 - told) * level + self._doubt)
        far = None if series else sanity.far_field(detrended, config, places(_probes(count)))

        def terms(rows: Integers) -> Terms:
            coordinates, ones = places(rows), np.ones(len(rows))
            columns = detrended.trend.columns(Sites.at(coordinates), sensors[rows])
            unseen = [shared * ones] * bool(shared) + ([far(coordinates)] if far else [])
            unseen_columns = np.reshape(unseen, (len(unseen), len(rows))).T
            return Terms(columns, offset[rows], envelope[rows], unseen_columns)

        return Kriging(posterior, count, terms, detrended.removed, self.variance, prior)

    def _cues(self, guessed: Guessed, variances: Floats, gram: Floats) -> calibration.Cues:
        """Add what today's pixels show: how far each place is from them, and how rough they are."""
        assert self.fit.series
        count, pixels = len(self.scene), np.count_nonzero(self.scene.is_today)
        misfit = mean_square(gram, count) if count else 1.0
        whole = guessed.envelope**2 * self.variance + self.fit.series.level_variance
        depth = np.sqrt(np.minimum(variances / whole, 1), dtype=np.float32)
        return guessed.cues | {
            "constant": 1.0,
            "blind": depth / np.float32(1 + pixels / WELL_SEEN),
            "depth": depth - np.float32(0.5),
            "day": count / (count + _SCALE_PIXELS) * float(np.log(np.clip(misfit, 0.05, 1e4))),
        }

    def _nuggets(self, count: int, places: Places, sensors: Integers | int) -> Floats:
        local, nuggets = self.fit.local_variance, self.covariance.nuggets
        noise = np.take(nuggets, sensors, mode="clip") * self.fit.widening**2 * np.ones(count)
        if local and any(nuggets):
            for start in range(0, count, _ROWS_AT_ONCE):
                rows = slice(start, start + _ROWS_AT_ONCE)
                noise[rows] *= local(places(rows)) ** 2
        return noise

    def _stated_errors(self, error_variance: Floats | None) -> Floats | float:
        scene, typical = self.scene, 0.0
        if scene.error_variance.any():
            typical = float(np.median(scene.error_variance[scene.sensors == scene.sensors.min()]))
        elif self.fit.series and not len(scene):
            typical = self.fit.series.usual_error_variance
        return typical if error_variance is None else np.nan_to_num(error_variance, nan=typical)


def _probes(count: int) -> slice:
    return slice(None, None, count // _ROWS_AT_ONCE * 25 + 1)
