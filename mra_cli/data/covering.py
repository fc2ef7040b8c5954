"""A grid that covers some granules: the one that they share, or a regular one."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import chain

import numpy as np
from scipy.spatial import KDTree

from mra_cli import limits
from mra_cli.arrays import Floats
from mra_cli.data.geometry import KM_PER_DEGREE, Surface, east_of
from mra_cli.data.granule import Footprint, Pixels
from mra_cli.data.grid import Grid, Region, extreme_points
from mra_cli.data.spacing import closing_stride, even_spacing, lattice_steps, neighbour_spacing

_ROUND_STEPS = np.array([1, 1.25, 2, 2.5, 4, 5, 8, 10])
FINEST_CELLS = 40_000_000  # the globe at 4 km, of which one image takes 160 MB


def grid_over(
    parts: Iterable[Pixels],
    surface: Surface,
    region: Region | None = None,
    resolution: float | None = None,
    coarsening: float = 1.0,
    is_whole: bool = False,
    most_cells: float = np.inf,
) -> Grid:
    """Return the grid that granules share, or else a regular one over them all.

    That is in their projection if they share one, and the resolution is then in its units.
    """
    first = next(rest := iter(parts))
    parts = chain([first], rest)
    if first.grid and (projection := first.grid.projection):
        parts = list(parts)
        if all(part.grid and projection.is_same(part.grid.projection) for part in parts):
            flat = (replace(part, grid=part.grid and _flat(part.grid)) for part in parts)
            grid = grid_over(flat, "plane", None, resolution, most_cells=most_cells)
            return replace(grid, surface=surface, projection=projection)
    first_grid: Grid | None = None
    is_shared, is_lattice, is_pass, corners, steps = True, True, True, [], []
    for pixels in map(as_swath, parts):
        first_grid = first_grid or pixels.grid
        is_shared &= (
            first_grid is not None and pixels.grid is not None and pixels.grid.matches(first_grid)
        )
        is_pass &= pixels.is_pass
        corners.append(_extreme_points(pixels, surface))
        exact = _lattice_steps(pixels)
        is_lattice &= exact is not None
        steps.append(exact or _resolving_steps(pixels, surface, corners[-1], coarsening))
    box = Region.around(np.concatenate(corners), surface)
    if first_grid is not None and is_shared and resolution is None:
        is_cropped = is_pass and not region and not is_whole
        shared = first_grid.crop(*first_grid.rows_and_columns(box)) if is_cropped else first_grid
        if np.prod(shared.shape) <= most_cells:
            return within_limit(shared)
    step = np.array((resolution, resolution) if resolution else np.min(steps, axis=0))
    centre = (box.west, box.south) if is_lattice and resolution is None else None
    units = first_grid.x.units if first_grid and surface != "sphere" else ""
    box = region if region and first_grid is None else box
    sides = np.array([east_of(box.west, box.east) - box.west, box.north - box.south])
    stride = max(int(np.ceil(np.sqrt(np.prod(sides / step) / most_cells))), 1)
    is_round = surface == "sphere" and sides[0] + 2 * step[0] > 360
    step = step * (closing_stride(stride, round(360 / step[0])) if is_round else stride)
    grid = regular_grid(surface, box, tuple(step), centre, units)
    return replace(grid, mapping=first_grid.mapping) if first_grid else grid


def _flat(grid: Grid) -> Grid:
    return replace(grid, surface="plane", projection=None)


def within_limit(grid: Grid) -> Grid:
    """Return a grid, unless it has too many cells."""
    refuse_if_large(len(grid.x) * len(grid.y))
    return grid


def refuse_if_large(cells: float) -> None:
    """Stop before a grid of too many cells is made."""
    remedy = "Choose a coarser --resolution, or crop with input.region."
    limits.refuse_over(limits.GRID_CELLS, cells, "cells in the output grid", remedy)


def _extreme_points(pixels: Pixels, surface: Surface) -> Floats:
    """Return a few points with the same extent as a granule."""
    if pixels.footprint is not None:
        x, y = pixels.footprint.coordinates.T.astype(float)
    elif pixels.grid is not None:
        x = pixels.grid.x.values.astype(float)
        y = pixels.grid.y.values.astype(float)
    else:
        x, y = pixels.observations.coordinates.T
    return extreme_points(x, y, surface)


def _lattice_steps(pixels: Pixels) -> tuple[float, float] | None:
    if pixels.grid is not None:
        return pixels.grid.steps()
    if pixels.bin_degrees:
        return pixels.bin_degrees, pixels.bin_degrees
    return None if pixels.footprint else lattice_steps(pixels.observations.coordinates)


def _resolving_steps(
    pixels: Pixels, surface: Surface, points: Floats, coarsening: float
) -> tuple[float, float]:
    """Return round steps in x and y at which a grid resolves a swath or some points."""
    if pixels.footprint is not None:
        spacing = (
            coarsening * pixels.footprint.spacing / (KM_PER_DEGREE if surface == "sphere" else 1)
        )
    else:
        spacing = _point_spacing(pixels.observations.coordinates, Region.around(points, surface))
    widest = np.clip(0, points[:, 1].min(), points[:, 1].max()) if surface == "sphere" else 0
    return _rounded(spacing / max(np.cos(np.radians(widest)), 0.1)), _rounded(spacing)


def _point_spacing(places: Floats, box: Region) -> float:
    """Take about two cells to each point's share of the box, and finer where points cluster."""
    even = even_spacing(np.array([box.east - box.west, box.north - box.south]), len(places))
    distinct = np.unique(places[:200_000], axis=0)
    if len(distinct) < 2 or len(places) > 200_000:
        return even
    nearest = neighbour_spacing(KDTree(distinct), slice(None))
    return float(np.clip(1.5 * nearest, even / 3, even))


def _rounded(step: float) -> float:
    decade = 10.0 ** np.floor(np.log10(step))
    return float(decade * _ROUND_STEPS[np.argmin(np.abs(np.log(_ROUND_STEPS * decade / step)))])


def regular_grid(
    surface: Surface,
    box: Region,
    steps: tuple[float, ...],
    centre: tuple[float, float] | None = None,
    units: str = "",
) -> Grid:
    """Cover a box with cells that have one at `centre`, or else their edges on whole steps."""
    east = east_of(box.west, box.east) if surface == "sphere" else box.east
    spans = [(box.west, east), (box.south, box.north)]
    origins = [0.0, 0.0] if centre is None else [centre[0] - steps[0] / 2, centre[1] - steps[1] / 2]
    ranges = []
    for (low, high), step, origin in zip(spans, steps, origins, strict=True):
        first = np.floor((low - origin) / step + 1e-6)
        ranges.append((first, max(np.ceil((high - origin) / step - 1e-6) - first, 1)))
    if surface == "sphere":
        ranges[0] = (ranges[0][0], min(ranges[0][1], max(np.floor(360 / steps[0] + 1e-6), 1)))
    refuse_if_large(ranges[0][1] * (1 if surface == "line" else ranges[1][1]))
    x, y = (
        origin + (first + 0.5 + np.arange(count)) * step
        for (first, count), step, origin in zip(ranges, steps, origins, strict=True)
    )
    if surface == "sphere":
        y = (
            y[np.abs(y) <= 90]
            if (np.abs(y) <= 90).any()
            else np.array([(box.south + box.north) / 2])
        )
    return Grid.of(surface, x, np.zeros(1) if surface == "line" else y, units)


def as_swath(pixels: Pixels) -> Pixels:
    """Return a projected grid as the places that it covers."""
    grid = pixels.grid
    if grid is None or grid.projection is None or grid.surface != "sphere":
        return pixels
    spacing, places = grid.cell_km(), grid.outline()
    return replace(pixels, grid=None, footprint=Footprint(places, spacing, spacing))
