"""What the configuration says of the sea round a scene, as the plain values that a model takes."""

import functools
from dataclasses import replace

import numpy as np

from mra_cli.app.ingest.scene import LoadedScene
from mra_cli.app.maps.barriers import barriers_of
from mra_cli.app.maps.canvas import cell_tests
from mra_cli.app.maps.masks import passing
from mra_cli.config.schema import Config
from mra_cli.data.covering import FINEST_CELLS, grid_over
from mra_cli.data.predictive import UNBOUNDED, Bounds
from mra_cli.data.scene import Domain

_SWATH_COARSENING = 1.5  # on a swath's own spacing, some clear cells would miss a pixel by chance
# Retrievals near ice scatter a kelvin below freezing. Data of which more lie further out than
# that are not what their name says.
_SLACK_KELVIN, _STRAY_SHARE = 1.0, 0.05
_PROBES = 4000  # values, which find that share to within a percent


def with_surroundings(scene: LoadedScene, config: Config, has_barriers: bool) -> LoadedScene:
    """Return a scene with its domain, its bounds, and if they are wanted its barriers."""
    scene = replace(
        scene,
        domain=domain_of(scene, config),
        bounds=_bounds_of(scene, config),
        is_land=scene.quantity.realm == "land",
    )
    if not has_barriers or scene.barriers or not (barriers := barriers_of(scene, config)):
        return scene
    history = replace(scene.history, barriers=barriers) if scene.history else scene.history
    return replace(scene, barriers=barriers, history=history)


def domain_of(scene: LoadedScene, config: Config) -> Domain | None:
    """Return where a scene's imagers looked, or None if it has none."""
    parts = [part.pixels for part in scene.contributions if part.kept]
    if not (parts := [pixels for pixels in parts if pixels.grid or pixels.footprint]):
        return None
    grid = grid_over(parts, scene.surface, coarsening=_SWATH_COARSENING, most_cells=FINEST_CELLS)
    grid = grid.ascending()
    tests = functools.cache(lambda: cell_tests(grid, scene, config, is_quiet=True))
    return Domain(grid, lambda cells: passing(cells, tests()))


def _bounds_of(scene: LoadedScene, config: Config) -> Bounds:
    """Return the values between which a map stays."""
    bounds = config.output.bounds
    if isinstance(bounds, tuple):
        low, high = bounds
        return -np.inf if low is None else low, np.inf if high is None else high
    low, high = scene.quantity.possible_range
    if bounds == "none" or (scene.is_log and (low, high) == (0, np.inf)):
        return UNBOUNDED
    values = scene.values[:: len(scene) // _PROBES + 1]
    if scene.history:
        nearest = scene.history.views[0]
        values = np.append(
            values, nearest.level + nearest.departures[:: len(nearest.cells) // _PROBES + 1]
        )
    values = np.exp(values) if scene.is_log else values
    slack = _SLACK_KELVIN if scene.quantity.is_temperature else 0.0
    is_stray = (values < low - slack) | (values > high + slack)
    return UNBOUNDED if is_stray.mean() > _STRAY_SHARE else (low, high)
