"""Correlation as a function of distance, measured in ranges: equation (3) of docs/method.md."""

import numpy as np
from scipy import special

from mra_cli.arrays import Floats


def matern(distance: Floats, smoothness: float) -> Floats:
    """2^(1 - v) / Gamma(v) * t^v * K_v(t), with t = sqrt(2 v) * distance and v the smoothness."""
    t = np.sqrt(2 * smoothness) * distance
    if smoothness == 0.5:
        return np.exp(-t)
    if smoothness == 1.5:
        return (1 + t) * np.exp(-t)
    if smoothness == 2.5:
        return (1 + t + t**2 / 3) * np.exp(-t)
    t = np.maximum(t, 1e-30)
    scale = 2 ** (1 - smoothness) / special.gamma(smoothness)
    return scale * t**smoothness * special.kv(smoothness, t)


def matern_smoothness_derivative(distance: Floats, smoothness: float) -> Floats:
    """The Matern's derivative in its smoothness, which has no closed form."""
    step = 1e-4 * smoothness
    return (matern(distance, smoothness + step) - matern(distance, smoothness - step)) / (2 * step)
