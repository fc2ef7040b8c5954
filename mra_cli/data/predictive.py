"""Predictive distributions in the input's units, and how they score against held-out values."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from mra_cli.arrays import Floats, Integers

LEVEL = 0.95
SCORES = ("n", "rmspe", "mae", "bias", "crps", "interval_score", "coverage")
RIVAL_SCORES = ("n", "rmspe", "mae", "bias", "sd")  # of a product that has no error bars
Z_95 = float(ndtri(0.5 + LEVEL / 2))
# A log-normal's moments overflow beyond this scale, long after they stop meaning anything.
_WIDEST_LOG_SD = 6.0

Bounds = tuple[float, float]
UNBOUNDED = (-np.inf, np.inf)


@dataclass(frozen=True)
class Predictive:
    """Normal distributions, or log-normal ones if the model works on natural logarithms."""

    location: Floats
    scale: Floats
    is_log: bool = False
    bounds: Bounds = UNBOUNDED  # in the input's units; they hold the quantiles, not the spread

    def __getitem__(self, rows: Integers) -> "Predictive":
        return replace(self, location=self.location[rows], scale=self.scale[rows])

    def quantile(self, deviations: Floats | float) -> Floats:
        """Return the value this many standard deviations above the centre, on the model's scale."""
        value = self.location + deviations * self.scale
        value = np.exp(value) if self.is_log else value
        return value if self.bounds == UNBOUNDED else np.clip(value, *self.bounds)

    def centre(self) -> Floats:
        """Return the mean, or a log-normal's median."""
        return self.quantile(0.0)

    def interval(self) -> tuple[Floats, Floats]:
        """Return the central 95% interval."""
        return self.quantile(-Z_95), self.quantile(Z_95)

    def sd(self) -> Floats:
        """Return the standard deviation."""
        if not self.is_log:
            return self.scale
        variance = np.minimum(self.scale, _WIDEST_LOG_SD) ** 2
        return np.exp(self.location + variance / 2) * np.sqrt(np.expm1(variance))

    def standardise(self, truth: Floats) -> Floats:
        """Return how many standard deviations each true value lies above the centre."""
        error = (np.log(truth) if self.is_log else truth) - self.location
        return error / np.maximum(self.scale, 1e-12 * np.abs(error) + 1e-300)

    def crps(self, truth: Floats) -> Floats:
        """Return the continuous ranked probability score of each true value."""
        z = self.standardise(truth)
        if self.is_log:
            scale = np.minimum(self.scale, _WIDEST_LOG_SD)
            tails = ndtr(z - scale) - ndtr(-scale / np.sqrt(2))
            return truth * (2 * ndtr(z) - 1) - 2 * np.exp(self.location + scale**2 / 2) * tails
        density = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
        error = truth - self.location
        return error * (2 * ndtr(z) - 1) + self.scale * (2 * density - 1 / np.sqrt(np.pi))

    def scores(self, truth: Floats) -> dict[str, float]:
        """Return the mean scores. The bias is the prediction less the truth."""
        error, (lower, upper) = self.centre() - truth, self.interval()
        miss = np.maximum(lower - truth, 0) + np.maximum(truth - upper, 0)
        return {
            "n": len(truth),
            "rmspe": float(np.sqrt(np.mean(error**2))),
            "mae": float(np.mean(np.abs(error))),
            "bias": float(np.mean(error)),
            "crps": float(np.mean(self.crps(truth))),
            "interval_score": float(np.mean(upper - lower + 2 / (1 - LEVEL) * miss)),
            "coverage": float(np.mean(miss == 0)),
        }
