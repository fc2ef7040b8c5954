"""The grid that covers the inputs: their own, another file's, or a regular one."""

from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from mra_cli.app.ingest.inputs import Inputs
from mra_cli.app.ingest.loading import read_scene
from mra_cli.app.ingest.own_units import is_own_resolution
from mra_cli.data.covering import FINEST_CELLS, as_swath, grid_over, refuse_if_large, within_limit
from mra_cli.data.geometry import Surface
from mra_cli.data.granule import Granule, Pixels
from mra_cli.data.grid import Grid, Region
from mra_cli.errors import ConfigError, InputError
from mra_cli.readers.rasters import read_grid


def output_grid(inputs: Inputs) -> Grid:
    """Return one grid for all the steps' maps."""
    options, surface = inputs.config.output, inputs.surface
    if options.like is None:
        return _grid_of(inputs, options.resolution)
    grid = read_grid(inputs.arrays.get(options.like, options.like), inputs.placing)
    if grid.surface != surface:
        raise InputError(
            f"{options.like} lies on a {grid.surface}, and the data on a {surface}. "
            "Give a grid like theirs."
        )
    return within_limit(grid)


def history_grid(inputs: Inputs) -> Grid:
    """Return the grid on which other days are summed up: as fine as the pixels, within reason."""
    return _grid_of(inputs, None, FINEST_CELLS).ascending()


def _grid_of(inputs: Inputs, resolution: float | None, most_cells: float = np.inf) -> Grid:
    config = inputs.config
    region = config.input.region and Region(*config.input.region)
    if not (region or resolution) and np.isinf(most_cells):
        refuse_if_large(max(granule.map_cells for granule in inputs.mapped))
    for granules in (inputs.mapped, inputs.granules):  # a day may have no usable file of its own
        parts = _outlines(granules, inputs, is_cropped=bool(region))
        if first := next(parts, None):
            is_whole = config.output.extent == "all"
            every, native = chain([first], parts), first.grid
            if (
                resolution
                and native
                and native.projection
                and not is_own_resolution(resolution, native, config)
            ):
                return _in_degrees(every, native, inputs.surface, resolution)
            return grid_over(every, inputs.surface, region, resolution, 1.0, is_whole, most_cells)
    read_scene(inputs, inputs.steps[0]).require(1)  # says where the pixels went
    raise AssertionError


def _in_degrees(parts: Iterable[Pixels], native: Grid, surface: Surface, resolution: float) -> Grid:
    if surface != "sphere":
        raise ConfigError(
            "The resolution is in degrees, and this job works in the grid's own units. Give it in "
            f"those ({native.x.units or 'unnamed'}), or fit again with input.coordinates: degrees."
        )
    return grid_over(map(as_swath, parts), surface, resolution=resolution)


def _outlines(granules: list[Granule], inputs: Inputs, is_cropped: bool) -> Iterator[Pixels]:
    """Read one granule of each grid, and every one that is a pass."""
    known: set[str] = set()
    for granule in granules:
        if granule.layout in known or granule.label in known:
            continue
        try:
            pixels = granule.outline() if granule.outline else inputs.pixels(granule)
        except InputError:  # which its own step reports, or goes without
            continue
        if len(pixels.observations) or (pixels.grid and (is_cropped or not pixels.is_pass)):
            known.add(granule.layout if pixels.grid and not pixels.is_pass else granule.label)
            yield pixels
