"""The prior of each sensor's offset, from the cells that two saw on the steps of a series."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import permutations
from typing import NamedTuple, TypeVar

import numpy as np

from mra_cli.arrays import Floats, Integers
from mra_cli.data.grid import Grid
from mra_cli.data.observations import WELL_SEEN, Observations
from mra_cli.data.raster import interpolated
from mra_cli.data.spacing import closing_stride
from mra_cli.learn.sensor_offsets import Comparison, Overlap
from mra_cli.model.pyramid import Pyramid

_MOST_NODES, _LEAST_STRIDE = 5000, 4  # of the grid on which offsets vary, and its cells to a node
_LEAST_NEIGHBOURS = 3  # pairs of steps: in fewer, the sea's own change would pass for an offset

Pair = tuple[str, str]
Rows = TypeVar("Rows", bound=Observations)


class _Cells(NamedTuple):
    numbers: Integers  # in ascending order
    means: Floats


class _Link(NamedTuple):
    """A sensor, less the one through which it is tied to the first."""

    parent: str
    comparison: Comparison


class Matchups:
    """Compares the sensors once, and then takes each one's offset from any step's pixels.

    `steps` yields each step's time and its scene, in order. A `stored` offset and discrepancy
    serve for a sensor that these steps cannot tie to the first.
    """

    def __init__(
        self,
        sensors: Sequence[str],
        grid: Grid,
        cadence: float,
        steps: Iterator[tuple[float, Observations]],
        stored: Mapping[str, tuple[float, float]],
    ) -> None:
        self.sensors, self.grid, self.cadence = tuple(sensors), grid, cadence
        least = max(int(np.ceil(np.sqrt(np.prod(grid.shape) / _MOST_NODES))), _LEAST_STRIDE)
        self.stride = closing_stride(least, len(grid.x)) if grid.closes else least
        starts = (np.arange(0, size, self.stride) for size in grid.shape)
        self.nodes = grid.crop(
            *(
                (start + np.minimum(start + self.stride, size)) // 2
                for start, size in zip(starts, grid.shape, strict=True)
            )
        )
        self.offsets, self.discrepancies = {self.sensors[0]: 0.0}, {self.sensors[0]: 0.0}
        self._links: dict[str, _Link] = {}
        self._tie(self._compare(steps), stored)

    def loose(self) -> list[str]:
        """Return the sensors that nothing ties to the first."""
        return [name for name in self.sensors if name not in self.offsets]

    def _compare(self, steps: Iterator[tuple[float, Observations]]) -> dict[Pair, Comparison]:
        """Compare within each step. Sensors that seldom share one are compared across two."""
        same: dict[Pair, list[Overlap]] = {pair: [] for pair in permutations(self.sensors, 2)}
        across: dict[Pair, list[Overlap]] = {pair: [] for pair in same}
        last_time, last = -np.inf, dict[str, _Cells]()
        for time, scene in steps:
            seen = self._cells_by_sensor(scene)
            last = last if time - last_time <= 1.5 * max(self.cadence, 1.0) else {}
            for one, other in same:
                found = self._overlap(time, seen.get(one), seen.get(other))
                if found is not None:
                    same[one, other].append(found)
                elif (found := self._overlap(time, seen.get(one), last.get(other))) is not None:
                    across[one, other].append(found)
                    across[other, one].append(-found)
            last_time, last = time, seen
        for pair, overlaps in same.items():
            is_thin = (
                len(overlaps) < _LEAST_NEIGHBOURS
                and sum(one.weight for one in overlaps) < WELL_SEEN
            )
            overlaps += across[pair] if is_thin and len(across[pair]) >= _LEAST_NEIGHBOURS else []
        pyramid = Pyramid(self.nodes.shape, self.nodes.closes)
        return {
            pair: Comparison(overlaps, pyramid, self.cadence)
            for pair, overlaps in same.items()
            if overlaps
        }

    def _cells_by_sensor(self, scene: Observations) -> dict[str, _Cells]:
        found = {}
        for number, name in enumerate(scene.sensor_names):
            rows = scene.sensors == number
            cells = _Cells(*self.grid.cell_means(scene.sites.coordinates[rows], scene.values[rows]))
            if len(cells.numbers):
                found[name] = cells
        return found

    def _overlap(self, time: float, one: _Cells | None, other: _Cells | None) -> Overlap | None:
        if one is None or other is None:
            return None
        width = len(self.grid.x)
        moves = [0]
        # A buoy's own cell may be too near the coast for a satellite, so its neighbours serve.
        if min(len(one.numbers), len(other.numbers)) < WELL_SEEN:
            moves += [-1, 1, -width, width]
        for move in moves:
            at = np.minimum(
                np.searchsorted(other.numbers, one.numbers + move), len(other.numbers) - 1
            )
            if (is_shared := other.numbers[at] == one.numbers + move).any():
                row, column = np.divmod(one.numbers[is_shared], width)
                nodes = row // self.stride * len(self.nodes.x) + column // self.stride
                return Overlap.of(time, nodes, one.means[is_shared] - other.means[at[is_shared]])
        return None

    def _tie(
        self, comparisons: dict[Pair, Comparison], stored: Mapping[str, tuple[float, float]]
    ) -> None:
        """Tie each sensor to the first through the best-compared chain."""
        while loose := self.loose():
            pairs = [(a, b) for a, b in comparisons if a in loose and b in self.offsets]
            if pairs:
                name, parent = max(pairs, key=lambda pair: comparisons[pair].weight)
                link = self._links[name] = _Link(parent, comparisons[name, parent])
                self.offsets[name] = self.offsets[parent] + link.comparison.offset
                self.discrepancies[name] = self.discrepancies[parent] + link.comparison.discrepancy
            elif known := [name for name in loose if name in stored]:
                self.offsets[known[0]], self.discrepancies[known[0]] = stored[known[0]]
            else:
                return

    def _scatter(self, name: str) -> float:
        """Return a sensor's variance from step to step against another, or NaN."""
        links = (link for key, link in self._links.items() if name in (key, link.parent))
        best = max(
            (link.comparison for link in links),
            key=lambda comparison: comparison.weight,
            default=None,
        )
        return best.scatter if best else np.nan

    def _chain(self, name: str) -> tuple[float, list[Comparison]]:
        """Return the comparisons that lead from a sensor toward the first, and any offset left."""
        chain = []
        while name in self._links:
            name, comparison = self._links[name]
            chain.append(comparison)
        return self.offsets.get(name, 0.0), chain

    def offsets_of(self, scene: Observations, time: float) -> Floats:
        """Return what each row's sensor reads above the first, there and then."""
        offsets = np.zeros(len(scene))
        for number, name in enumerate(scene.sensor_names):
            rows, (rest, chain) = scene.sensors == number, self._chain(name)
            images = [comparison.field(time) for comparison in chain] if rows.any() else []
            offsets[rows] = rest + sum(
                interpolated(self.nodes, images, scene.sites.coordinates[rows])
            )
        return offsets

    def discrepancies_of(self, scene: Observations) -> Floats:
        """Return the variance of the patches in which each row's sensor departs from the first."""
        by_sensor = [self.discrepancies.get(name, 0.0) for name in scene.sensor_names]
        return np.array(by_sensor, float)[scene.sensors]

    def applied(self, scene: Rows, time: float) -> Rows:
        """Return rows on the first sensor's level, with the series' numbers for its sensors."""
        names = tuple(dict.fromkeys([*self.sensors, *scene.sensor_names]))
        priors = {
            name: scene.prior_of(name)._replace(
                offset=self.offsets.get(name),
                # What a coarse sensor misses of a patch is its footprint's part.
                discrepancy=0.0
                if scene.prior_of(name).footprint
                else self.discrepancies.get(name, 0.0),
                scatter=self._scatter(name),
            )
            for name in names
        }
        added = np.array([priors[name].added_variance for name in scene.sensor_names])
        return replace(
            scene.renumbered(names),
            values=scene.values - self.offsets_of(scene, time),
            error_variance=scene.error_variance + added[scene.sensors],
            sensor_priors=priors,
        )
