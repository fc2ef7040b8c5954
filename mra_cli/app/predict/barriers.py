"""`covariance.barriers`: the heights that keep a scene's seas apart, from the mask of its map."""

import hashlib
import logging
from dataclasses import replace
from threading import Lock

import numpy as np

from mra_cli.app.ingest.covering import scene_grid
from mra_cli.app.ingest.scene import Scene
from mra_cli.app.predict.masks import mask_tests
from mra_cli.arrays import Booleans
from mra_cli.config.schema import Config
from mra_cli.data.barriers import Barriers
from mra_cli.data.geometry import Geometry
from mra_cli.data.grid import Grid
from mra_cli.model.embedding import embed_seas

log = logging.getLogger(__name__)

_MOST_CELLS = 1_000_000  # which take about a second. The globe's are then up to 40 km wide.
# On the globe a height also stretches its sea, by its share of the radius.
_GREATEST_RISE_KM = 1500.0

_last: dict[bytes, Barriers | None] = {}  # the days of a series share their coast
_lock = Lock()


def wants_barriers(scene: Scene, config: Config) -> bool:
    """Say whether a new fit should look for any."""
    wish = config.covariance.barriers
    return wish is True or (wish == "auto" and scene.quantity.realm == "sea")


def with_barriers(scene: Scene, config: Config, is_wanted: bool) -> Scene:
    """Return the scene with its barriers, if they are wanted and its mask has any."""
    if not is_wanted or scene.barriers or scene.surface == "line":
        return scene
    grid = scene_grid(scene, _MOST_CELLS)
    tests = mask_tests(grid, scene, config, log.debug)
    if not tests:
        return scene
    (is_wanted_at,) = tests
    is_water = is_wanted_at(np.arange(np.prod(grid.shape))).reshape(grid.shape)
    is_water &= grid.is_on_earth(np.arange(is_water.size)).reshape(grid.shape)
    key = hashlib.sha256(is_water.tobytes() + grid.digest().encode()).digest()
    with _lock:
        if key not in _last:
            _last.clear()
            _last[key] = _barriers(grid, is_water)
        barriers = _last[key]
    if barriers and scene.history:
        scene = replace(scene, history=replace(scene.history, barriers=barriers))
    return replace(scene, barriers=barriers)


def _barriers(grid: Grid, is_water: Booleans) -> Barriers | None:
    sample = grid.centres(np.linspace(0, is_water.size - 1, 2003).astype(int))
    geometry = Geometry.around(grid.surface, sample)
    width = float(np.linalg.norm(np.ptp(geometry.embed(sample), axis=0)))
    most = _GREATEST_RISE_KM if geometry.is_global else width
    found = embed_seas(
        is_water, lambda cells: geometry.embed(grid.centres(cells)), grid.closes, most
    )
    return found and Barriers(grid, found.heights, grid.centres(found.cliffs))
