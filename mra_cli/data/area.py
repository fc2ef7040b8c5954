"""A named polygon, and how much of it each cell of a grid holds."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from mra_cli.arrays import Booleans, Floats, Integers
from mra_cli.data.geometry import KM_PER_DEGREE, Geometry
from mra_cli.data.grid import Grid, Region

_EDGE_DEGREES = 0.05  # an edge is straight in degrees, and so curved on a projected grid

CellTest = Callable[[Integers], Booleans]


class Area(NamedTuple):
    """Longitudes may run on past the date line."""

    name: str
    outline: Any
    is_in_degrees: bool = True


def overlap(grid: Grid, area: Area, is_filled: CellTest) -> tuple[Integers, Floats]:
    """Return the filled cells that an area touches, and how much it shares with each."""
    if not grid.projection:
        return _overlap_on_axes(grid, is_filled, area.outline)
    outline = area.outline
    if area.is_in_degrees and not outline.is_empty:
        projected = _projected(outline, grid)
        outline = outline if projected.is_empty and _spans_cells(outline, grid) else projected
    cells, shares = _overlap_on_axes(grid, is_filled, outline)
    return cells, shares * _ground_areas(grid, cells)


def _spans_cells(outline: shapely.Geometry, grid: Grid) -> bool:
    """Say whether it could be in the grid's own units. Degrees taken for metres are a mere dot."""
    west, south, east, north = outline.bounds
    return bool((np.array([east - west, north - south]) > grid.steps()).any())


def cell_areas(grid: Grid, cells: Integers) -> Floats:
    """Return numbers in proportion to some cells' areas."""
    widths, heights = (np.abs(np.diff(edges)) for edges in grid.edges())
    rows, columns = np.divmod(cells, len(grid.x))
    areas = heights[rows] * widths[columns]
    if grid.projection:
        return np.nan_to_num(areas * _ground_areas(grid, cells))
    return areas * np.cos(np.radians(grid.y.values[rows])) if grid.surface == "sphere" else areas


def _ground_areas(grid: Grid, cells: Integers) -> Floats:
    """Return how much of the Earth a unit of a projected grid's area covers, up to a factor."""
    on_earth, (width, height) = replace(grid, surface="sphere"), grid.steps()
    here, east, north = (
        Geometry("sphere").embed(on_earth.from_axes(grid.on_axes(cells) + step))
        for step in ((0, 0), (width / 100, 0), (0, height / 100))
    )
    return np.linalg.norm(np.cross(east - here, north - here), axis=1)


def _projected(outline: shapely.Geometry, grid: Grid) -> shapely.Geometry:
    """Return an outline in degrees on a grid's axes, without what lies far off the grid."""
    grid = replace(grid, surface="sphere")
    west, east, south, north = Region.around(grid.outline(), "sphere")
    margin = (2 + max(grid.shape) / 50) * grid.cell_km() / KM_PER_DEGREE
    wide = margin / max(np.cos(np.radians(max(-south, north))), 0.01)
    turns = [360 * turn for turn in range(-2, 3)]
    boxes = [
        shapely.box(west - wide + t, south - margin, east + wide + t, north + margin) for t in turns
    ]
    near = shapely.segmentize(outline.intersection(shapely.union_all(boxes)), _EDGE_DEGREES)
    found = []
    for polygon in shapely.get_parts(shapely.get_parts(near)):
        rings = [grid.to_axes(shapely.get_coordinates(ring)) for ring in shapely.get_rings(polygon)]
        rings = [
            ring[np.abs(ring).max(axis=1) < 1e29] for ring in rings
        ]  # less the Earth's far side
        if rings and len(rings[0]) > 3:
            found.append(shapely.Polygon(rings[0], [ring for ring in rings[1:] if len(ring) > 3]))
    return shapely.union_all(shapely.make_valid(found))


def _overlap_on_axes(
    grid: Grid, is_filled: CellTest, outline: shapely.Geometry
) -> tuple[Integers, Floats]:
    is_sphere = grid.axes_surface == "sphere"
    x_edges, y_edges = grid.edges()
    west, south, east, north = outline.bounds
    shapely.prepare(outline)
    bottoms, tops = _sides(np.clip(y_edges, -90, 90) if is_sphere else y_edges)
    rows = np.flatnonzero((tops > south) & (bottoms < north))
    widths = np.cos(np.radians((bottoms + tops) / 2)) if is_sphere else np.ones(len(tops))
    found_cells, found_shares = [np.empty(0, int)], [np.empty(0)]
    for turn in (-720, -360, 0, 360, 720) if is_sphere else (0,):
        lefts, rights = _sides(x_edges + turn)
        near = np.flatnonzero((rights > west) & (lefts < east))
        for row in rows if len(near) else ():
            columns = near[is_filled(row * len(grid.x) + near)]
            boxes = shapely.box(lefts[columns], bottoms[row], rights[columns], tops[row])
            shares = _shared_areas(outline, boxes)
            found_cells.append(row * len(grid.x) + columns[shares > 0])
            found_shares.append(shares[shares > 0] * widths[row])
    return np.concatenate(found_cells), np.concatenate(found_shares)


def _sides(edges: Floats) -> tuple[Floats, Floats]:
    """Return each cell's lower and upper edge, whichever way the axis runs."""
    return np.minimum(edges[:-1], edges[1:]), np.maximum(edges[:-1], edges[1:])


def _shared_areas(outline: shapely.Geometry, boxes: NDArray[np.object_]) -> Floats:
    """Intersections are slow, so only the boxes on the outline get one."""
    shares = shapely.area(boxes) * shapely.intersects(outline, boxes)
    is_cut = (shares > 0) & ~shapely.covers(outline, boxes)
    shares[is_cut] = shapely.area(shapely.intersection(boxes[is_cut], outline))
    return shares
