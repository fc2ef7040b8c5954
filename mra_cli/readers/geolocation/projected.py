"""Putting a grid of x and y on the Earth."""

import logging
from dataclasses import replace

import numpy as np

from mra_cli.data.grid import Grid
from mra_cli.data.projection import Projection
from mra_cli.readers.containers.archive import Archive, RawArray
from mra_cli.readers.decoding.packing import decoded, packing_of
from mra_cli.readers.geolocation.grid_mappings import (
    given_projection,
    projection_of,
    stated_mapping,
)
from mra_cli.readers.options import Reading

log = logging.getLogger(__name__)

_AGREEMENT = 2.0  # cells, by which a file's own longitudes and latitudes may miss its projection


def with_projection(
    grid: Grid,
    archive: Archive,
    variable: RawArray,
    reading: Reading,
    arrays: tuple[RawArray, RawArray] | None,
    is_transposed: bool,
) -> Grid:
    """Return a plane's grid with what is known of its place on the Earth.

    `arrays` are each cell's longitude and latitude, if the file has them.
    """
    mapping = None if grid.projection else stated_mapping(archive, variable)
    projection = grid.projection or (
        mapping and projection_of(mapping, grid.x.units, archive.label)
    )
    if reading.crs:
        projection = given_projection(reading.crs, grid.x.units)
    elif projection and arrays and not _agree(grid, projection, archive, arrays, is_transposed):
        log.warning(
            "The projection of %s contradicts its longitudes and latitudes, so only those are "
            "used. Give the right one with input.crs.",
            archive.label,
        )
        projection = mapping = None
    elif not projection and not arrays:
        projection = reading.projection
    if projection:
        return replace(
            grid, projection=replace(projection, prefers_degrees=reading.coordinates == "degrees")
        )
    kept = {key: value for key, value in (mapping or {}).items() if not key.startswith("_")}
    grid = replace(grid, mapping=kept if "Conventions" not in kept else {})
    if arrays is None:
        return grid
    x, y = (decoded(archive, array).astype("f4") for array in arrays)
    return replace(grid, geographic=(x.T, y.T) if is_transposed else (x, y))


def _agree(
    grid: Grid,
    projection: Projection,
    archive: Archive,
    arrays: tuple[RawArray, RawArray],
    is_transposed: bool,
) -> bool:
    """Compare them along the middle row."""
    row, whole = len(grid.y) // 2, slice(None)
    index = (whole, row) if is_transposed else (row, whole)
    places = np.column_stack(
        [packing_of(archive, array).without_range().values(array.read(index)) for array in arrays]
    )
    is_known = np.isfinite(places.sum(axis=1))
    centres = grid.centres(row * len(grid.x) + np.flatnonzero(is_known))
    misses = np.abs(projection.to_grid(places[is_known]) - centres) / grid.steps()
    return not len(misses) or bool(np.median(misses.max(axis=1)) < _AGREEMENT)
