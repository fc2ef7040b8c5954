"""Fewer targets deep in a gap: the posterior on a lattice, interpolated to a grid's cells.

At a distance d from the nearest observation, the posterior is smooth on the scale of d. So each
lattice, twice as fine as the last, is interpolated from that one, and a solver corrects only the
nodes that lie too near the data. The result is continuous wherever the spacing changes.

What is interpolated is m(p) and v(p) of docs/method.md. The trend's columns enter afterwards, at
every cell, since covariates need not be smooth.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from mra_cli.arrays import ROWS_AT_ONCE, Booleans, Floats, Integers
from mra_cli.data.sites import Sites
from mra_cli.solvers.covariance import Covariance
from mra_cli.solvers.interface import Marginals, Posterior, Problem
from mra_cli.solvers.parallel.workers import Workers

# By accuracy: the steps of a lattice that a place must lie from the data, to be interpolated.
LEAST_DEPTHS = {"fast": 2.5, "standard": 2.5, "high": 8.0}
_FINEST = 4  # cells between the finest lattice's nodes; at 2, the tests cost what they save
_COARSEST = 128  # beyond this too few nodes are left to matter
_TAPS = 4  # cubic, so that the map's gradient is continuous too
_AMPLITUDE_ERROR = 0.005  # a node is computed if the local variance is interpolated worse than this


class _Level(NamedTuple):
    """One lattice, and how it follows from the next coarser one."""

    down: csr_array  # interpolates the rows
    across: csr_array
    is_computed: Booleans


class LatticePosterior:
    """A posterior at the `cells` of a grid with axes x and y, which are numbered along its rows.

    A place is interpolated if it lies `least_depth` steps of a lattice from every observation.
    `placed` turns rows of x and y into coordinates.
    """

    def __init__(
        self,
        condition: Callable[[Sites], Posterior],
        problem: Problem,
        covariance: Covariance,
        axes: tuple[Floats, Floats],
        cells: Integers,
        least_depth: float,
        workers: Workers,
        placed: Callable[[Floats], Floats] = np.asarray,
    ) -> None:
        self.placed = placed
        self.condition, self.axes, self.cells, self.workers = condition, axes, cells, workers
        x, y = axes
        nodes = [_every(axis, _FINEST) for axis in (y, x)]
        mesh = np.stack(np.meshgrid(x[nodes[1]], y[nodes[0]]), axis=-1)
        places = placed(mesh.reshape(-1, 2)).reshape(mesh.shape)
        # The node nearest to a cell speaks for it.
        nearest = [_nearest(axis, kept) for axis, kept in zip((y, x), nodes, strict=True)]
        node_of_cell = (nearest[0][:, None] * len(nodes[1]) + nearest[1]).ravel()[cells]
        is_used = np.zeros(places.shape[:2], bool)
        is_used.ravel()[node_of_cell] = True
        self._finest = _cubic(y, nodes[0]), _cubic(x, nodes[1])
        depths = _Depths(problem, covariance, places, workers.count)
        is_deep = depths.in_steps(is_used) >= least_depth
        self.is_interpolated = is_deep.ravel()[node_of_cell]
        self.direct = np.flatnonzero(~self.is_interpolated).astype(np.int32)
        del node_of_cell
        is_wanted = np.zeros((len(y), len(x)), bool)
        is_wanted.ravel()[cells[self.is_interpolated]] = True
        is_needed = _sources(is_wanted, *self._finest)
        del is_wanted
        amplitudes = np.ones(is_needed.shape)
        if problem.amplitude:
            amplitudes = problem.amplitude(places.reshape(-1, 2)).reshape(is_needed.shape)
        self.levels: list[_Level] = []
        targets, steps, depth = [self._centres(cells[self.direct])], 2, depths.in_steps(is_needed)
        while is_needed.any():
            kept = [_every(axis, 2) for axis in (mesh[:, 0, 1], mesh[0, :, 0])]
            down, across = _cubic(mesh[:, 0, 1], kept[0]), _cubic(mesh[0, :, 0], kept[1])
            coarser = np.ix_(*kept)
            error = np.abs(down @ amplitudes[coarser] @ across.T / amplitudes - 1)
            is_computed = is_needed & ((depth < least_depth * steps) | (error > _AMPLITUDE_ERROR))
            is_computed[coarser] = False
            if steps * _FINEST > _COARSEST or min(map(len, kept)) < _TAPS:
                is_computed = is_needed
            self.levels.append(_Level(down, across, is_computed))
            targets.append(places[is_computed])
            is_needed = _sources(is_needed & ~is_computed, down, across)
            mesh, places, amplitudes = mesh[coarser], places[coarser], amplitudes[coarser]
            depth, steps = depths.coarsen(coarser).in_steps(is_needed), 2 * steps
        self.count = sum(map(len, targets))
        self._thinned = condition(Sites.at(np.concatenate(targets)))

    @property
    def gram(self) -> Floats:
        return self._thinned.gram

    def _centres(self, cells: Integers) -> Floats:
        x, y = self.axes
        return self.placed(np.column_stack([x[cells % len(x)], y[cells // len(x)]]))

    def marginals(self) -> Iterator[Marginals]:
        at_nodes = np.empty((self.count - len(self.direct), len(self.gram) + 1))
        for rows, means, variances in self._thinned.marginals():
            is_node = rows >= len(self.direct)
            at_nodes[rows[is_node] - len(self.direct)] = np.column_stack(
                [means[is_node], variances[is_node]]
            )
            yield Marginals(self.direct[rows[~is_node]], means[~is_node], variances[~is_node])
        if not self.levels:
            return
        top = self.levels[-1]
        values = np.zeros((at_nodes.shape[1], top.down.shape[1], top.across.shape[1]))
        for down, across, is_computed in self.levels[::-1]:
            values = np.array([down @ layer @ across.T for layer in values])
            first = len(at_nodes) - np.count_nonzero(is_computed)
            values[:, is_computed], at_nodes = at_nodes[first:].T, at_nodes[:first]
        by_row = np.ascontiguousarray(values.transpose(1, 2, 0))
        del values
        starts = range(0, len(self.cells), ROWS_AT_ONCE)
        yield from self.workers.map(lambda start: self._interpolated(by_row, start), starts)

    def _interpolated(self, values: Floats, start: int) -> Marginals:
        """Interpolate a run of cells, down the few rows that they span and then across."""
        rows = start + np.flatnonzero(self.is_interpolated[start : start + ROWS_AT_ONCE])
        if not len(rows):
            return Marginals(rows, values[0, :0, :-1], values[0, :0, -1])
        (down, across), (row, column) = self._finest, np.divmod(self.cells[rows], len(self.axes[0]))
        strip = down[row[0] : row[-1] + 1] @ values.reshape(len(values), -1)
        weights = across[column]
        shifts = np.repeat((row - row[0]) * across.shape[1], np.diff(weights.indptr))
        shape = len(rows), len(strip) * across.shape[1]
        weights = csr_array((weights.data, weights.indices + shifts, weights.indptr), shape=shape)
        result = weights @ strip.reshape(-1, values.shape[2])
        return Marginals(rows, result[:, :-1], result[:, -1])

    def _everywhere(self) -> Posterior:
        """A draw is rough however deep the gap, so joint results need every cell."""
        return self.condition(Sites.at(self._centres(self.cells)))

    def combinations(self, weights: csr_array) -> tuple[Floats, Floats]:
        return self._everywhere().combinations(weights)

    def deviations(self, count: int, random: np.random.Generator) -> Floats:
        return self._everywhere().deviations(count, random)


class _Depths:
    """How far a lattice's nodes lie from the observations, in the covariance's own metric."""

    def __init__(
        self, problem: Problem, covariance: Covariance, places: Floats, workers: int
    ) -> None:
        scaling, self.workers = covariance.components[0].scaling.T, workers
        rough = problem.sites.coordinates
        if problem.heights:  # nothing may be interpolated from one sea into another
            rough = np.concatenate([rough, problem.heights.cliffs])
        self.tree = KDTree(problem.geometry.embed(rough) @ scaling, 32, balanced_tree=False)
        self.positions = (problem.geometry.embed(places.reshape(-1, 2)) @ scaling).reshape(
            *places.shape[:2], 3
        )
        self.steps = np.zeros(places.shape[:2])
        for axis in range(2):
            lengths = np.linalg.norm(np.diff(self.positions, axis=axis), axis=-1).swapaxes(0, axis)
            for side in (slice(1, None), slice(-1)):
                steps = self.steps.swapaxes(0, axis)[side]
                np.maximum(steps, lengths, out=steps)
        self.known = np.full(places.shape[:2], np.nan)

    def in_steps(self, is_asked: Booleans) -> Floats:
        """Return depths in steps of the finest lattice. Those never asked for are NaN."""
        new = is_asked & np.isnan(self.known)
        # A search that may be a tenth too long is several times faster, far from the data.
        distances = self.tree.query(self.positions[new], eps=0.1, workers=self.workers)[0]
        self.known[new] = distances / np.maximum(self.steps[new], 1e-300)
        return self.known

    def coarsen(self, kept: tuple[Integers, ...]) -> "_Depths":
        """Go on with only some of the rows and columns."""
        self.positions, self.steps, self.known = (
            array[kept] for array in (self.positions, self.steps, self.known)
        )
        return self


def _every(axis: Floats, step: int) -> Integers:
    """Return every so many indices, and the last. It takes the place of one just before it.

    They count from the axis's low end, so that the order of a file's rows changes nothing.
    """
    last = len(axis) - 1
    indices = np.append(np.arange(0, max(last - (step - 1) // 2, 1), step), last)
    return indices if axis[0] <= axis[-1] else last - indices[::-1]


def _nearest(axis: Floats, nodes: Integers) -> Integers:
    """Return the node nearest to each place on an axis. Of two, it is the lower."""
    middles, places = (nodes[1:] + nodes[:-1]) / 2, np.arange(len(axis))
    return middles.searchsorted(places, "left" if axis[0] <= axis[-1] else "right").astype(np.int32)


def _cubic(axis: Floats, nodes: Integers) -> csr_array:
    """Return the weights with which the nearest four nodes interpolate each place on an axis."""
    taps, places = min(_TAPS, len(nodes)), np.arange(len(axis))
    first = np.clip(np.searchsorted(nodes, places) - taps // 2, 0, len(nodes) - taps)
    columns = first[:, None] + np.arange(taps)
    at, weights = axis[nodes[columns]], np.ones(columns.shape)
    for tap in range(taps):  # Lagrange's formula
        for other in set(range(taps)) - {tap}:
            weights[:, tap] *= (axis - at[:, other]) / (at[:, tap] - at[:, other])
    matrix = csr_array(
        (weights.ravel(), columns.ravel(), taps * np.arange(len(axis) + 1)),
        shape=(len(axis), len(nodes)),
    )
    matrix.eliminate_zeros()
    return matrix


def _sources(is_wanted: Booleans, down: csr_array, across: csr_array) -> Booleans:
    """Mark the nodes from which some places are interpolated."""
    return np.asarray(((down.T != 0) @ is_wanted) @ (across != 0))
