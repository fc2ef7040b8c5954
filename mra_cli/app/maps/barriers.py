"""`covariance.barriers`: the heights that keep a scene's seas apart, from the mask of its map."""

import hashlib
import logging
from threading import Lock

import numpy as np

from mra_cli.app.ingest.scene import LoadedScene
from mra_cli.app.maps.masks import mask_tests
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


def barriers_of(scene: LoadedScene, config: Config) -> Barriers | None:
    """Return None if the scene's mask has none."""
    if scene.surface == "line":
        return None
    grid = scene.grid().thinned(_MOST_CELLS)
    tests = mask_tests(grid, scene, config, log.debug)
    if not tests:
        return None
    (is_wanted_at,) = tests
    is_water = is_wanted_at(np.arange(np.prod(grid.shape))).reshape(grid.shape)
    is_water &= grid.is_on_earth(np.arange(is_water.size)).reshape(grid.shape)
    key = hashlib.sha256(is_water.tobytes() + grid.digest().encode()).digest()
    with _lock:
        if key not in _last:
            _last.clear()
            _last[key] = _barriers(grid, is_water)
        return _last[key]


def _barriers(grid: Grid, is_water: Booleans) -> Barriers | None:
    sample = grid.centres(np.linspace(0, is_water.size - 1, 2003).astype(int))
    geometry = Geometry.around(grid.surface, sample)
    width = float(np.linalg.norm(np.ptp(geometry.embed(sample), axis=0)))
    most = _GREATEST_RISE_KM if geometry.is_global else width
    found = embed_seas(
        is_water, lambda cells: geometry.embed(grid.centres(cells)), grid.closes, most
    )
    return found and Barriers(grid, found.heights, grid.centres(found.cliffs))
