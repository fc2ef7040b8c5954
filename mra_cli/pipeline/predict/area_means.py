"""Means over polygons, weighted by the area that each shares with each cell."""

import logging
from dataclasses import replace

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.sparse import csr_array

from mra_cli.arrays import Floats, Integers
from mra_cli.data.grid import Grid, Region
from mra_cli.errors import TooLittleDataError
from mra_cli.model.geometry import KM_PER_DEGREE, Geometry
from mra_cli.pipeline.predict.canvas import Canvas
from mra_cli.pipeline.predict.predictor import Predictor
from mra_cli.readers.text.areas import Area

log = logging.getLogger(__name__)

_EDGE_DEGREES = 0.05  # an edge is straight in degrees, and so curved on a projected grid


def area_moments(predictor: Predictor, canvas: Canvas, areas: list[Area]) -> tuple[Floats, Floats]:
    """Return the areas' means and their covariance, with NaN for those that hold no cell."""
    overlaps = [_overlap(canvas, area) for area in areas]
    is_empty = np.array([not len(cells) for cells, _ in overlaps])
    if is_empty.all():
        raise TooLittleDataError(
            "No area holds a cell that is filled. Check that longitude comes first, and input.mask."
        )
    for index in np.flatnonzero(is_empty):
        log.warning(
            "The area %r holds no cell that is filled, so its row is empty.", areas[index].name
        )
    cells, columns = np.unique(
        np.concatenate([cells for cells, _ in overlaps]), return_inverse=True
    )
    rows = np.repeat(np.arange(len(areas)), [len(shares) for _, shares in overlaps])
    shares = np.concatenate([shares / max(shares.sum(), 1e-300) for _, shares in overlaps])
    weights = csr_array((shares, (rows, columns)), shape=(len(areas), len(cells)))
    prediction = predictor.predict(canvas.grid.centres(cells))
    field = prediction.field
    if field.is_log:
        # The mean of the values, not of their logarithms. Its covariance is to first order.
        values = np.clip(np.exp(field.location + field.scale**2 / 2), *field.bounds)
        means, weights = weights @ values, csr_array(weights.multiply(values))
    else:
        means = weights @ field.centre()
    assert prediction.joint is not None
    covariance = prediction.joint.covariance_of(weights)
    means[is_empty] = covariance[is_empty] = covariance[:, is_empty] = np.nan
    return means, covariance


def _overlap(canvas: Canvas, area: Area) -> tuple[Integers, Floats]:
    """Return the filled cells that an area touches, and how much it shares with each."""
    grid = canvas.grid
    if not grid.projection:
        return _overlap_on_axes(canvas, area.outline)
    cells, shares = np.empty(0, int), np.empty(0)
    if area.is_in_degrees and not area.outline.is_empty:
        cells, shares = _overlap_on_axes(canvas, _projected(area.outline, grid))
    if not len(cells):  # it cannot be in degrees
        cells, shares = _overlap_on_axes(canvas, area.outline)
    on_earth, (width, height) = replace(grid, surface="sphere"), grid.steps()
    here, east, north = (
        Geometry("sphere").embed(on_earth.from_axes(grid.on_axes(cells) + step))
        for step in ((0, 0), (width / 100, 0), (0, height / 100))
    )
    return cells, shares * np.linalg.norm(np.cross(east - here, north - here), axis=1)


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
        rings = [grid.to_axes(shapely.get_coordinates(own)) for own in shapely.get_rings(polygon)]
        rings = [own[np.abs(own).max(axis=1) < 1e29] for own in rings]  # less the Earth's far side
        if rings and len(rings[0]) > 3:
            found.append(shapely.Polygon(rings[0], [own for own in rings[1:] if len(own) > 3]))
    return shapely.union_all(shapely.make_valid(found))


def _overlap_on_axes(canvas: Canvas, outline: shapely.Geometry) -> tuple[Integers, Floats]:
    grid, is_sphere = canvas.grid, canvas.grid.axes_surface == "sphere"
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
            columns = near[canvas.holds(row * len(grid.x) + near)]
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
