"""The covariance in compiled form: its matrices, and its derivatives summed against weights.

Numbers are equations of docs/method.md. Points are laid out as in `covariance.py`.
"""

import functools
from typing import NamedTuple

import numpy as np
from numba import typeof, types

from mra_cli.arrays import Floats
from mra_cli.solvers import lookup
from mra_cli.solvers.correlation import matern, matern_smoothness_derivative
from mra_cli.solvers.covariance import (
    AMPLITUDE,
    DECAY,
    LAG,
    METRIC,
    SMOOTHNESS,
    VARIANCE,
    Covariance,
)
from mra_cli.solvers.linalg.jit import helper, routine


class Kernel(NamedTuple):
    """A `Covariance` as arrays with one row a component."""

    variances: Floats
    scalings: Floats
    decays: Floats
    is_local: Floats
    smoothnesses: Floats
    correlations: Floats
    smoothness_derivatives: Floats  # empty unless that derivative is wanted
    nuggets: Floats
    jitter: float


_METRIC_START = METRIC.start  # compiled code cannot read a slice
_LISTED = 1024  # distances at a time, which stay in the first-level cache
_LEAD = 64
_VECTOR, _MATRIX = types.float64[::1], types.float64[:, ::1]
_KERNEL = typeof(Kernel._make([*(np.empty((1,) * rank) for rank in (1, 3, 1, 1, 1, 3, 3, 1)), 0.0]))


def make_kernel(covariance: Covariance, with_smoothness: bool = False) -> Kernel:
    """Tabulate a covariance for compiled code."""
    parts = covariance.components
    smoothnesses = tuple(part.smoothness for part in parts)
    return Kernel(
        np.array([part.variance for part in parts], float),
        np.array([part.scaling for part in parts], float),
        np.array([part.decay for part in parts], float),
        np.array([part.is_local for part in parts], float),
        np.array(smoothnesses, float),
        _tables(smoothnesses, False),
        _tables(smoothnesses * with_smoothness, True),
        np.array(covariance.nuggets, float),
        float(covariance.jitter),
    )


@functools.lru_cache(maxsize=16)
def _tables(smoothnesses: tuple[float, ...], of_derivative: bool) -> Floats:
    function = matern_smoothness_derivative if of_derivative else matern
    tables = [
        lookup.tabulate(functools.partial(function, smoothness=smoothness))
        for smoothness in smoothnesses
    ]
    return np.array(tables).reshape(-1, lookup.PIECES, lookup.TERMS)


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


@routine(types.void(_KERNEL, types.int64, _VECTOR, _VECTOR))
def _correlate(kernel: Kernel, part: int, squares: Floats, derivatives: Floats) -> None:
    """Overwrite squared distances with correlations (eq. 3), and fill any derivatives in them."""
    smoothness, table = kernel.smoothnesses[part], kernel.correlations[part]
    if smoothness != 0.5 and smoothness != 1.5:
        for j in range(np.uint64(len(derivatives))):
            piece, offset = lookup.locate(squares[j])
            derivatives[j] = lookup.derivative(table, piece, offset)
        for j in range(np.uint64(len(squares))):
            piece, offset = lookup.locate(squares[j])
            squares[j] = lookup.value(table, piece, offset)
        return
    rise, count = smoothness - 0.5, np.uint64(len(squares))
    # The roots run ahead of the exponentials, so that the divider and the multipliers both work.
    lead = count if len(derivatives) else min(np.uint64(_LEAD), count)
    for j in range(lead):
        squares[j] = np.sqrt(2 * smoothness * squares[j])
    for j in range(np.uint64(len(derivatives))):
        t = squares[j]
        decayed = lookup.decay(t)
        squares[j] = (1 + rise * t) * decayed
        derivatives[j] = -decayed * (1.5 if rise else 0.5 / max(t, 1e-12))
    if len(derivatives):
        return
    for j in range(count - lead):
        t, ahead = squares[j], j + np.uint64(_LEAD)
        squares[ahead] = np.sqrt(2 * smoothness * squares[ahead])
        squares[j] = (1 + rise * t) * lookup.decay(t)
    for j in range(count - lead, count):
        t = squares[j]
        squares[j] = (1 + rise * t) * lookup.decay(t)


@helper
def _fill_squares(
    squares: Floats, left: Floats, right: Floats, first: int, skip: int
) -> tuple[int, int]:
    """List squared distances row after row, until the list is full. Return its length and next row.

    One long list keeps the vector units busy, where a small front's single row would not. Each row
    starts `skip` columns past the diagonal, or at the first column if that is negative.
    """
    count, i = 0, first
    while i < left.shape[1] and count + right.shape[1] <= len(squares):
        x, y, z, start = left[0, i], left[1, i], left[2, i], i + skip if skip >= 0 else 0
        xs, ys, zs, unfilled = right[0, start:], right[1, start:], right[2, start:], squares[count:]
        # Unsigned indices spare the test for negative ones, which would stop vectorisation.
        for j in range(np.uint64(len(xs))):
            unfilled[j] = (xs[j] - x) ** 2 + (ys[j] - y) ** 2 + (zs[j] - z) ** 2
        count, i = count + len(xs), i + 1
    return count, i


@routine(_MATRIX(_KERNEL, _MATRIX, _MATRIX, types.boolean))
def _matrix(kernel: Kernel, rows: Floats, columns: Floats, upper: bool) -> Floats:
    result = np.zeros((len(rows), len(columns)))
    weights, values = np.empty(len(columns)), np.empty(len(columns) + _LISTED)
    for part in range(len(kernel.variances)):
        right = _scale(kernel, part, columns)
        left = right if upper else _scale(kernel, part, rows)
        place = stop = 0
        for i in range(len(rows)):
            if i == stop:
                count, stop = _fill_squares(values, left, right, i, 0 if upper else -1)
                _correlate(kernel, part, values[:count], values[:0])
                place = 0
            if i == 0 or left[LAG, i] != left[LAG, i - 1]:
                _fade(weights, right, left[LAG, i], kernel.decays[part])
            height, start = kernel.variances[part] * left[AMPLITUDE, i], i if upper else 0
            row, correlations, faded = result[i, start:], values[place:], weights[start:]
            for j in range(np.uint64(len(row))):
                row[j] += height * faded[j] * correlations[j]
            place += len(row)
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
    fading, listed = np.empty(len(points)), len(points) + _LISTED
    values, derivatives, changes = np.empty(listed), np.empty(listed), np.zeros(listed)
    for part in range(len(kernel.variances)):
        scaled = _scale(kernel, part, points)
        total = lag = smooth = xx = xy = xz = yy = yz = zz = 0.0
        place = stop = 0
        for i in range(len(points)):
            if i == stop:
                count, stop = _fill_squares(values, scaled, scaled, i, 1)
                for j in range(count if len(kernel.smoothness_derivatives) else 0):
                    piece, offset = lookup.locate(values[j])
                    changes[j] = lookup.value(kernel.smoothness_derivatives[part], piece, offset)
                _correlate(kernel, part, values[:count], derivatives[:count])
                place = 0
            x, y, z, day = scaled[0, i], scaled[1, i], scaled[2, i], scaled[LAG, i]
            if i == 0 or day != scaled[LAG, i - 1]:
                _fade(fading, scaled, day, kernel.decays[part])
            total += Omega[i, i] * scaled[AMPLITUDE, i] ** 2 * (1 + kernel.jitter)
            twice, start, first = 2 * scaled[AMPLITUDE, i], np.uint64(i + 1), np.uint64(place)
            for step in range(np.uint64(len(points) - i - 1)):
                k, pair = start + step, first + step
                dx, dy, dz = scaled[0, k] - x, scaled[1, k] - y, scaled[2, k] - z
                weight = twice * fading[k] * Omega[i, k]
                total += weight * values[pair]
                lag += weight * values[pair] * abs(scaled[LAG, k] - day)
                smooth += weight * changes[pair]
                pull = weight * derivatives[pair]
                xx, xy, xz = xx + pull * dx * dx, xy + pull * dx * dy, xz + pull * dx * dz
                yy, yz, zz = yy + pull * dy * dy, yz + pull * dy * dz, zz + pull * dz * dz
            place += len(points) - i - 1
        variance = kernel.variances[part]
        sums[part, VARIANCE] += total
        sums[part, DECAY] -= variance * lag
        sums[part, SMOOTHNESS] += variance * smooth
        for entry, moment in enumerate((xx, xy, xz, xy, yy, yz, xz, yz, zz)):
            sums[part, _METRIC_START + entry] += variance * moment
