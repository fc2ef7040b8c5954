"""The grid that covers the inputs: their own, another file's, or a regular one."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain

import numpy as np
from scipy.spatial import KDTree

from mra_cli import limits
from mra_cli.app.ingest.inputs import Inputs
from mra_cli.app.ingest.loading import read_scene
from mra_cli.app.ingest.own_units import is_own_resolution
from mra_cli.app.ingest.scene import Scene
from mra_cli.arrays import Floats
from mra_cli.data.geometry import KM_PER_DEGREE, Surface
from mra_cli.data.granule import Footprint, Granule, Observations, Pixels, repeated
from mra_cli.data.grid import Grid, Region, extreme_points
from mra_cli.data.spacing import even_spacing, lattice_steps, neighbour_spacing
from mra_cli.errors import ConfigError, InputError
from mra_cli.readers.rasters import read_grid

_ROUND_STEPS = np.array([1, 1.25, 2, 2.5, 4, 5, 8, 10])
_MOST_HISTORY_CELLS = 40_000_000  # the globe at 4 km, of which one image takes 160 MB


def output_grid(inputs: Inputs) -> Grid:
    """Return one grid for all the steps' maps."""
    options, surface = inputs.config.output, inputs.surface
    if options.like is None:
        return _grid_of(inputs, options.resolution)
    grid = read_grid(options.like, inputs.placing)
    if grid.surface != surface:
        raise InputError(
            f"{options.like} lies on a {grid.surface}, and the data on a {surface}. "
            "Give a grid like theirs."
        )
    return _checked(grid)


def history_grid(inputs: Inputs) -> Grid:
    """Return the grid on which other days are summed up: as fine as the pixels, within reason."""
    return _grid_of(inputs, None, _MOST_HISTORY_CELLS)


def scene_grid(scene: Scene, most_cells: float) -> Grid:
    """Return a grid under a scene's pixels, with every few rows and columns if they are many."""
    if scene.history is not None:
        grid = scene.history.grid
    else:
        parts = [own.pixels for own in scene.contributions if own.kept]
        parts = [own for own in parts if own.grid or own.footprint]
        if not parts:  # a table's rows
            zeros = repeated(0.0, len(scene))
            parts = [Pixels(Observations(scene.sites.coordinates, zeros, zeros, zeros), Counter())]
        grid = grid_over(parts, scene.surface, most_cells=_MOST_HISTORY_CELLS)
    stride = int(np.ceil(np.sqrt(np.prod(grid.shape) / most_cells)))
    return grid.crop(*(np.arange(min(stride // 2, size - 1), size, stride) for size in grid.shape))


def _grid_of(inputs: Inputs, resolution: float | None, most_cells: float = np.inf) -> Grid:
    config = inputs.config
    region = config.input.region and Region(*config.input.region)
    if not (region or resolution) and np.isinf(most_cells):
        _refuse_if_large(max(granule.map_cells for granule in inputs.mapped))
    for granules in (inputs.mapped, inputs.granules):  # a day may have no usable file of its own
        parts = _outlines(granules, inputs, is_cropped=bool(region))
        if first := next(parts, None):
            is_whole = config.output.extent == "all"
            every, own = chain([first], parts), first.grid
            if (
                resolution
                and own
                and own.projection
                and not is_own_resolution(resolution, own, config)
            ):
                return _in_degrees(every, own, inputs.surface, resolution)
            return grid_over(every, inputs.surface, region, resolution, 1.0, is_whole, most_cells)
    read_scene(inputs, inputs.steps[0]).require(1)  # says where the pixels went
    raise AssertionError


def _in_degrees(parts: Iterable[Pixels], own: Grid, surface: Surface, resolution: float) -> Grid:
    if surface != "sphere":
        raise ConfigError(
            "The resolution is in degrees, and this job works in the grid's own units. Give it in "
            f"those ({own.x.units or 'unnamed'}), or fit again with input.coordinates: degrees."
        )
    return grid_over(map(_as_swath, parts), surface, resolution=resolution)


def _as_swath(pixels: Pixels) -> Pixels:
    """Return a projected grid as the places that it covers."""
    grid = pixels.grid
    if grid is None or grid.projection is None or grid.surface != "sphere":
        return pixels
    spacing, places = grid.cell_km(), grid.outline()
    return replace(pixels, grid=None, footprint=Footprint(places, spacing, spacing))


def _outlines(granules: list[Granule], inputs: Inputs, is_cropped: bool) -> Iterator[Pixels]:
    """Read one granule of each grid, and every one that is a pass."""
    known: set[str] = set()
    for granule in granules:
        if granule.layout in known or granule.label in known:
            continue
        try:
            pixels = inputs.pixels(granule)
        except InputError:  # which its own step reports, or goes without
            continue
        if len(pixels.observations) or (pixels.grid and (is_cropped or not pixels.is_pass)):
            known.add(granule.layout if pixels.grid and not pixels.is_pass else granule.label)
            yield pixels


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
        if all(own.grid and projection.is_same(own.grid.projection) for own in parts):
            flat = (replace(own, grid=own.grid and _flat(own.grid)) for own in parts)
            grid = grid_over(flat, "plane", None, resolution, most_cells=most_cells)
            return replace(grid, surface=surface, projection=projection)
    own: Grid | None = None
    is_shared, is_lattice, is_pass, corners, steps = True, True, True, [], []
    for pixels in map(_as_swath, parts):
        own = own or pixels.grid
        is_shared &= own is not None and pixels.grid is not None and pixels.grid.matches(own)
        is_pass &= pixels.is_pass
        corners.append(_extreme_points(pixels, surface))
        exact = _lattice_steps(pixels)
        is_lattice &= exact is not None
        steps.append(exact or _resolving_steps(pixels, surface, corners[-1], coarsening))
    box = Region.around(np.concatenate(corners), surface)
    if own is not None and is_shared and resolution is None:
        is_cropped = is_pass and not region and not is_whole
        shared = own.crop(*own.rows_and_columns(box)) if is_cropped else own
        if np.prod(shared.shape) <= most_cells:
            return _checked(shared)
    step = np.array((resolution, resolution) if resolution else np.min(steps, axis=0))
    centre = (box.west, box.south) if is_lattice and resolution is None else None
    units = own.x.units if own and surface != "sphere" else ""
    box = region if region and own is None else box
    sides = np.array([box.east - box.west + 360 * (box.east < box.west), box.north - box.south])
    step = step * max(np.ceil(np.sqrt(np.prod(sides / step) / most_cells)), 1)
    grid = regular_grid(surface, box, tuple(step), centre, units)
    return replace(grid, mapping=own.mapping) if own else grid


def _flat(grid: Grid) -> Grid:
    return replace(grid, surface="plane", projection=None)


def _checked(grid: Grid) -> Grid:
    _refuse_if_large(len(grid.x) * len(grid.y))
    return grid


def _refuse_if_large(cells: float) -> None:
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
    east = box.east + 360 * (surface == "sphere" and box.east < box.west)
    spans = [(box.west, east), (box.south, box.north)]
    origins = [0.0, 0.0] if centre is None else [centre[0] - steps[0] / 2, centre[1] - steps[1] / 2]
    ranges = []
    for (low, high), step, origin in zip(spans, steps, origins, strict=True):
        first = np.floor((low - origin) / step + 1e-6)
        ranges.append((first, max(np.ceil((high - origin) / step - 1e-6) - first, 1)))
    if surface == "sphere":
        ranges[0] = (ranges[0][0], min(ranges[0][1], max(np.floor(360 / steps[0] + 1e-6), 1)))
    _refuse_if_large(ranges[0][1] * (1 if surface == "line" else ranges[1][1]))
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
