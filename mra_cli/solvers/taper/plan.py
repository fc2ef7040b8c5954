"""What depends on geometry alone: tiles of points, the knots near each, and sparsity patterns."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from mra_cli.arrays import Floats, Integers
from mra_cli.data.sites import Sites
from mra_cli.errors import ConfigError
from mra_cli.lazy import lazy
from mra_cli.solvers.covariance import POSITION
from mra_cli.solvers.interface import Problem
from mra_cli.solvers.linalg.sparse.cholesky import Analysis
from mra_cli.solvers.linalg.sparse.pattern import Pattern
from mra_cli.solvers.taper.levels import Level

MAX_ENTRIES = 500_000_000  # 4 GB for each matrix on the pattern
# Large enough for BLAS to be efficient, and small enough that points share most knots.
_TILE_POINTS, _TILE_KNOTS = 256, 1200


class Tile(NamedTuple):
    """Neighbouring points, which share most of their knots."""

    rows: Integers
    near: list[Integers]  # by level, the knots whose taper reaches one of the points


class Resolution:
    """One level's knots, numbered tile by tile from `first`."""

    def __init__(self, level: Level, first: int, next_range: float, problem: Problem) -> None:
        points = problem.points(Sites.at(level.knots))
        groups = _halved(np.arange(len(points)), points[:, POSITION], _TILE_POINTS // 2)
        order = np.concatenate(groups)
        self.points, self.first, self.taper_range = points[order], first, level.taper_range
        self.rows = None if level.rows is None else level.rows[order]
        self.groups = np.split(np.arange(len(order)), np.cumsum(list(map(len, groups)))[:-1])
        self.tree = KDTree(self.points[:, POSITION])
        # The prior recursion needs inverse(Lambda_k) out to 2 d_k + d_(k+1).
        self.inverse_radius = 2 * level.taper_range + next_range

    def __len__(self) -> int:
        return len(self.points)

    def within(self, positions: Floats, distance: float) -> tuple[Integers, Floats]:
        """Return the knots near any of these positions, and which is near which."""
        centre = (positions.min(axis=0) + positions.max(axis=0)) / 2
        radius = np.linalg.norm(positions - centre, axis=1).max() + distance
        candidates = np.array(
            self.tree.query_ball_point(centre, radius, return_sorted=True), np.int64
        )
        is_near = cdist(positions, self.tree.data[candidates], "sqeuclidean") < distance**2
        kept = is_near.any(axis=0)
        return candidates[kept], is_near[:, kept]

    @lazy
    def prior(self) -> Analysis:
        """The pattern of Lambda_k, widened with explicit zeros to the entries of its inverse."""
        blocks = []
        for rows in self.groups:
            near, is_near = self.within(self.tree.data[rows], self.inverse_radius)
            blocks.append((near, is_near & (near <= rows[:, None])))
        return Analysis(
            _stacked(blocks), self.tree.data, np.full(len(self), self.inverse_radius / 2)
        )


class Plan:
    """Knots are numbered level by level. Two meet if some place lies within the taper of both."""

    def __init__(self, levels: list[Level], problem: Problem) -> None:
        self.resolutions: list[Resolution] = []
        # An empty level still tapers the remainder, so it keeps its place.
        for level, following in zip(levels, [*levels[1:], None], strict=True):
            first = sum(map(len, self.resolutions))
            self.resolutions.append(
                Resolution(level, first, following.taper_range if following else 0, problem)
            )
        self.knots = np.concatenate([resolution.points for resolution in self.resolutions])
        self._refuse_if_dense()
        self.knot_tiles: list[list[tuple[Tile, list[Integers]]]] = []
        blocks = []
        for number, resolution in enumerate(self.resolutions):
            self.knot_tiles.append([])
            for rows in resolution.groups if len(resolution) else ():
                positions, coarser = resolution.tree.data[rows], self.resolutions[: number + 1]
                met = [
                    other.within(positions, resolution.taper_range + other.taper_range)
                    for other in coarser
                ]
                columns = np.concatenate(
                    [other.first + near for other, (near, _) in zip(coarser, met, strict=True)]
                )
                blocks.append(
                    (
                        columns,
                        np.hstack([is_near for _, is_near in met])
                        & (columns <= resolution.first + rows[:, None]),
                    )
                )
                tile = Tile(
                    rows, [other.within(positions, other.taper_range)[0] for other in coarser]
                )
                self.knot_tiles[-1].append((tile, [near for near, _ in met]))
        self.meetings = _stacked(blocks)

    def _refuse_if_dense(self) -> None:
        entries = 0.0
        for resolution in filter(len, self.resolutions):
            probes = resolution.tree.data[:: len(resolution) // 50 + 1]
            entries += (
                len(resolution)
                * resolution.tree.query_ball_point(
                    probes, resolution.inverse_radius, return_length=True
                ).mean()
            )
        if entries > MAX_ENTRIES:
            raise ConfigError(
                f"These tapers couple about {entries:,.0f} pairs of knots, and the limit is "
                f"{MAX_ENTRIES:,}. "
                "Lower approximation.d0 or accuracy, crop with input.region, or use variant: block."
            )

    @lazy
    def posterior(self) -> Analysis:
        """The posterior precision holds every pair that meets, observed there or not."""
        radii = np.concatenate(
            [np.full(len(resolution), resolution.taper_range) for resolution in self.resolutions]
        )
        return Analysis(self.meetings, self.knots[:, POSITION], radii)

    @property
    def is_tied(self) -> bool:
        """Whether the knots are the observations, so that there is no posterior to factor."""
        return self.resolutions[0].rows is not None

    def analyse(self) -> list[Analysis]:
        """Make every symbolic analysis now, rather than in the first likelihood."""
        return [resolution.prior for resolution in self.resolutions if len(resolution)] + (
            [] if self.is_tied else [self.posterior]
        )

    def ids(self, tile: Tile) -> Integers:
        """Return the numbers of a tile's knots."""
        return np.concatenate(
            [
                resolution.first + near
                for resolution, near in zip(self.resolutions, tile.near, strict=False)
            ]
        )

    def tiles(self, points: Floats) -> list[Tile]:
        """Group any points, more finely where they are sparse beside the knots."""
        positions, tiles = points[:, POSITION], []
        pending = _halved(np.arange(len(points)), positions, _TILE_POINTS) if len(points) else []
        while pending:
            rows = pending.pop()
            near = [
                resolution.within(positions[rows], resolution.taper_range)[0]
                for resolution in self.resolutions
            ]
            if sum(map(len, near)) > _TILE_KNOTS and len(rows) > 32:
                pending += _halved(rows, positions, len(rows) - 1)
            else:
                tiles.append(Tile(rows, near))
        return tiles


def _halved(rows: Integers, positions: Floats, most: int) -> list[Integers]:
    if len(rows) <= most:
        return [rows]
    along = positions[rows, np.argmax(np.ptp(positions[rows], axis=0))]
    halves = np.array_split(rows[np.argsort(along, kind="stable")], 2)
    return [group for half in halves for group in _halved(half, positions, most)]


def _stacked(blocks: list[tuple[Integers, Floats]]) -> Pattern:
    """Return the pattern of consecutive blocks of rows, each given as columns and marks."""
    counts = np.concatenate([[0], *(marks.sum(axis=1) for _, marks in blocks)])
    columns = [
        block_columns.astype(np.int32)[np.nonzero(marks)[1]] for block_columns, marks in blocks
    ]
    return Pattern(np.cumsum(counts), np.concatenate(columns))
