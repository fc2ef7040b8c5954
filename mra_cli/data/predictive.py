"""Predictive distributions in the input's units, and how they score against held-out values."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from mra_cli.arrays import Floats, Integers

LEVEL = 0.95
SCORES = ("n", "rmspe", "mae", "bias", "crps", "interval_score", "coverage")
RIVAL_SCORES = ("n", "rmspe", "mae", "bias", "sd")  # of a product that has no error bars
Z_95, Z_50 = float(ndtri(0.5 + LEVEL / 2)), float(ndtri(0.75))
# A log-normal's moments overflow beyond this scale, long after they stop meaning anything.
_WIDEST_LOG_SD = 6.0

_EASE = 0.15  # in natural logarithms: how gently a draw meets its extremes

Bounds = tuple[float, float]
UNBOUNDED = (-np.inf, np.inf)


def peaked(deviations: Floats | float, tails: float) -> Floats | float:
    """Return Johnson's S_U quantiles, scaled to meet the normal's at 95% (eq. 49).

    Their variance stays within a few percent of one.
    """
    return np.sinh(tails * deviations) * (Z_95 / np.sinh(tails * Z_95)) if tails else deviations


@dataclass(frozen=True)
class Predictive:
    """Normal distributions, or log-normal ones if the model works on natural logarithms.

    Parameters
    ----------
    location, scale : on the model's scale
    bounds : in the input's units. They hold the quantiles, and not the spread.
    tails : k of eq. 49. It draws the inner quantiles in, and leaves the 95% interval as it is.
    extremes : on the model's scale. They hold a log-normal's draws and its mean.
    """

    location: Floats
    scale: Floats
    is_log: bool = False
    bounds: Bounds = UNBOUNDED
    tails: float = 0.0
    extremes: Bounds = UNBOUNDED

    def __getitem__(self, rows: Integers) -> "Predictive":
        return replace(self, location=self.location[rows], scale=self.scale[rows])

    def quantile(self, deviations: Floats | float) -> Floats:
        """Return the quantile at which a standard normal has this value."""
        return self._measured(self.location + peaked(deviations, self.tails) * self.scale)

    def drawn(self, normal: Floats) -> Floats:
        """Return draws in the input's units, given normal ones on the model's scale in columns."""
        location, scale = self.location[:, None], self.scale[:, None] + 1e-300
        values = (
            location + scale * peaked((normal - location) / scale, self.tails)
            if self.tails
            else normal
        )
        if self.extremes != UNBOUNDED:
            low, high = (end[:, None] for end in self._ends())
            values = values - _EASE * np.logaddexp(0, (values - high) / _EASE)
            values += _EASE * np.logaddexp(0, (low - values) / _EASE)
        return self._measured(values)

    def moments(self) -> tuple[Floats, Floats]:
        """Return the mean and the standard deviation, of a log-normal within its `extremes`."""
        if not self.is_log:
            return self.centre(), self.scale
        scale, high = np.clip(self.scale, 1e-12, _WIDEST_LOG_SD), self._ends()[1]
        room = (high - self.location) / scale
        beyond = np.exp(np.minimum(high - self.location, 300.0))
        first, second = (
            np.exp((n * scale) ** 2 / 2) * ndtr(room - n * scale) + beyond**n * ndtr(-room)
            for n in (1, 2)
        )
        median = np.exp(self.location)
        variances = np.maximum(second - first**2, 0)
        return np.clip(median * first, *self.bounds), median * np.sqrt(variances)

    def with_moments(self, means: Floats, variances: Floats) -> "Predictive":
        """Return those of this kind that have these moments, as a sum of many has about."""
        if not self.is_log:
            return Predictive(means, np.sqrt(variances), False, self.bounds)
        squares = np.log1p(variances / means**2)
        return Predictive(np.log(means) - squares / 2, np.sqrt(squares), True, self.bounds)

    def _ends(self) -> tuple[Floats, Floats]:
        """A covariate may take the centre beyond all that was seen."""
        low, high = self.extremes
        return np.minimum(low, self.location - 3 * _EASE), np.maximum(
            high, self.location + 3 * _EASE
        )

    def _measured(self, value: Floats) -> Floats:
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
        return error_scores(error) | {
            "crps": float(np.mean(self.crps(truth))),
            "interval_score": float(np.mean(upper - lower + 2 / (1 - LEVEL) * miss)),
            "coverage": float(np.mean(miss == 0)),
            "coverage_50": float(
                np.mean((self.quantile(-Z_50) <= truth) & (truth <= self.quantile(Z_50)))
            ),
        }


def error_scores(errors: Floats) -> dict[str, Any]:
    """Return the scores that need no error bars, of predictions less the truth."""
    return {
        "n": len(errors),
        "rmspe": float(np.sqrt(np.mean(errors**2))),
        "mae": float(np.mean(np.abs(errors))),
        "bias": float(np.mean(errors)),
    }
