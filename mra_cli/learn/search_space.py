"""The free parameters as a vector in which the likelihood is close to quadratic."""

import numpy as np

from mra_cli.arrays import Floats
from mra_cli.model.covariance import Parameters, Scales, is_variance

_RATIO, _ANGLE = "anisotropy_ratio", "anisotropy_angle"
_GREATEST_RATIO = 30.0  # only keeps the search finite: real seas stay far below it
# Pixels. At 160 the prior's sd on the ratio is a factor of 1.3, and from here on there is none.
_ENOUGH_FOR_ANISOTROPY = 600
# A share of the neighbours' semivariance, below which a nugget hardly moves the likelihood.
NUGGET_SHIFT = 0.05
_LEAST_NUGGET = 1e-3  # likewise: no scene can show that there is less noise, and there is some


class SearchSpace:
    """Positive parameters go by their logarithms, with two exceptions.

    A nugget is shifted first, so that a step can reach its lower bound. The anisotropy is
    the vector log(ratio) * (cos 2 angle, sin 2 angle), which is smooth through isotropy.
    """

    def __init__(
        self,
        start: Parameters,
        free: list[str],
        scales: Scales,
        own_limits: dict[str, tuple[float, float]] | None = None,
        nugget_shift: float = NUGGET_SHIFT,
    ) -> None:
        self.start, self.free = start, free
        self._shifts = np.array(
            [nugget_shift * scales.roughness * name.startswith("nugget") for name in free]
        )
        self._is_polar = _RATIO in free and _ANGLE in free
        limits = np.array(
            [(own_limits or {}).get(name) or _limits(name, scales) for name in free]
        ).reshape(-1, 2)
        self.low, self.high = np.log(limits.T + self._shifts)
        if _ANGLE in free:
            bound = np.log(_GREATEST_RATIO) if self._is_polar else 4 * np.pi
            self.low[free.index(_ANGLE)], self.high[free.index(_ANGLE)] = -bound, bound

    def vector(self, parameters: Parameters) -> Floats:
        """Return the point within the bounds that is nearest to these parameters."""
        values = np.array([1.0 if name == _ANGLE else parameters[name] for name in self.free])
        vector = np.log(values + self._shifts)
        if _ANGLE in self.free:
            angle = self.free.index(_ANGLE)
            turn = 2 * np.radians(parameters[_ANGLE] % 180)
            vector[angle] = turn
            if self._is_polar:
                ratio = self.free.index(_RATIO)
                vector[[ratio, angle]] = vector[ratio] * np.array([np.cos(turn), np.sin(turn)])
        return np.clip(vector, self.low, self.high)

    def parameters(self, vector: Floats) -> Parameters:
        """Return every parameter, the fixed ones too."""
        values = np.exp(vector) - self._shifts
        if _ANGLE in self.free:
            angle = self.free.index(_ANGLE)
            turn = vector[angle]
            if self._is_polar:
                ratio = self.free.index(_RATIO)
                turn = np.arctan2(vector[angle], vector[ratio])
                values[ratio] = np.exp(np.hypot(vector[angle], vector[ratio]))
            values[angle] = (np.degrees(turn) / 2 + 90) % 180 - 90
        return self.start | dict(zip(self.free, values.tolist(), strict=True))

    def scaling(self, vector: Floats) -> Floats:
        """Return the vector's derivative in the logarithm of a factor on every variance."""
        parameters = self.parameters(vector)
        variances = np.array([parameters[name] * is_variance(name) for name in self.free])
        return np.divide(variances, variances + self._shifts, out=0 * vector, where=variances > 0)

    def prior_precision(self, count: int) -> Floats:
        """Hold a thin scene near isotropy, since a patch's own shape would pass for the sea's."""
        precision = max((_ENOUGH_FOR_ANISOTROPY / count) ** 2 - 1, 0.0)
        held = (_RATIO, _ANGLE) if self._is_polar else (_RATIO,)
        return precision * np.isin(self.free, held)

    def at_bounds(self, vector: Floats) -> dict[str, str]:
        """Return the parameters that lie on a bound, each with "lower" or "upper"."""
        sides = {"lower": vector < self.low + 1e-4, "upper": vector > self.high - 1e-4}
        return {self.free[i]: side for side, hit in sides.items() for i in np.flatnonzero(hit)}


def _limits(name: str, scales: Scales) -> tuple[float, float]:
    """Each bound lies where the likelihood has gone flat, and only keeps the search finite."""
    if name.startswith("nugget"):
        return _LEAST_NUGGET * scales.roughness, 1e3 * scales.variance
    if name.endswith("variance"):
        return 1e-4 * scales.roughness, 1e4 * scales.variance
    if name.endswith("time_range"):
        return 0.05, 1000.0
    if name.endswith("range"):
        return scales.spacing / 10, 20 * scales.extent
    if name.endswith("smoothness"):
        return 0.1, 4.0
    assert name in (_RATIO, _ANGLE), f"{name} breaks the naming rule of `Family`"
    return 1 / _GREATEST_RATIO, _GREATEST_RATIO
