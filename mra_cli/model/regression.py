"""A scene as the solvers take it: z - g = Xβ + e (y + ε), with each row divided by e."""

from dataclasses import replace

import numpy as np

from mra_cli.arrays import ROWS_AT_ONCE, Floats
from mra_cli.data.geometry import Geometry
from mra_cli.data.scene import Scene
from mra_cli.model.effects import Design, Effect, telling_rows
from mra_cli.model.first_guess import Guess
from mra_cli.model.mean import Mean
from mra_cli.model.noise import Noise
from mra_cli.solvers.interface import Problem
from mra_cli.solvers.least_squares import residual_combination


class Regression:
    """The `problem` for a solver, and what is needed to put the mean back.

    Its data are least-squares residuals, which keeps its sums well scaled. That changes no result,
    since β is estimated again by generalised least squares (eq. 5).

    Parameters
    ----------
    scene, geometry, mean, noise : as in `Model`
    has_priors : if false, every effect has a flat prior, as in the likelihood.
    """

    def __init__(
        self,
        scene: Scene,
        geometry: Geometry,
        mean: Mean,
        noise: Noise,
        has_priors: bool = True,
    ) -> None:
        self.guess = Guess(scene, mean.first_guess)
        usual = mean.first_guess.level_variance if mean.first_guess else 0.0
        # What the level's variance has beyond the usual, after a long gap.
        self.drift = max(self.guess.staleness.level_variance - usual, 0.0)
        offset, self.envelope = self.guess.at(scene.sites)[:2]
        offset -= self.guess.unresolved()
        innovations = replace(scene, values=scene.values - offset)
        sample = innovations[telling_rows(scene)]
        variance = float(sample.values.var()) if len(sample) else 0.0
        effects = [
            *mean.effects(sample, geometry, variance, self.drift),
            *noise.effects(scene),
            *(self.guess.effects() if has_priors else ()),
        ]
        if not has_priors:
            estimated = (effect for effect in effects if effect.is_informed)
            effects = [Effect(e.name, e.columns) for e in estimated if e.variance > 0]
        self.design = Design(effects, sample)
        columns = np.empty((len(scene), self.design.width + 1))
        for start in range(0, len(scene), ROWS_AT_ONCE):
            rows = slice(start, start + ROWS_AT_ONCE)
            columns[rows, :-1] = self.design.at(scene.sites[rows], scene.sensors[rows])
        columns[:, -1] = innovations.values
        errors, stated = scene.error_variance, noise.variances(scene.sensor_names)[1]
        errors = errors + stated[scene.sensors] if stated.any() else errors
        if mean.first_guess:
            columns /= self.envelope[:, None]
            errors = errors / self.envelope**2
        gram, flat = columns.T @ columns, self.design.flat
        self.removed = np.zeros(len(gram) - 1)
        self.removed[flat] = np.linalg.lstsq(gram[flat, flat], gram[flat, -1])[0]
        columns[:, -1] = columns @ np.append(-self.removed, 1)
        self.problem = Problem(
            geometry,
            scene.sites,
            columns,
            errors,
            scene.sensors,
            passes=scene.passes,
            heights=scene.barriers,
        )

    def innovations(self) -> Floats:
        """Return z - g, less the least-squares fit of the effects that have a flat prior."""
        return self.problem.columns[:, -1] * self.envelope

    def log_jacobian(self) -> float:
        """Return what the problem's log-likelihood gains as that of the data themselves."""
        return -float(np.log(self.envelope, dtype=float).sum())

    def estimates(self, gram: Floats) -> dict[str, float]:
        """Return the posterior mean of each effect that has one coefficient."""
        return self.design.by_name(
            self.removed - residual_combination(gram + self.design.prior(gram))[:-1]
        )
