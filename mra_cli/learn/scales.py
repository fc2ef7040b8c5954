"""The sizes that a scene sets, from which a fit starts whatever the units."""

import numpy as np

from mra_cli.arrays import Floats, Integers
from mra_cli.data.spacing import nearest_apart
from mra_cli.model.covariance import Scales
from mra_cli.solvers.interface import Problem

_MOST_POINTS = 20_000  # pairs, which give a starting value to about 1%


def measure_scales(positions: Floats, residuals: Floats, views: Integers) -> Scales:
    """Measure a scene, given its embedded positions."""
    extent = float(np.linalg.norm(np.ptp(positions, axis=0))) or 1.0
    variance = float(np.mean(residuals**2)) or 1.0
    stride = len(positions) // _MOST_POINTS + 1
    rows, neighbours, distances = nearest_apart(positions, views, stride)
    if not len(rows):
        return Scales(variance, variance / 2, extent / np.sqrt(len(positions) + 1), extent)
    roughness = np.mean((residuals[rows] - residuals[neighbours]) ** 2) / 2
    roughness = np.clip(roughness, 1e-8 * variance, variance)
    return Scales(variance, float(roughness), float(np.median(distances)), extent)


def scales_of(problem: Problem) -> Scales:
    """Measure the residuals from a problem's trend."""
    positions = problem.geometry.embed(problem.sites.coordinates)
    return measure_scales(positions, problem.columns[:, -1], problem.views())


def quantum(values: Floats) -> float:
    """Return the step to which values were rounded, or zero if too few repeat to show one."""
    sample = values[:: len(values) // _MOST_POINTS + 1]
    steps = np.diff(np.unique(sample))
    return float(np.quantile(steps, 0.1)) if 0 < len(steps) < 0.9 * len(sample) else 0.0
