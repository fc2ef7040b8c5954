"""A model given a scene: the one object that maps, points, areas and draws all ask."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from mra_cli.arrays import ROWS_AT_ONCE, Floats, Integers
from mra_cli.data.grid import Grid
from mra_cli.data.observations import WELL_SEEN
from mra_cli.data.predictive import UNBOUNDED, Bounds, Predictive
from mra_cli.data.scene import Scene
from mra_cli.data.sites import Sites
from mra_cli.lazy import lazy
from mra_cli.model.calibration import Features
from mra_cli.model.features import PixelFeatures, day_features, day_scale
from mra_cli.model.first_guess import Guessed
from mra_cli.model.footprints import cell_sides
from mra_cli.model.joint_history import JointHistory
from mra_cli.model.kriging import Kriging, Terms
from mra_cli.model.lattice import LEAST_DEPTHS, LatticePosterior
from mra_cli.model.lifetimes import Lifetimes
from mra_cli.model.likelihood import mean_square
from mra_cli.model.mean import told_share
from mra_cli.model.noise import THIN_CORE
from mra_cli.model.overshoot import likely_extremes, overshoot, shown_range
from mra_cli.model.prediction import Places, Prediction, error_shares
from mra_cli.model.sea_itself import sea_itself
from mra_cli.solvers import interface
from mra_cli.solvers.engine import Engine
from mra_cli.solvers.least_squares import residual_combination

if TYPE_CHECKING:
    from mra_cli.model.model import Model
    from mra_cli.solvers.block.solver import BlockFactor

_MOST_INHERITED = 0.25  # of a nugget, as when the two nearest days make most of the first guess
_VAGUE = 1e8  # times the field's variance: the error of a row that says nothing


class _Targets(NamedTuple):
    """Where to predict, and how to condition there on any columns."""

    size: int
    places: Places
    solve: Callable[[interface.Problem], interface.Posterior]
    spacing: float = np.inf


class Posterior:
    """Universal kriging (eq. 7), with robust noise (eq. 35) and calibrated error bars (eq. 29)."""

    def __init__(self, model: "Model", scene: Scene, engine: Engine) -> None:
        if not model.mean.first_guess:
            scene.require(1)
        self.model, self.scene, self.engine = model, scene, engine
        self.covariance, self.regression = model.covariance(scene), model.regression(scene)
        self.problem = self._reweighted(self.regression.problem) if len(scene) else self._vague()

    def at(
        self,
        coordinates: ArrayLike,
        error_variance: Floats | None = None,
        sensors: Integers | int = 0,
    ) -> Prediction:
        """Predict at any places.

        Parameters
        ----------
        coordinates : a row for each place
        error_variance : that a measurement there would state. NaN or None is the typical one.
        sensors : the number of the sensor that looks, whose offset and nugget then apply
        """
        places = np.asarray(coordinates, float)
        if not len(places):
            nothing = Predictive(np.empty(0), np.empty(0), self.scene.is_log)
            empty = Prediction(nothing, nothing)
            return empty._replace(analysed=lambda: empty) if self.model.pass_errors else empty

        def solve(problem: interface.Problem) -> interface.Posterior:
            return self._solver(problem, len(places)).condition(self.covariance, Sites.at(places))

        return self._finish(
            _Targets(len(places), places.__getitem__, solve), error_variance, sensors
        )

    def on(self, grid: Grid, cells: Integers, error_variance: Floats | None = None) -> Prediction:
        """Predict at a grid's ascending cells, and interpolate those deep in gaps."""
        approximation = self.engine.approximation
        # The exact solver and the paper's knots are there to be seen as they are.
        if approximation.variant != "block" or not approximation.uses_cuts or min(grid.shape) < 2:
            return self.at(grid.centres(cells), error_variance)

        def solve(problem: interface.Problem) -> interface.Posterior:
            return LatticePosterior(
                partial(self._solver(problem, len(cells)).condition, self.covariance),
                problem,
                self.covariance,
                (grid.continuous_x(), grid.y.values.astype(float)),
                cells,
                LEAST_DEPTHS[approximation.accuracy],
                self.engine.workers,
                grid.from_axes,
            )

        targets = _Targets(
            len(cells), lambda rows: grid.centres(cells[rows]), solve, _spacing(grid)
        )
        return self._finish(targets, error_variance, 0)

    def _solver(self, problem: interface.Problem, targets: int) -> interface.Solver:
        return self.engine.solver(problem, targets, self.model.field.knot_range)

    def _reweighted(self, problem: interface.Problem) -> interface.Problem:
        """Widen the errors of pixels that the others do not bear out (eq. 35).

        A thin day's few may all be one cloud's edge, so only the other days can vouch for them.
        """
        scene, noise, today = self.scene, self.model.noise, self.scene.is_own
        has_other_days = self.model.mean.first_guess or scene.has_window
        tails = np.zeros(len(scene))
        if noise.freedom and has_other_days and 0 < today.sum() < WELL_SEEN:
            pixels, others = scene[today], self.model.condition(scene[~today], self.engine.quick())
            expected = others.at(pixels.sites.coordinates, pixels.error_variance, pixels.sensors)[1]
            squares = (pixels.values - expected.location) ** 2
            tails[today] = noise.tail_variances(squares, expected.scale**2, THIN_CORE)
            tails /= self.regression.envelope**2
        elif noise.freedom and noise.core:
            solver = self.engine.quick().solver(problem)
            factor = cast("BlockFactor", solver.factor(self.covariance))
            gram = factor.gram + self.regression.design.prior(factor.gram)
            innovations, variances = factor.leave_one_out(residual_combination(gram))
            scale = max(np.exp(self._day_scale(gram)), 1.0)
            tails = noise.tail_variances(innovations**2 / scale, variances, noise.core)
        tails[np.take(self.covariance.nuggets, problem.sensors) == 0] = 0  # the user's word holds
        errors = problem.error_variance
        return replace(problem, error_variance=errors + tails if tails.any() else errors)

    def _vague(self) -> interface.Problem:
        """The solvers need a row, even on a day that has none."""
        problem = self.regression.problem
        return replace(
            problem,
            sites=Sites.at(self.scene.seen_places()[:1]),
            columns=np.zeros((1, problem.columns.shape[1])),
            error_variance=np.full(1, _VAGUE * self.model.field.variance),
            sensors=np.zeros(1, np.int8),
            passes=None,
        )

    @lazy
    def _pixel_features(self) -> PixelFeatures:
        return PixelFeatures(self.scene, self.model.field.local_variance)

    def _finish(
        self, targets: _Targets, error_variance: Floats | None, sensors: Integers | int
    ) -> Prediction:
        count, places, solved = targets.size, targets.places, targets.solve(self.problem)
        model, scene, guess = self.model, self.scene, self.model.mean.first_guess
        sensors = np.broadcast_to(sensors, count)
        everywhere = places(slice(None)) if guess else np.broadcast_to(0.0, (count, 2))
        guessed = self.regression.guess.at(Sites.at(everywhere))
        held = guessed._replace(offset=guessed.offset.copy()) if model.pass_errors else guessed
        kriging = self._kriging(solved, places, sensors, held)
        means, variances = kriging.marginals()
        # Only over a series can a day's pixels be rougher or calmer than the model's.
        day = self._day_scale(kriging.gram) if guess else 0.0
        errors = np.broadcast_to(self._stated_errors(error_variance), count)
        shown = self.shown
        totals, widening = np.empty(count), np.empty(count, np.float32)

        drift = self.regression.drift * (1 - told_share(len(scene)))

        def unexplained(rows: slice) -> Floats:
            """Return the share of the prior variance that the day's pixels leave."""
            assert guess
            prior = guessed.envelope[rows] ** 2 * model.field.variance + guess.level_variance
            return np.clip((variances[rows] - drift) / prior, 0, 1)

        def features(rows: slice) -> Features:
            if guess is None:
                return self._pixel_features.at(places(rows))
            return {name: values[rows] for name, values in guessed.features.items()} | day_features(
                unexplained(rows), int(np.sum(scene.is_own)), day
            )

        def calibrate(start: int) -> None:
            rows = slice(start, start + ROWS_AT_ONCE)
            amplitudes = guessed.envelope[rows] * np.exp(day / 2) * model.calibration.widening
            fitted, stated = self._nuggets(partial(places, rows), sensors[rows], amplitudes)
            noise = errors[rows] + fitted + stated
            plain = variances[rows]
            least = model.noise.floor(means[rows], scene.is_log)
            if guess:  # the folds know only places that were seen not long ago
                least = np.maximum(least, guessed.stale[rows] * unexplained(rows) + drift - noise)
            calibrated = np.maximum(
                model.calibration.applied(plain, noise + drift, partial(features, rows)), least
            )
            if guess and guess.persistence:
                # A nugget holds the noise that the first guess has from other days, and so the map.
                beyond = noise - guess.persistence.pattern.sills[0]
                inherited = np.clip(beyond, 0, _MOST_INHERITED * fitted)
                calibrated, noise = calibrated + inherited, noise - inherited
            widening[rows] = np.sqrt(calibrated / np.maximum(plain, 1e-12 * calibrated + 1e-300))
            variances[rows], totals[rows] = calibrated, calibrated + noise
            if shown != UNBOUNDED:
                excess = overshoot(shown, means[rows], calibrated, guessed.from_covariates[rows])
                means[rows] -= excess
                held.offset[rows] -= excess  # which `kriging` holds too, for its draws

        list(self.engine.workers.map(calibrate, range(0, count, ROWS_AT_ONCE)))
        tails, extremes = model.calibration.tails, self._extremes
        field, measurement = (
            Predictive(means, np.sqrt(squares), scene.is_log, scene.bounds, tails, extremes)
            for squares in (variances, totals)
        )
        kriging = replace(kriging, widening=widening)
        joint: Kriging[interface.Posterior] | JointHistory = kriging
        if guess:
            spacing = min(targets.spacing, _spacing(scene.grid()))
            joint = JointHistory(
                kriging,
                means,
                variances,
                self.problem,
                self.covariance,
                targets.solve,
                places,
                spacing,
                self.lifetimes,
            )
        image = Prediction(field, measurement, joint, features)
        image = image._replace(shares=partial(error_shares, image, scene, places))
        analysed = partial(sea_itself, self, image, places, guessed)
        return image._replace(analysed=analysed) if model.pass_errors else image

    def lifetimes(self, pass_variance: float = 0.0) -> Lifetimes:
        """Return how long the first guess's error lasts, without the noise and a pass's error."""
        guess, noise = self.model.mean.first_guess, self.model.noise
        assert guess and self.scene.history
        left_out = next(iter(noise.nuggets.values())) + guess.usual_error_variance + pass_variance
        return Lifetimes(self.scene.history, guess.persistence, left_out)

    @lazy
    def shown(self) -> Bounds:
        """The range within which the mean stays (eq. 30)."""
        return shown_range(self.scene) if self.model.mean.keeps_range else UNBOUNDED

    @lazy
    def _extremes(self) -> Bounds:
        is_held = self.scene.is_log and self.model.mean.keeps_range
        return likely_extremes(self.scene) if is_held else UNBOUNDED

    def _day_scale(self, gram: Floats) -> float:
        """Coarse pixels say nothing of how rough a day is."""
        sharp = self.scene.sharp()
        if not len(sharp):
            return 0.0
        misfit = (
            mean_square(gram, len(sharp))
            if sharp is self.scene
            else self.model.misfit(sharp, self.engine)
        )
        return day_scale(misfit, len(sharp))

    def _kriging(
        self, solved: interface.Posterior, places: Places, sensors: Integers, guessed: Guessed
    ) -> Kriging[interface.Posterior]:
        regression, design = self.regression, self.regression.design

        def terms(rows: Integers) -> Terms:
            targets = Sites.at(places(rows)), sensors[rows]
            return Terms(
                design.at(*targets),
                guessed.offset[rows],
                guessed.envelope[rows],
                design.uninformed(*targets),
            )

        variance, prior = self.model.field.variance, design.prior(solved.gram)
        removed, workers = regression.removed, self.engine.workers
        return Kriging(solved, len(sensors), terms, removed, variance, prior, workers=workers)

    def _nuggets(
        self, places: Callable[[], Floats], sensors: Integers, scale: Floats
    ) -> tuple[Floats, Floats]:
        """Return the noise's fitted variance, and that which the user stated (eq. 4)."""
        fitted, stated = (
            np.take(variances, sensors, mode="clip")
            for variances in self.model.noise.variances(self.scene.sensor_names)
        )
        if (local := self.model.field.local_variance) and fitted.any():
            fitted *= local(places()) ** 2
        return fitted * scale**2, stated

    def _stated_errors(self, error_variance: Floats | None) -> Floats | float:
        scene, guess, typical = self.scene, self.model.mean.first_guess, 0.0
        if scene.error_variance.any():
            typical = float(np.median(scene.error_variance[scene.sensors == scene.sensors.min()]))
        elif guess and not len(scene):
            typical = guess.usual_error_variance
        return typical if error_variance is None else np.nan_to_num(error_variance, nan=typical)


def _spacing(grid: Grid) -> float:
    return float(np.nan_to_num(cell_sides(grid).min(), posinf=1.0))
