"""The statistical model, which every map, point, area, draw and score comes from."""

from dataclasses import dataclass, replace

import numpy as np

from mra_cli.arrays import Floats
from mra_cli.data.geometry import Geometry
from mra_cli.data.scene import Scene
from mra_cli.model.calibration import UNCALIBRATED, Calibration
from mra_cli.model.covariance import GaussianField
from mra_cli.model.first_guess import Guessed
from mra_cli.model.footprints import support_variances
from mra_cli.model.likelihood import log_likelihood, mean_square
from mra_cli.model.local_variance import estimate_local_variance
from mra_cli.model.mean import Mean
from mra_cli.model.noise import Noise
from mra_cli.model.pass_errors import PassErrors
from mra_cli.model.posterior import Posterior
from mra_cli.model.regression import Regression
from mra_cli.solvers.covariance import Covariance
from mra_cli.solvers.engine import Engine
from mra_cli.solvers.interface import Factor


@dataclass(frozen=True)
class Model:
    """z = g + Xβ + e (y + ε): equation (1) of docs/method.md.

    Parameters
    ----------
    geometry : the surface, and the frame in which distance is measured
    mean : the first guess g with its envelope e, and the effects X
    field : the Gaussian process y
    noise : the errors ε, and the effects that belong to the sensors
    calibration : what hidden pixels taught of the error bars
    pass_errors : the part of y that is no sea but an error of the pass, if the data could tell

    Examples
    --------
    >>> field = GaussianField("exponential", {"variance": 1.0, "range": 2.0})
    >>> model = Model(Geometry("plane"), Mean("none"), field, Noise({"": 1.0}))
    >>> posterior = model.condition(Scene.of([[0, 0]], [3.0]))
    >>> posterior.at([[0, 0], [2, 0]]).field.location.round(2).tolist()
    [1.5, 0.55]
    """

    geometry: Geometry
    mean: Mean
    field: GaussianField
    noise: Noise
    calibration: Calibration = UNCALIBRATED
    pass_errors: PassErrors | None = None

    def condition(self, scene: Scene, engine: Engine | None = None) -> Posterior:
        """Return the field given a scene's observations (eq. 7)."""
        return Posterior(self, scene, engine or Engine())

    def covariance(self, scene: Scene) -> Covariance:
        """Return the covariance of y, with the nuggets of a scene's sensors."""
        nuggets = self.noise.variances(scene.sensor_names)[0]
        return self.field.covariance(self.geometry, scene.has_window, tuple(nuggets.tolist()))

    def regression(self, scene: Scene, has_priors: bool = True) -> Regression:
        """Return a scene as the solvers take it."""
        regression = Regression(scene, self.geometry, self.mean, self.noise, has_priors)
        problem = replace(regression.problem, amplitude=self.field.local_variance)
        if not scene.is_sharp.all():
            support = support_variances(scene, self.geometry, self.covariance(scene))
            problem = replace(
                problem, error_variance=problem.error_variance + support[scene.sensors]
            )
        regression.problem = problem
        return regression

    def guess_error(self, guessed: Guessed) -> Floats:
        """Return how the variance of the first guess's error varies, up to a constant factor."""
        weights = self.calibration.weights
        known = Calibration({name: weights[name] for name in guessed.features if name in weights})
        return guessed.envelope**2 * np.exp(known.logarithm(guessed.features))

    def log_likelihood(self, scene: Scene, engine: Engine) -> float:
        """Return that of Gaussian noise, with β at its estimate (eq. 6)."""
        regression = self.regression(scene, has_priors=False)
        factor = self._factor(regression, scene, engine)
        return log_likelihood(factor, len(scene)) + regression.log_jacobian()

    def misfit(self, scene: Scene, engine: Engine) -> float:
        """Return the mean squared standardised residual, which is one if the scale is right."""
        scene = scene.sharp() or scene
        factor = self._factor(self.regression(scene, has_priors=False), scene, engine.quick())
        return max(mean_square(factor.gram, len(scene)), 1e-12)

    def offsets(self, scene: Scene, engine: Engine) -> dict[str, float]:
        """Return how far each further sensor reads above the first."""
        priors = {name: scene.prior_of(name).offset for name in scene.sensor_names[1:]}
        offsets = {name: offset for name, offset in priors.items() if offset is not None}
        if len(offsets) == len(priors):
            return offsets
        regression = self.regression(scene)
        found = regression.estimates(self._factor(regression, scene, engine.quick()).gram)
        return {name: found[key] for name in priors if (key := f"offset {name}") in found} | offsets

    def with_local_variance_of(self, scene: Scene, workers: int = 1) -> "Model":
        """Look anew at where the sea is rough. A first guess's envelope does that by itself."""
        if self.field.local_variance is None or self.mean.first_guess:
            return self
        problem = self.regression(scene.sharp() or scene, has_priors=False).problem
        found = estimate_local_variance(problem, workers)
        return replace(self, field=replace(self.field, local_variance=found))

    def _factor(self, regression: Regression, scene: Scene, engine: Engine) -> Factor:
        solver = engine.solver(regression.problem, knot_range=self.field.knot_range)
        return solver.factor(self.covariance(scene))
