"""The paper's layout: J equal subregions a level, knots spread over each, all of them inherited."""

from dataclasses import replace

import numpy as np

from mra_cli.arrays import Floats, Integers
from mra_cli.data.geometry import Geometry
from mra_cli.data.sites import Sites
from mra_cli.errors import ConfigError
from mra_cli.solvers.block.tree import Tree
from mra_cli.solvers.interface import Approximation
from mra_cli.solvers.knot_grids import Domain, are_first

MAX_FRONT = 20_000  # rows, which is 3.2 GB for one matrix
_LEAF_POINTS = 128
_LOW_RANK_LEAF_POINTS = 512  # any size is exact, and this keeps the dense blocks small


def plan_regions(
    geometry: Geometry, observations: Sites, targets: Sites, approximation: Approximation
) -> Tree:
    """Partition the observations' box M times. Targets outside it join the nearest region."""
    domain = Domain.around(geometry, observations.coordinates)
    planner = _Planner(domain, observations, targets, approximation)
    listed = np.arange(len(planner.listed))
    planner.add(
        domain,
        0,
        np.empty(0, np.int32),
        np.arange(len(observations)),
        np.arange(len(targets)),
        listed,
    )
    return planner.tree()


class _Planner:
    def __init__(
        self, domain: Domain, observations: Sites, targets: Sites, approximation: Approximation
    ) -> None:
        self.observations = domain.align(observations.coordinates)
        self.targets = domain.align(targets.coordinates)
        self.days = np.union1d(observations.days, [0.0])
        self.remainder = approximation.remainder
        self.parts = approximation.J or (2 if domain.dimensions == 1 else 4)
        self.knots_a_region = approximation.r0 or (self.parts - 1 if domain.dimensions == 1 else 64)
        needed = np.log(max(len(observations) / _LEAF_POINTS, 1)) / np.log(self.parts)
        self.levels = int(np.ceil(needed))
        self.listed = np.empty((0, 3))
        if approximation.listed_knots is not None:
            listed = approximation.listed_knots
            self.listed = np.column_stack([domain.align(listed[:, :2]), listed[:, 2]])
            self.levels = int(listed[:, 2].max())
        if approximation.M is not None:
            self.levels = approximation.M
        self.places: list[Floats] = []
        self.ends: list[int] = []
        self.inherited: list[int] = []
        self.fronts: list[Integers] = []
        self.observed: list[Integers] = []
        self.wanted: list[Integers] = []

    def add(
        self,
        box: Domain,
        level: int,
        front: Integers,
        observed: Integers,
        wanted: Integers,
        listed: Integers,
    ) -> None:
        """Add a region's subtree, given the places of its ancestors' knots and its own rows."""
        if level == self.levels and self.remainder:
            self._add_node(front, len(front), observed, wanted)
            return
        inherited = len(front)
        front = self._with_knots(box, level, front, listed)
        node = self._add_node(front, inherited, observed[:0], wanted[:0])
        if level == self.levels:
            # Given the knots these points are independent, so any grouping of them is exact.
            pieces = max(len(observed), len(wanted)) // _LOW_RANK_LEAF_POINTS + 1
            for rows in zip(
                np.array_split(observed, pieces), np.array_split(wanted, pieces), strict=True
            ):
                self._add_node(front, len(front), *rows)
        else:
            shape = self._split(box)
            members = ((self.observations, observed), (self.targets, wanted), (self.listed, listed))
            cells = [_cell(box, shape, coordinates[rows, :2]) for coordinates, rows in members]
            size = (box.high - box.low) / shape
            for cell in np.union1d(cells[0], cells[1]):
                low = box.low + size * np.array([cell % shape[0], cell // shape[0]])
                inside = [
                    rows[row_cells == cell]
                    for (_, rows), row_cells in zip(members, cells, strict=True)
                ]
                self.add(replace(box, low=low, high=low + size), level + 1, front, *inside)
        self.ends[node] = len(self.ends)

    def _split(self, box: Domain) -> Integers:
        """Return how many parts a box has in x and in y."""
        short = max(n for n in range(1, int(self.parts**0.5) + 1) if self.parts % n == 0)
        width, height = box.sides
        if min(width, height) == 0:
            short = 1
        shape = np.array([self.parts // short, short])
        return shape if width >= height * (1 - 1e-9) else shape[::-1]

    def _with_knots(self, box: Domain, level: int, front: Integers, listed: Integers) -> Integers:
        if len(self.listed):
            fresh = self.listed[listed[self.listed[listed, 2] == level], :2]
        elif box.dimensions == 1:
            # With r0 = J - 1 these are the subregions' boundaries, where the exponential is exact.
            fresh = np.linspace(box.low, box.high, self.knots_a_region + 2)[1:-1]
        else:
            fresh = box.grid(self.knots_a_region)
        older = np.array([self.places[knot] for knot in front]).reshape(-1, 2)
        fresh = fresh[are_first(box.geometry, np.concatenate([older, fresh]))[len(older) :]]
        ids = len(self.places) + np.arange(len(fresh), dtype=np.int32)
        self.places.extend(fresh)
        return np.concatenate([front, ids])

    def _add_node(
        self, front: Integers, inherited: int, observed: Integers, wanted: Integers
    ) -> int:
        size = len(front) * len(self.days) + len(observed)
        if size > MAX_FRONT:
            raise ConfigError(
                f"These knots give a dense matrix of {size:,} rows, and the limit is "
                f"{MAX_FRONT:,}. "
                "Raise approximation.M or J for smaller regions, or lower r0."
            )
        self.inherited.append(inherited)
        self.fronts.append(front)
        self.observed.append(observed)
        self.wanted.append(wanted)
        self.ends.append(len(self.ends) + 1)
        return len(self.ends) - 1

    def tree(self) -> Tree:
        """Return the tree, with every knot repeated on each day."""
        days = len(self.days)
        places = np.array(self.places).reshape(-1, 2)
        ids = np.concatenate(self.fronts)[:, None] * days + np.arange(days)
        return Tree(
            ends=np.array(self.ends),
            inherited=np.array(self.inherited) * days,
            knot_starts=_starts(self.fronts) * days,
            knot_ids=ids.ravel().astype(np.int32),
            is_in_family=np.ones(ids.size, bool),
            knots=Sites(np.repeat(places, days, axis=0), np.tile(self.days, len(places))),
            observation_starts=_starts(self.observed),
            observation_order=np.concatenate(self.observed),
            target_starts=_starts(self.wanted),
            target_order=np.concatenate(self.wanted),
            remainder=self.remainder,
        )


def _cell(box: Domain, shape: Integers, coordinates: Floats) -> Integers:
    extent = np.where(box.high > box.low, box.high - box.low, 1.0)
    index = np.clip((coordinates - box.low) / extent * shape, 0, shape - 1).astype(int)
    return index[:, 1] * shape[0] + index[:, 0]


def _starts(pieces: list[Integers]) -> Integers:
    return np.cumsum([0, *map(len, pieces)])
