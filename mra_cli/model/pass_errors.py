"""The errors that a pass's pixels share, and how they depend on each pixel's surroundings."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from mra_cli.arrays import Floats
from mra_cli.data.grid import Grid
from mra_cli.model.bands import BANDS
from mra_cli.model.pyramid import Pyramid

_LEAST_FACTOR = 0.3  # a clear sky removes only a part of a pass's error


@dataclass(frozen=True)
class SensorErrors:
    """p ~ N(b'x, f · N) in each band, with f = 1 + k'x, for a pixel's risks x less their usual.

    This is equation (36) of docs/method.md.

    Parameters
    ----------
    variances : N, from the finest band to the broadest
    usual : the mean of each risk, where N was measured
    slopes : k
    biases : b
    noise : the variance that is new with each pixel, if not the nugget and the stated error
    """

    variances: list[float]
    usual: dict[str, float] = field(default_factory=dict)
    slopes: dict[str, float] = field(default_factory=dict)
    biases: dict[str, float] = field(default_factory=dict)
    noise: float | None = None

    def factors(self, risks: Mapping[str, Floats | float]) -> Floats:
        """Return f."""
        return np.maximum(1 + self._sum(self.slopes, risks), _LEAST_FACTOR)

    def bias(self, risks: Mapping[str, Floats | float]) -> Floats | float:
        """Return b'x."""
        return self._sum(self.biases, risks)

    def _sum(
        self, weights: Mapping[str, float], risks: Mapping[str, Floats | float]
    ) -> Floats | float:
        known = (name for name in weights if name in risks)
        return sum(weights[name] * (risks[name] - self.usual[name]) for name in known)


@dataclass(frozen=True)
class PassErrors:
    """z - g = s + p + ε, where s is the sea's own departure, and p is new with each pass (eq. 36).

    Parameters
    ----------
    sea : the variance of s in each band, from the finest to the broadest
    sensors : the errors of each imager by name. One that is not named has the first one's.
    fleeting : likewise of the sea's own change within a step, which a step's map cannot follow
    usual_scale : the mean of the first guess's error variance, in its own terms, on those pixels
    cell : the size of the cells in which the bands were counted
    """

    sea: list[float]
    sensors: dict[str, SensorErrors]
    fleeting: list[float]
    usual_scale: float = 1.0
    cell: float | None = None

    def of(self, sensor: str) -> SensorErrors:
        return self.sensors.get(sensor) or next(iter(self.sensors.values()))

    def on(self, grid: Grid) -> "PassErrors":
        """Return it in the bands of a grid, whose cells may be of another size, or few."""
        shift = round(np.log2(self.cell / cell_size(grid))) if self.cell else 0
        bands = np.clip(np.arange(BANDS) + shift, 0, min(BANDS, len(Pyramid(grid.shape))) - 1)

        def moved(variances: list[float]) -> list[float]:
            return list(np.bincount(bands, variances, BANDS))

        sensors = {
            name: replace(errors, variances=moved(errors.variances))
            for name, errors in self.sensors.items()
        }
        return replace(self, sea=moved(self.sea), sensors=sensors, fleeting=moved(self.fleeting))


def cell_size(grid: Grid) -> float:
    """Return a cell's step along its rows, which is the same for any region of one product."""
    return float(grid.steps()[0]) or 1.0
