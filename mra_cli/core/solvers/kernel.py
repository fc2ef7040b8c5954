"""The covariance in compiled form: its matrices, and its derivatives summed against weights.

Numbers are equations of docs/method.md. Points are laid out as in `model/covariance.py`.
"""

import functools
from typing import NamedTuple

import numpy as np
from numba import typeof, types

from mra_cli.arrays import Floats
from mra_cli.core.linalg.jit import helper, routine
from mra_cli.core.solvers import lookup
from mra_cli.model.correlation import matern, matern_smoothness_derivative
from mra_cli.model.covariance import (
    AMPLITUDE,
    DECAY,
    LAG,
    METRIC,
    SMOOTHNESS,
    VARIANCE,
    Covariance,
)


class Kernel(NamedTuple):
    """A `Covariance` as arrays with one row a component."""

    variances: Floats
    scalings: Floats
    decays: Floats
    is_local: Floats
    correlations: Floats
    smoothness_derivatives: Floats  # empty unless that derivative is wanted
    nuggets: Floats
    jitter: float


_METRIC_START = METRIC.start  # compiled code cannot read a slice
_MATRIX = types.float64[:, ::1]
_KERNEL = typeof(Kernel._make([*(np.empty((1,) * rank) for rank in (1, 3, 1, 1, 3, 3, 1)), 0.0]))


def make_kernel(covariance: Covariance, with_smoothness: bool = False) -> Kernel:
    """Tabulate a covariance for compiled code."""
    parts = covariance.components
    derivatives = [_table(part.smoothness, True) for part in parts if with_smoothness]
    return Kernel(
        np.array([part.variance for part in parts], float),
        np.array([part.scaling for part in parts], float),
        np.array([part.decay for part in parts], float),
        np.array([part.is_local for part in parts], float),
        np.array([_table(part.smoothness, False) for part in parts]),
        np.array(derivatives, float).reshape(len(derivatives), lookup.PIECES, lookup.TERMS),
        np.array(covariance.nuggets, float),
        float(covariance.jitter),
    )


@functools.lru_cache(maxsize=16)
def _table(smoothness: float, of_derivative: bool) -> Floats:
    function = matern_smoothness_derivative if of_derivative else matern
    return lookup.tabulate(lambda distance: function(distance, smoothness))


def finish_gradient(covariance: Covariance, sums: Floats, by_nugget: Floats) -> Floats:
    """Turn the sums of `add_gradient` into the gradient in `Covariance.coefficients`.

    Those sums are in scaled coordinates, and the coefficients hold the unscaled metric.
    """
    gradient = sums.copy()
    for row, part in zip(gradient, covariance.components, strict=True):
        unscale = np.linalg.inv(part.scaling)
        row[METRIC] = (unscale @ row[METRIC].reshape(3, 3) @ unscale.T).ravel()
    return np.append(gradient, by_nugget)


@helper
def _scale(kernel: Kernel, part: int, points: Floats) -> Floats:
    """Return points as columns, in ranges and with the amplitude that this component sees."""
    scaled, scaling = np.empty((5, len(points))), kernel.scalings[part]
    for i in range(len(points)):
        x, y, z = points[i, 0], points[i, 1], points[i, 2]
        for axis in range(3):
            scaled[axis, i] = scaling[axis, 0] * x + scaling[axis, 1] * y + scaling[axis, 2] * z
        scaled[LAG, i] = points[i, LAG]
        scaled[AMPLITUDE, i] = points[i, AMPLITUDE] if kernel.is_local[part] else 1.0
    return scaled


@helper
def _fade(weights: Floats, scaled: Floats, day: float, decay: float) -> None:
    """Set each column's amplitude times its correlation in time with `day`."""
    last_day, fading = day, 1.0
    for j in range(len(weights)):
        if scaled[LAG, j] != last_day:
            last_day = scaled[LAG, j]
            fading = np.exp(-decay * abs(last_day - day))
        weights[j] = fading * scaled[AMPLITUDE, j]


@routine(_MATRIX(_KERNEL, _MATRIX, _MATRIX, types.boolean))
def _matrix(kernel: Kernel, rows: Floats, columns: Floats, upper: bool) -> Floats:
    result = np.zeros((len(rows), len(columns)))
    weights, squares = np.empty(len(columns)), np.empty(len(columns))
    for part in range(len(kernel.variances)):
        left, right = _scale(kernel, part, rows), _scale(kernel, part, columns)
        table = kernel.correlations[part]
        for i in range(len(rows)):
            if i == 0 or left[LAG, i] != left[LAG, i - 1]:
                _fade(weights, right, left[LAG, i], kernel.decays[part])
            x, y, z = left[0, i], left[1, i], left[2, i]
            height = kernel.variances[part] * left[AMPLITUDE, i]
            # Unsigned indices spare the test for negative ones, which would stop vectorisation.
            start, stop = np.uint64(i if upper else 0), np.uint64(len(columns))
            for j in range(start, stop):
                squares[j] = (
                    (right[0, j] - x) ** 2 + (right[1, j] - y) ** 2 + (right[2, j] - z) ** 2
                )
            for j in range(start, stop):
                piece, offset = lookup.locate(squares[j])
                result[i, j] += height * weights[j] * lookup.value(table, piece, offset)
    for i in range(len(rows) if upper else 0):
        result[i, i] *= 1 + kernel.jitter
    return result


@helper
def between(kernel: Kernel, rows: Floats, columns: Floats) -> Floats:
    """Return the covariance of two sets of points (eq. 2)."""
    return _matrix(kernel, rows, columns, False)


@helper
def within(kernel: Kernel, points: Floats) -> Floats:
    """Return the upper triangle of one set's covariance, with the jitter."""
    return _matrix(kernel, points, points, True)


@routine(types.void(_MATRIX, _KERNEL, _MATRIX, _MATRIX), reorder_sums=True)
def add_gradient(sums: Floats, kernel: Kernel, points: Floats, Omega: Floats) -> None:
    """Add sum(Omega * dC) for each coefficient (eq. 19), given Omega's upper triangle."""
    size = np.uint64(len(points))
    fading, squares = np.empty(len(points)), np.empty(len(points))
    values, derivatives = np.empty(len(points)), np.empty(len(points))
    for part in range(len(kernel.variances)):
        scaled = _scale(kernel, part, points)
        table = kernel.correlations[part]
        total = lag = smooth = xx = xy = xz = yy = yz = zz = 0.0
        for i in range(len(points)):
            x, y, z, day = scaled[0, i], scaled[1, i], scaled[2, i], scaled[LAG, i]
            if i == 0 or day != scaled[LAG, i - 1]:
                _fade(fading, scaled, day, kernel.decays[part])
            total += Omega[i, i] * scaled[AMPLITUDE, i] ** 2 * (1 + kernel.jitter)
            twice, start = 2 * scaled[AMPLITUDE, i], np.uint64(i + 1)
            for j in range(start, size):
                dx, dy, dz = scaled[0, j] - x, scaled[1, j] - y, scaled[2, j] - z
                squares[j] = dx * dx + dy * dy + dz * dz
            for j in range(start, size):
                piece, offset = lookup.locate(squares[j])
                values[j] = lookup.value(table, piece, offset)
                derivatives[j] = lookup.derivative(table, piece, offset)
            for j in range(start, size):
                dx, dy, dz = scaled[0, j] - x, scaled[1, j] - y, scaled[2, j] - z
                weight = twice * fading[j] * Omega[i, j]
                total += weight * values[j]
                lag += weight * values[j] * abs(scaled[LAG, j] - day)
                pull = weight * derivatives[j]
                xx, xy, xz = xx + pull * dx * dx, xy + pull * dx * dy, xz + pull * dx * dz
                yy, yz, zz = yy + pull * dy * dy, yz + pull * dy * dz, zz + pull * dz * dz
            if len(kernel.smoothness_derivatives):
                derivative_table = kernel.smoothness_derivatives[part]
                for j in range(start, size):
                    piece, offset = lookup.locate(squares[j])
                    change = lookup.value(derivative_table, piece, offset)
                    smooth += twice * fading[j] * Omega[i, j] * change
        variance = kernel.variances[part]
        sums[part, VARIANCE] += total
        sums[part, DECAY] -= variance * lag
        sums[part, SMOOTHNESS] += variance * smooth
        for entry, moment in enumerate((xx, xy, xz, xy, yy, yz, xz, yz, zz)):
            sums[part, _METRIC_START + entry] += variance * moment
