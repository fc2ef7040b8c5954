"""Change of support: a coarse pixel is a mean over its footprint, and no point (eq. 41)."""

import numpy as np
from scipy.spatial import KDTree

from mra_cli.arrays import Floats
from mra_cli.data.geometry import Geometry
from mra_cli.data.grid import Grid
from mra_cli.data.observations import Observations
from mra_cli.solvers.covariance import AMPLITUDE, POSITION, Covariance

SIGMAS = 2.355  # in a Gaussian's full width at half height

_NODES = 400  # of the quadrature over a footprint, which then errs by a few percent
_PROBES = 2000  # pixels, at which the count of overlapping ones is taken
_SHARED = 1.0  # standard deviations of the footprint, within which pixels share what they miss


def support_variances(scene: Observations, geometry: Geometry, covariance: Covariance) -> Floats:
    """Return for each sensor the error variance with which its pixels can stand for points.

    That is the variance of the field at a footprint's centre less its mean, once for each pixel
    that shares that difference.
    """
    variances = np.zeros(len(scene.sensor_names))
    for number, name in enumerate(scene.sensor_names):
        width, rows = scene.prior_of(name).footprint, scene.sensors == number
        if width and rows.any():
            days = np.abs(scene.sites.days)
            places = scene.sites.coordinates[rows & (days == days[rows].min())]
            positions, sigma = geometry.embed(places), width / SIGMAS
            probes = positions[:: len(positions) // _PROBES + 1]
            counts = KDTree(positions).query_ball_point(probes, _SHARED * sigma, return_length=True)
            variances[number] = np.median(counts) * _missed(covariance, sigma, geometry.is_global)
    return variances


def cell_sides(grid: Grid) -> Floats:
    """Return the height and the width of a grid's middle cell, in the model's unit of distance."""
    (rows, columns), geometry = grid.shape, Geometry(grid.surface, is_global=True)
    middle = max(rows // 2 - 1, 0) * columns + max(columns // 2 - 1, 0)
    cells = middle + np.array([0, columns * (rows > 1), columns > 1])
    here, *others = geometry.embed(grid.centres(cells))
    sides = np.linalg.norm(np.array(others) - here, axis=1)
    return np.where(sides > 0, sides, np.inf)


def _missed(covariance: Covariance, sigma: float, is_global: bool) -> float:
    """Return Var(y(0) - mean of y under a Gaussian) = C(0) - 2 E C(u) + E C(u - u')."""
    turns = np.pi * (3 - np.sqrt(5)) * np.arange(_NODES)
    radii = sigma * np.sqrt(-2 * np.log1p(-(np.arange(_NODES) + 0.5) / _NODES))
    points = np.zeros((1 + _NODES, AMPLITUDE + 1))  # the centre, and the nodes round it
    points[1:, 0], points[1:, 1 + is_global] = radii * np.cos(turns), radii * np.sin(turns)
    points[:, AMPLITUDE] = 1

    def mean_at(scale: float) -> float:
        nodes = points[1:].copy()
        nodes[:, POSITION] *= scale
        return float(covariance.between(points[:1], nodes).mean())

    return max(mean_at(0) - 2 * mean_at(1) + mean_at(np.sqrt(2)), 0.0)
