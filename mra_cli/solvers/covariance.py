"""The covariance that the solvers work with: a sum of Matern components, and a nugget."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from mra_cli.arrays import Floats
from mra_cli.solvers.correlation import matern

# A point is a row of five numbers: its embedded position, its lag in days, and its local amplitude.
POSITION, LAG, AMPLITUDE = slice(0, 3), 3, 4
# The layout of a component's coefficients, and of a likelihood's gradient in them.
VARIANCE, DECAY, SMOOTHNESS, METRIC = 0, 1, 2, slice(3, 12)
COEFFICIENTS = 12


@dataclass(frozen=True)
class Component:
    """variance * a(s) * a(t) * matern(|scaling (s - t)|) * exp(-decay * |days apart|).

    This is equation (2) of docs/method.md.
    The amplitude a is the points' own if the component is local, and one otherwise.
    """

    variance: float
    smoothness: float
    scaling: Floats
    decay: float = 0.0
    is_local: bool = False

    def between(self, left: Floats, right: Floats) -> Floats:
        """Return the dense covariance of two sets of points."""
        distance = cdist(left[:, POSITION] @ self.scaling.T, right[:, POSITION] @ self.scaling.T)
        result = self.variance * matern(distance, self.smoothness)
        if self.decay:
            result *= np.exp(-self.decay * np.abs(left[:, LAG, None] - right[:, LAG]))
        if self.is_local:
            result *= np.outer(left[:, AMPLITUDE], right[:, AMPLITUDE])
        return result


@dataclass(frozen=True)
class Covariance:
    """Noise stays out of the components, or two observations at one place would be singular."""

    components: tuple[Component, ...]
    nuggets: tuple[float, ...]  # one for each sensor
    # The share of each variance added to a diagonal, without which smooth kernels do not factor.
    jitter: float = 1e-9

    def between(self, left: Floats, right: Floats) -> Floats:
        """Return the dense covariance of the noise-free field at two sets of points."""
        first, *others = (component.between(left, right) for component in self.components)
        return sum(others, first)

    def variance(self, points: Floats) -> Floats:
        """Return the noise-free field's variance at each point."""
        local = sum(part.variance for part in self.components if part.is_local)
        steady = sum(part.variance for part in self.components if not part.is_local)
        return steady + local * points[:, AMPLITUDE] ** 2

    def effective_range(self) -> float:
        """Return the distance at which correlation has fallen to about 0.05 in every direction."""
        return max(3 / float(np.linalg.svd(part.scaling)[1][-1]) for part in self.components)

    def coefficients(self) -> Floats:
        """Return the numbers that solvers differentiate in: each component's, then the nuggets."""
        table = np.empty((len(self.components), COEFFICIENTS))
        for row, part in zip(table, self.components, strict=True):
            row[[VARIANCE, DECAY, SMOOTHNESS]] = part.variance, part.decay, part.smoothness
            row[METRIC] = (part.scaling.T @ part.scaling).ravel()
        return np.append(table, self.nuggets)
