"""Warnings of places that were asked for, and of which the data say little."""

import logging

import numpy as np
from scipy.spatial import KDTree

from mra_cli.app.ingest.covering import history_grid
from mra_cli.app.ingest.inputs import Inputs
from mra_cli.app.ingest.scene import LoadedScene
from mra_cli.app.maps.masks import mask_tests, passing
from mra_cli.arrays import Booleans, Floats
from mra_cli.data.geometry import KM_PER_DEGREE, Geometry

log = logging.getLogger(__name__)

_FAR_CELLS = 3  # beyond the map's edge; a buoy just off it is ordinary
_FAR_KM = 1000.0  # inside it, which is several times the width of any eddy
_MOST_NAMED = 3


def warn_of_remote(places: Floats, scene: LoadedScene, inputs: Inputs) -> None:
    """Name the places that lie far from the data, or under the map's mask."""
    seen = scene.seen_places()
    if not (len(places) and len(seen)):
        return
    grid, geometry = history_grid(inputs), Geometry(scene.surface, is_global=True)
    cells, positions = grid.locate(places), geometry.embed(places)
    distances = KDTree(geometry.embed(seen)).query(positions)[0]
    is_earth = scene.surface == "sphere"
    cell = max(grid.steps()) * (KM_PER_DEGREE if is_earth else 1)
    cell = grid.cell_km() if is_earth and grid.projection else cell
    is_far = ((cells < 0) & (distances > _FAR_CELLS * cell)) | (is_earth & (distances > _FAR_KM))
    if is_far.any():
        furthest = distances[is_far].max()
        log.warning(
            "%s as far as %s from the data, where little more than a level is known. Check the "
            "order and the signs of the coordinates.",
            _named(places, is_far),
            f"{furthest:,.0f} km" if is_earth else f"{furthest:.3g}",
        )
    kept = np.flatnonzero(cells >= 0)
    kept = kept[passing(cells[kept], mask_tests(grid, scene, inputs.config, log.debug))]
    is_masked = (cells >= 0) & ~np.isin(cells, grid.locate(scene.sites.coordinates))
    is_masked[kept] = False
    if is_masked.any():
        log.warning(
            "%s %s, where the map has no value. The field around is carried on to there.",
            _named(places, is_masked),
            "on land, or under the mask" if scene.quantity.realm == "sea" else "under the mask",
        )


def _named(places: Floats, is_marked: Booleans) -> str:
    count = np.count_nonzero(is_marked)
    names = ", ".join(f"({x:g}, {y:g})" for x, y in places[is_marked][:_MOST_NAMED])
    if count == 1:
        return f"The point {names} lies"
    return f"{count:,} points, {'such as ' if count > _MOST_NAMED else ''}{names}, lie"
