"""How rough the field is from place to place: a smooth factor on the fine scale and noise."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, ndimage

from mra_cli.arrays import Floats, Integers
from mra_cli.data.geometry import KM_PER_DEGREE, Geometry, unwrap, wrap_from
from mra_cli.data.sites import Sites
from mra_cli.data.spacing import own_neighbours
from mra_cli.lazy import lazy
from mra_cli.solvers.interface import Problem

_NEIGHBOURS = 4  # a pixel's edge neighbours on a grid
# These bound the time, and the size of the model file, to seconds and a few megabytes.
_MOST_POINTS, _MOST_NODES = 1_500_000, 250_000
_NODE_SPACING = 3.0  # in point spacings: just finer than the narrowest average
_WIDTH = 4.0  # of that average, likewise: it takes in 100 pixels, yet follows an ocean front
# The pixels that the next wider average counts for: a fifth of the narrowest one's hundred.
_PRIOR_POINTS = 20.0


@dataclass(frozen=True)
class LocalVariance:
    """The logarithm of the standard deviation's factor, on the nodes of a coarse grid."""

    origin: tuple[float, float]
    steps: tuple[float, float]
    is_sphere: bool
    is_periodic: bool
    logarithms: list[list[float]]

    @lazy
    def _nodes(self) -> Floats:
        nodes = np.array(self.logarithms)
        return np.column_stack([nodes, nodes[:, 0]]) if self.is_periodic else nodes

    def __call__(self, coordinates: Floats) -> Floats:
        """Return the factor at any places. Beyond the grid it stays level."""
        x = coordinates[:, 0] - self.origin[0]
        if self.is_sphere:
            x = wrap_from(x, (self._nodes.shape[1] - 1) * self.steps[0] / 2 - 180)
        places = [(coordinates[:, 1] - self.origin[1]) / self.steps[1], x / self.steps[0]]
        return np.exp(ndimage.map_coordinates(self._nodes, places, order=1, mode="nearest"))

    def scaled_to(self, other: "LocalVariance", places: Floats) -> "LocalVariance":
        """Return this pattern with another's mean square over some places."""
        shift = np.log(np.linalg.norm(other(places)) / np.linalg.norm(self(places)))
        return replace(self, logarithms=(np.array(self.logarithms) + shift).tolist())


def estimate_local_variance(problem: Problem, workers: int = 1) -> LocalVariance:
    """Smooth how much neighbours differ. Where they are few, ever wider averages take over."""
    geometry, sites, residuals = problem.geometry, problem.sites, problem.columns[:, -1]
    views = problem.views()
    rows, roughness, spacing = _roughness(geometry, sites, residuals, views, workers)
    is_sphere, places = geometry.surface == "sphere", sites.coordinates[rows]
    if is_sphere:
        places = np.column_stack([unwrap(places[:, 0]), places[:, 1]])
    low, extent = places.min(axis=0), np.ptp(places, axis=0)
    units = np.ones(2)
    if is_sphere:
        cos_latitude = max(np.cos(np.radians(np.median(places[:, 1]))), 0.1)
        units = KM_PER_DEGREE * np.array([cos_latitude, 1])
    # Within 60 degrees of closing, the widest averages reach across the opening.
    is_periodic = bool(is_sphere and extent[0] > 300)
    if is_periodic:
        low[1], extent = -90, np.array([360.0, 180.0])
    lengths = extent * units
    side = max(
        _NODE_SPACING * spacing, np.sqrt(lengths.prod() / _MOST_NODES), lengths.max() / _MOST_NODES
    )
    cells = np.maximum(np.ceil(lengths / side), 1).astype(int)
    steps = np.where(extent > 0, extent / cells, 1.0)
    shape = (cells[1] + 1, cells[0] + (not is_periodic))
    column, row = np.round((places - low) / steps).astype(int).T
    nodes = row * shape[1] + column % shape[1]
    sums, counts = (
        np.bincount(nodes, weights, np.prod(shape)).reshape(shape)
        for weights in (roughness, np.ones(len(nodes)))
    )
    factors = _smoothed(sums, counts, max(_WIDTH * spacing / side, 0.8), is_periodic)
    if is_periodic:  # each pole is one place
        factors[[0, -1]] = factors[[0, -1]].mean(axis=1, keepdims=True)
    factors /= np.sqrt(np.average(factors**2, weights=counts))
    # A patch of equal pixels must not get a variance of zero.
    logarithms = np.round(np.log(np.clip(factors, 0.03, 30)), 3).tolist()
    return LocalVariance(
        (float(low[0]), float(low[1])),
        (float(steps[0]), float(steps[1])),
        is_sphere,
        is_periodic,
        logarithms,
    )


def _roughness(
    geometry: Geometry, sites: Sites, residuals: Floats, views: Integers, workers: int
) -> tuple[Integers, Floats, float]:
    """Return rows, how much more than usual each differs from its neighbours, and the spacing."""
    positions = geometry.embed(sites.coordinates)
    found, stride = [], len(sites) // _MOST_POINTS + 1
    for rows, others, distances in own_neighbours(positions, views, stride, _NEIGHBOURS, workers):
        spacing = float(np.median(distances[distances > 0])) if distances.any() else 1.0
        # Under an exponential covariance, a difference grows as the root of the distance.
        differences = np.abs(residuals[others] - residuals[rows, None])
        roughness = (differences / np.sqrt(np.maximum(distances / spacing, 1))).mean(axis=1)
        found.append((rows, roughness / (roughness.mean() or 1), spacing))
    if not found:
        return np.arange(len(sites)), np.ones(len(sites)), float(np.ptp(positions)) or 1.0
    parts, values, spacings = zip(*found, strict=True)
    return (
        np.concatenate(parts),
        np.concatenate(values),
        spacings[int(np.argmax(list(map(len, parts))))],
    )


def _smoothed(sums: Floats, counts: Floats, width: float, is_periodic: bool) -> Floats:
    widths = [width]
    while widths[-1] < min(max(sums.shape) / 6, 100):
        widths.append(3 * widths[-1])
    estimate = np.ones(sums.shape)
    for sigma in widths[::-1]:
        near = np.array([sums, counts])
        for axis in (axis for axis in (1, 2) if near.shape[axis] > 2):
            near = _gaussian_sums(near, sigma, axis, is_periodic and axis == 2)
        estimate = (near[0] + _PRIOR_POINTS * estimate) / (near[1] + _PRIOR_POINTS)
    return estimate


def _gaussian_sums(images: Floats, sigma: float, axis: int, is_periodic: bool) -> Floats:
    """Sum along an axis under a bell whose peak is one. By FFT, as it may be 600 nodes wide."""
    size, reach = images.shape[axis], int(3 * sigma + 0.5)
    length = size if is_periodic else fft.next_fast_len(size + reach, real=True)
    lags = np.arange(-reach, reach + 1)
    bell = np.bincount(lags % length, np.exp(-((lags / sigma) ** 2) / 2), length)
    spectrum = fft.rfft(np.moveaxis(images, axis, -1), length) * fft.rfft(bell)
    return np.moveaxis(fft.irfft(spectrum, length)[..., :size], -1, axis)
