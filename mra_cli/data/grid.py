"""Rectangular grids, and regions of them."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from mra_cli.arrays import Booleans, Floats, Integers
from mra_cli.data.geometry import Geometry, Surface, east_of, longitude_span, wrap_from
from mra_cli.data.projection import Projection
from mra_cli.data.spacing import closing_stride
from mra_cli.lazy import lazy

_EDGE = 2e-5  # degrees: single precision must not move a centre off a region's edge
_PROBES = 300  # along each side of a region or a grid, to find where the two meet


class Region(NamedTuple):
    """On the sphere, a west greater than the east crosses the date line."""

    west: float
    east: float
    south: float
    north: float

    @classmethod
    def around(cls, coordinates: Floats, surface: Surface) -> "Region":
        """Return the least region that holds these points. Its east may lie past 180."""
        x, y = coordinates.T
        west, east = longitude_span(x) if surface == "sphere" else (x.min(), x.max())
        return cls(west, east, y.min(), y.max())

    def holds_x(self, x: Floats, surface: Surface) -> Booleans:
        """Mark the longitudes, or the x, that lie inside."""
        if surface != "sphere":
            return (x >= self.west) & (x <= self.east)
        width = self.east - self.west if self.east >= self.west else (self.east - self.west) % 360
        return (x - self.west + _EDGE) % 360 <= width + 2 * _EDGE

    def holds_y(self, y: Floats, surface: Surface) -> Booleans:
        """Mark the latitudes, or the y, that lie inside."""
        edge = {"sphere": _EDGE, "plane": 0.0, "line": np.inf}[surface]
        return (y >= self.south - edge) & (y <= self.north + edge)

    def holds(self, coordinates: Floats, surface: Surface) -> Booleans:
        """Mark the points that lie inside."""
        return self.holds_x(coordinates[:, 0], surface) & self.holds_y(coordinates[:, 1], surface)


def extreme_points(x: Floats, y: Floats, surface: Surface) -> Floats:
    """Return a few points with the same extent, also once they are joined to others."""
    x = np.sort(x)
    # Keep both sides of every jump, since the widest decides where the longitudes begin.
    jumps = np.flatnonzero(np.diff(np.floor(x * 4))) if surface == "sphere" else np.empty(0, int)
    x = x[np.concatenate([[0, -1], jumps, jumps + 1])]
    return np.column_stack([x, np.resize([y.min(), y.max()], len(x))])


@dataclass(frozen=True)
class Axis:
    """The centres of a grid's cells in one direction, in the file's order and precision."""

    name: str
    values: Floats
    units: str = ""

    def __len__(self) -> int:
        return len(self.values)


@dataclass(frozen=True)
class Grid:
    """Rows along y and columns along x. A line has one row, at y = 0.

    Places are given and returned in the coordinates of the `surface`. So a projected grid on the
    sphere speaks longitude and latitude, and only its axes are in x and y.
    """

    surface: Surface
    x: Axis
    y: Axis
    projection: Projection | None = None
    # Of a plane with no known projection: its CF grid mapping, and its cells' places on the Earth.
    mapping: dict[str, Any] = field(default_factory=dict)
    geographic: tuple[Floats, Floats] | None = None

    @classmethod
    def of(cls, surface: Surface, x: Floats, y: Floats, units: str = "") -> "Grid":
        """Return a grid with the usual names for its axes."""
        names = ("lon", "lat") if surface == "sphere" else ("x", "y")
        return cls(surface, Axis(names[0], x, units), Axis(names[1], y, units))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.y), len(self.x)

    @property
    def axes_surface(self) -> Surface:
        """The surface on which the axes are coordinates."""
        return "plane" if self.projection else self.surface

    @lazy
    def closes(self) -> bool:
        """Whether the columns go once round the globe."""
        return self.axes_surface == "sphere" and bool(abs(np.ptp(self.edges()[0]) - 360) < 0.01)

    def on_axes(self, cells: Integers) -> Floats:
        """Return the x and y of cells, which are numbered along the rows."""
        result = np.empty((len(cells), 2))
        result[:, 0] = self.x.values[cells % len(self.x)]
        result[:, 1] = self.y.values[cells // len(self.x)]
        return result

    def from_axes(self, places: Floats) -> Floats:
        """Return the coordinates of rows of x and y."""
        if self.projection and self.surface == "sphere":
            return self.projection.to_earth(places)
        return places

    def to_axes(self, coordinates: Floats) -> Floats:
        """Return the x and y of places."""
        if self.projection and self.surface == "sphere":
            places = np.clip(self.projection.to_grid(coordinates), -1e30, 1e30)
            if self.projection.crs.is_geographic:  # a rotated pole's longitudes go round too
                places[:, 0] = wrap_from(places[:, 0], float(np.mean(self.x.values)) - 180)
            elif turn := self.projection.turn:
                west = float(np.mean(self.x.values)) - turn / 2
                places[:, 0] = (places[:, 0] - west) % turn + west
            return places
        return coordinates

    def centres(self, cells: Integers) -> Floats:
        """Return the coordinates of cells."""
        return self.from_axes(self.on_axes(cells))

    def is_on_earth(self, cells: Integers) -> Booleans:
        """Mark the cells that do not lie in space, as a projected grid's corners may."""
        if self.projection is None or self.projection.crs.is_geographic:
            return np.ones(len(cells), bool)
        return self.projection.is_on_earth(self.on_axes(cells), max(self.steps()) / 10)

    def on_earth(self, cells: Integers) -> Floats | None:
        """Return the longitudes and latitudes of cells, if they are known. NaN lies in space."""
        if self.projection:
            places, is_on = np.full((len(cells), 2), np.nan), self.is_on_earth(cells)
            places[is_on] = self.projection.to_earth(self.on_axes(cells[is_on]))
            return places
        if self.geographic:
            return np.column_stack([part.ravel()[cells] for part in self.geographic])
        return self.on_axes(cells) if self.surface == "sphere" else None

    def sample(self, size: int) -> Integers:
        """Return about so many cells, spread evenly out to the edges."""
        rows, columns = (
            np.unique(np.linspace(0, length - 1, int(np.sqrt(size))).round().astype(int))
            for length in self.shape
        )
        return (rows[:, None] * len(self.x) + columns).ravel()

    def outline(self) -> Floats:
        """Return places that reach as far on the Earth as a projected grid does."""
        grid, cells = replace(self, surface="sphere"), self.sample(_PROBES**2)
        poles = np.array([[0.0, -90], [0, 90]])
        ring = np.arange(-179.95, 180, 0.1)  # a pole has every longitude
        around = [
            np.column_stack([ring, 0 * ring + 0.9999 * y])
            for _, y in poles[grid.locate(poles) >= 0]
        ]
        return np.concatenate([grid.centres(cells[self.is_on_earth(cells)]), *around])

    def cell_km(self) -> float:
        """Return the usual width of a projected grid's cells."""
        assert self.projection
        places, sphere = self.on_axes(self.sample(100)), Geometry("sphere")
        here, beside = (
            sphere.embed(self.projection.to_earth(places + step)) for step in (0, self.steps())
        )
        return float(np.median(np.linalg.norm(here - beside, axis=1)) / np.sqrt(2)) or 1.0

    def continuous_x(self) -> Floats:
        """Return x without any jump at the date line."""
        x = self.x.values.astype(float)
        jumps = self.axes_surface == "sphere" and (np.abs(np.diff(x)) > 180).any()
        return np.unwrap(x, period=360) if jumps else x

    def edges(self) -> tuple[Floats, Floats]:
        """Return the cells' edges in x and in y, in the axes' order."""
        return self._edges

    @lazy
    def _edges(self) -> tuple[Floats, Floats]:
        edges = _edges(self.continuous_x()), _edges(self.y.values.astype(float))
        for axis in edges:
            axis.flags.writeable = False
        return edges

    def steps(self) -> tuple[float, float]:
        """Return the mean width and height of a cell."""
        width, height = (float(np.abs(np.diff(edges)).mean()) for edges in self.edges())
        return width, height

    def locate(self, coordinates: Floats) -> Integers:
        """Return the cell that holds each point, or -1."""
        x_edges, y_edges = self.edges()
        x, y = self.to_axes(coordinates).T
        if self.axes_surface == "sphere":
            x = wrap_from(x, x_edges.min())
        column, row = _bin(x_edges, x), _bin(y_edges, y)
        return np.where((column < 0) | (row < 0), -1, row * len(self.x) + column)

    def cell_means(self, coordinates: Floats, values: Floats) -> tuple[Integers, Floats]:
        """Return the cells that hold any of some points, in ascending order, and their means."""
        located = self.locate(coordinates)
        if len(located) and located[0] >= 0 and (located[1:] > located[:-1]).all():
            return located, values.astype(float)  # as a map on this very grid is
        if len(located) > len(self.x) * len(self.y) / 8:  # then counting is quicker than sorting
            counts = np.bincount(located + 1)[1:]
            cells = np.flatnonzero(counts)
            return cells, np.bincount(located + 1, values)[1:][cells] / counts[cells]
        cells, rows = np.unique(located[located >= 0], return_inverse=True)
        return cells, np.bincount(rows, values[located >= 0]) / np.bincount(rows)

    def nearest(self, coordinates: Floats) -> Integers:
        """Return the cell that holds each point, or one on the edge for a point just outside."""
        (x_edges, y_edges), (x, y) = self.edges(), self.to_axes(coordinates).T
        if self.axes_surface == "sphere":
            x = wrap_from(x, (x_edges[0] + x_edges[-1]) / 2 - 180)
        column, row = (
            _bin(edges, np.clip(positions, edges.min(), edges.max()))
            for edges, positions in ((x_edges, x), (y_edges, y))
        )
        return row * len(self.x) + column

    def readings_of(self, region: Region) -> tuple[bool, bool]:
        """Say whether a region holds cells of a projected grid in its own units, and in degrees."""
        counts = region.holds_x(self.x.values, "plane"), region.holds_y(self.y.values, "plane")
        return all(is_inside.sum() > 1 for is_inside in counts), len(
            self._cells_in_degrees(region)
        ) > 0

    def _cells_in_degrees(self, region: Region) -> Integers:
        """Return enough of a projected grid's cells to show how far a region reaches."""
        west, east, south, north = region
        if max(abs(west), abs(east)) > 720 or max(-south, north) > 90:
            return np.empty(0, int)
        spans = (west, east_of(west, east)), (south, north)
        mesh = np.meshgrid(*(np.linspace(*span, _PROBES) for span in spans))
        located = replace(self, surface="sphere").locate(np.reshape(mesh, (2, -1)).T)
        cells = self.sample(_PROBES**2)
        places = self.on_earth(cells)
        assert places is not None
        return np.append(located[located >= 0], cells[region.holds(places, "sphere")])

    def is_in_degrees(self, region: Region) -> bool:
        """Say how a projected grid takes a region. If both readings fit, it is in its own units."""
        if not self.projection:
            return False
        as_own, on_earth = self.readings_of(region)
        return on_earth and (self.projection.prefers_degrees or not as_own)

    def inside(self, region: Region) -> Callable[[Floats], Booleans]:
        """Return a test of whether places lie in a region, as this grid takes it."""
        projection = self.projection
        if projection and self.is_in_degrees(region):
            if self.surface == "sphere":
                return lambda places: region.holds(places, "sphere")
            return lambda places: region.holds(projection.to_earth(places), "sphere")
        if projection and self.surface == "sphere":
            # There and back, a centre must not slip off the region's edge.
            slack = np.repeat(self.steps(), 2) * [-1e-3, 1e-3, -1e-3, 1e-3]
            region = Region(*(slack + region))
        return lambda places: region.holds(self.to_axes(places), self.axes_surface)

    def rows_and_columns(self, region: Region | None) -> tuple[Integers, Integers]:
        """Return those that a region reaches, the columns running on across the grid's own seam."""
        if region is None:
            return np.arange(len(self.y)), np.arange(len(self.x))
        if self.is_in_degrees(region):
            reached = np.divmod(self._cells_in_degrees(region), len(self.x))
            rows, columns = (
                np.arange(
                    max(indices.min() - size // _PROBES, 0),
                    min(indices.max() + size // _PROBES + 1, size),
                )
                for indices, size in zip(reached, self.shape, strict=True)
            )
            return rows, columns
        rows = np.flatnonzero(region.holds_y(self.y.values.astype(float), self.axes_surface))
        x = self.continuous_x()
        columns = np.flatnonzero(region.holds_x(x, self.axes_surface))
        breaks = np.flatnonzero(np.diff(columns) > 1)
        if len(breaks) == 1 and self.axes_surface == "sphere":
            columns = np.roll(columns, -breaks[0] - 1)
            if abs(abs(x[-1] - x[0]) - 360) < 1e-4:  # both -180 and 180
                columns = columns[columns != 0]
        return rows, columns

    def crop(self, rows: Integers, columns: Integers) -> "Grid":
        """Return a part of the grid."""
        x = self.x.values[columns]
        if (np.diff(columns) < 0).any():
            x = np.unwrap(x.astype(float), period=360)
            x -= 360 * (x.max() > 360)
        part = np.ix_(rows, columns)
        geographic = self.geographic and (self.geographic[0][part], self.geographic[1][part])
        y = replace(self.y, values=self.y.values[rows])
        return replace(self, x=replace(self.x, values=x), y=y, geographic=geographic)

    @lazy
    def directions(self) -> tuple[int, int]:
        """1 if the rows ascend and -1 if they descend, and the same of the columns."""
        down, across = (1 if axis[-1] >= axis[0] else -1 for axis in self.edges()[::-1])
        return down, across

    def ascending(self) -> "Grid":
        """Return the same cells in one order, so that no result depends on how a file was saved."""
        if self.directions == (1, 1):
            return self
        down, across = self.directions
        x, y = self.x.values[::across].copy(), self.y.values[::down].copy()
        part, places = np.s_[::down, ::across], self.geographic
        return replace(
            self,
            x=replace(self.x, values=x),
            y=replace(self.y, values=y),
            geographic=places and (places[0][part], places[1][part]),
        )

    def thinned(self, most_cells: float) -> "Grid":
        """Return every few rows and columns, if there are more cells than this."""
        stride = int(np.ceil(np.sqrt(np.prod(self.shape) / most_cells)))
        stride = closing_stride(stride, len(self.x)) if self.closes else stride
        return self.crop(*(np.arange(min(stride // 2, n - 1), n, stride) for n in self.shape))

    @property
    def description(self) -> str:
        """Its size and its outermost centres, in words."""
        (x0, x1), (y0, y1) = (np.sort(axis.values[[0, -1]]) for axis in (self.x, self.y))
        return (
            f"{len(self.y)} by {len(self.x)} cells, from {x0:.6g}, {y0:.6g} to {x1:.6g}, {y1:.6g}"
        )

    def digest(self) -> str:
        """Return a short name that only grids with these very axes share."""
        axes = self.x.values.tobytes() + b"|" + self.y.values.tobytes()
        axes += self.projection.wkt.encode() if self.projection else b""
        return hashlib.sha256(axes).hexdigest()[:16]

    def matches(self, other: "Grid") -> bool:
        """Say whether two grids have the same cells in the same order."""
        is_alike = (
            self.projection.is_same(other.projection) if self.projection else not other.projection
        )
        return (
            is_alike
            and self.shape == other.shape
            and all(
                np.allclose(mine.values, theirs.values, rtol=1e-6, atol=1e-9)
                for mine, theirs in ((self.x, other.x), (self.y, other.y))
            )
        )


def cells_within(
    cells: Integers, width: int, rows: Integers, columns: Integers
) -> tuple[Integers, Integers]:
    """Find which of a grid's ascending cells lie in a part of it, and number them in that part.

    The part is a run of rows and a run of columns, which may go on across the grid's seam.
    """
    runs = np.split(np.arange(len(columns)), np.flatnonzero(np.diff(columns) < 0) + 1)
    offsets, lengths = np.array([[run[0], len(run)] for run in runs]).T
    firsts = rows[:, None] * width + columns[offsets]
    starts, stops = (
        np.searchsorted(cells, ends.ravel().astype(cells.dtype))
        for ends in (firsts, firsts + lengths)
    )
    counts = stops - starts
    found = np.repeat(stops - np.cumsum(counts), counts) + np.arange(counts.sum())
    shifts = np.arange(len(rows))[:, None] * len(columns) + offsets - firsts
    return found, (np.asarray(cells[found]) + np.repeat(shifts.ravel(), counts)).astype(np.int32)


def _edges(centres: Floats) -> Floats:
    if len(centres) == 1:
        return centres + np.array([-1e-4, 1e-4])
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])


def _bin(edges: Floats, values: Floats) -> Integers:
    sign = 1 if edges[-1] > edges[0] else -1
    index = np.searchsorted(sign * edges, sign * values, side="right") - 1
    index[values == edges[-1]] -= 1
    return np.where(index < len(edges) - 1, index, -1)
