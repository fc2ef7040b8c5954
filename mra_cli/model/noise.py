"""The errors of the observations: each pixel's own, and those that pixels share."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from mra_cli.arrays import Floats, Integers
from mra_cli.data.scene import Scene
from mra_cli.data.sites import Sites
from mra_cli.model.effects import Effect

USUAL_FREEDOM = 4.0
# Standard deviations within which noise is Gaussian. A narrower core wears fronts down, but a thin
# day has no front to lose.
USUAL_CORE, THIN_CORE = 10.0, 2.0


@dataclass(frozen=True)
class Noise:
    """ε of eq. 1, whose variance is eq. 4.

    Parameters
    ----------
    nuggets : the fitted variance of each sensor by name, which grows where the sea is rough. A
        sensor that is not named has the first one's.
    stated : the sensors whose nugget the user gave, which is then the same everywhere
    freedom : of the Student's t that makes the tails, or None for Gaussian noise
    core : the leave-one-out residual, in standard deviations, at which the tails begin. With None,
        only a thin day's pixels are weighed.
    quantum : the step to which the values were rounded, if any
    """

    nuggets: Mapping[str, float] = field(default_factory=lambda: {"": 0.0})
    stated: frozenset[str] = frozenset()
    freedom: float | None = None
    core: float | None = USUAL_CORE
    quantum: float = 0.0

    def variances(self, sensors: tuple[str, ...]) -> tuple[Floats, Floats]:
        """Return the fitted and the stated variance of each of some sensors."""
        first = next(iter(self.nuggets))
        known = [name if name in self.nuggets else first for name in sensors or [first]]
        variances = np.array([self.nuggets[name] for name in known])
        is_stated = np.array([name in self.stated for name in known])
        return variances * ~is_stated, variances * is_stated

    def effects(self, scene: Scene) -> Iterator[Effect]:
        """Yield each further sensor's offset (eq. 34)."""
        counts = np.bincount(scene.sensors, minlength=len(scene.sensor_names))
        priors = [scene.prior_of(name) for name in scene.sensor_names]
        nuggets, seen = sum(self.variances(scene.sensor_names)), np.flatnonzero(counts).tolist()
        for number in seen:
            if priors[number].offset is not None:
                variance = priors[number].discrepancy
            elif number == seen[0]:
                continue  # which sets the level
            elif priors[number].is_station:  # a few would otherwise have nothing to tell the map
                variance = np.take(nuggets, number) * counts[number] ** 2
            else:
                variance = np.inf
            name = f"offset {scene.sensor_names[number]}"
            yield Effect(name, partial(_is_of, number), variance)

    def tail_variances(self, squares: Floats, variances: Floats, core: float) -> Floats:
        """Return what Student's t adds to each pixel's variance beyond a core (eq. 35).

        `squares` are of the pixels less their predictions from others, which have these variances.
        """
        assert self.freedom
        return np.maximum(squares - core**2 * variances, 0) / (self.freedom + 1)

    def floor(self, means: Floats, is_log: bool) -> Floats | float:
        """Return the variance of rounding to the quantum, on the model's scale."""
        if not (self.quantum and is_log):
            return self.quantum**2 / 12
        return self.quantum**2 / 12 * np.exp(-2 * np.maximum(means, np.log(self.quantum)))


def _is_of(number: int, sites: Sites, sensors: Integers) -> Floats:
    return 1.0 * (sensors == number)[:, None]
