"""Tests of whether a cell is wanted: the region, a swath's outline, and the mask."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from mra_cli.app.ingest.scene import LoadedScene
from mra_cli.arrays import Booleans, Floats, Integers
from mra_cli.config.schema import Config, RasterFile
from mra_cli.data import coastline
from mra_cli.data.geometry import Geometry, longitude_span
from mra_cli.data.grid import Grid, Region
from mra_cli.data.raster import Raster
from mra_cli.errors import ConfigError

Test = Callable[[Integers], Booleans]  # of cells
Warn = Callable[..., None]
# An empty band of longitudes this wide, between data on both sides of the date line, is no cloud.
# Giovanni is known to pad its boxes, whereas any other file needs strong evidence.
_UNORDERED_DEGREES = {"Giovanni": 30, "CF NetCDF": 150}

_MOST_REMEMBERED = 1_000_000  # cells
_last_coast: dict[object, Booleans] = {}  # the days of a series share it


def extent_tests(grid: Grid, scene: LoadedScene, config: Config, warn: Warn) -> list[Test]:
    """Keep cells inside the region, and inside the swaths if every granule is one."""
    tests: list[Test] = []
    region = Region(*config.input.region) if config.input.region else None
    if region is None and config.output.extent == "auto":
        region = _ordered_box(scene, warn)
    projected = scene.projected_grid()
    if grid.projection:
        tests.append(grid.is_on_earth)
    elif projected and config.output.extent == "auto" and not config.output.like:
        tests.append(lambda cells: _is_covered(grid.centres(cells), scene))
    if region is not None:
        inside = (projected or replace(grid, projection=None)).inside(region)
        tests.append(lambda cells: inside(grid.centres(cells)))
    footprints = [part.pixels.footprint for part in scene.imagery if part.kept]
    if config.output.extent == "all" or not footprints or None in footprints:
        return tests
    geometry = Geometry(grid.surface, is_global=True)
    seen = [part for part in footprints if part]
    places = geometry.embed(np.concatenate([part.coordinates for part in seen]).astype(float))
    tree = KDTree(places, balanced_tree=False, compact_nodes=False)
    margin = max(part.margin for part in seen)

    def is_near(cells: Integers) -> Booleans:
        return np.isfinite(
            tree.query(geometry.embed(grid.centres(cells)), distance_upper_bound=margin)[0]
        )

    return [*tests, is_near]


def _is_covered(places: Floats, scene: LoadedScene) -> Booleans:
    """A box in degrees round a projected grid has corners that the data never reached."""
    grids = [part.pixels.grid for part in scene.imagery]
    if not grids or None in grids:
        return np.ones(len(places), bool)
    return np.any([grid.locate(places) >= 0 for grid in grids if grid], axis=0)


def _ordered_box(scene: LoadedScene, warn: Warn) -> Region | None:
    """Recognise a box across the date line that came padded out to every longitude."""
    if not scene.contributions or not (len(scene) or scene.history):
        return None
    granule, pixels, _ = scene.contributions[0]
    grid = pixels.grid
    if grid is None or grid.axes_surface != "sphere" or np.ptp(grid.edges()[0]) < 359:
        return None
    places = np.concatenate([scene.sites.coordinates, scene.seen_places()])
    if pixels.requested is not None and pixels.requested.holds(places, "sphere").mean() > 0.9:
        return pixels.requested
    west, east = longitude_span(places[:, 0])
    crosses = np.ptp(places[:, 0]) > 350 and abs(grid.x.values).max() <= 180.5
    if not crosses or 360 - (east - west) < _UNORDERED_DEGREES.get(granule.product, np.inf):
        return None
    warn(
        "The data cover only %.1f to %.1f degrees east, so only that is filled. output.extent: "
        "all fills the rest.",
        west,
        east,
    )
    return Region(west, east, -90, 90)


def mask_tests(grid: Grid, scene: LoadedScene, config: Config, warn: Warn) -> list[Test]:
    """Keep the cells of a mask file, of the input's own mask, or of the sea or the land."""
    mask = config.input.mask
    if isinstance(mask, RasterFile):
        raster = scene.mask
        assert raster is not None
        return [lambda cells: raster.nearest(grid.centres(cells)) == 1]
    if mask == "none":
        return []
    sample = scene.seen_places()
    if mask == "auto" and (file_mask := _own_mask(scene, sample)):
        return [lambda cells: file_mask.nearest(grid.centres(cells)) == 1]
    return _coast_tests(grid, scene, mask, sample, warn)


def _coast_tests(
    grid: Grid, scene: LoadedScene, mask: str, sample: Floats, warn: Warn
) -> list[Test]:
    realm = scene.quantity.realm if mask == "auto" else mask
    if realm == "none":
        return []
    if grid.on_earth(np.zeros(1, int)) is None:
        if mask == "auto":
            return []
        raise ConfigError(
            f"input.mask: {mask} needs longitudes and latitudes, and these data have none. "
            "Give their projection with input.crs, or a mask file."
        )

    suits = _coast_test(grid, realm == "sea")
    observed = grid.locate(sample)
    if mask == "auto" and (observed >= 0).any() and suits(observed[observed >= 0]).mean() < 0.2:
        warn(
            "Most observations lie outside the %s mask, as on a lake, so no mask is used. Give "
            "one with input.mask.",
            realm,
        )
        return []
    return [suits]


def _coast_test(grid: Grid, wants_sea: bool) -> Test:
    def suits(cells: Integers) -> Booleans:
        places = grid.on_earth(cells)
        assert places is not None
        x, y = places.T
        return np.isfinite(x) & (coastline.is_sea(x, y) == wants_sea)

    if (size := np.prod(grid.shape)) > _MOST_REMEMBERED:
        return suits
    key = grid.digest(), grid.projection, grid.surface, wants_sea
    if (marks := _last_coast.get(key)) is None:
        marks = suits(np.arange(size))
        _last_coast.clear()
        _last_coast[key] = marks
    return marks.take


def _own_mask(scene: LoadedScene, sample: Floats) -> Raster | None:
    """Return the file's own mask, turned so that 1 is where its observations lie."""
    pixels = next(
        (part.pixels for part in scene.contributions if part.pixels.sea is not None), None
    )
    if pixels is None or pixels.grid is None or pixels.sea is None or not len(sample):
        return None
    share = np.mean(Raster(pixels.grid, pixels.sea, scene.quantity).nearest(sample) == 1)
    if 0.05 < share < 0.95:
        return None
    marked = pixels.sea if share > 0.5 else ~pixels.sea
    # One that marks just the observed cells is a cloud mask, and would leave nothing to fill.
    is_clouds = (
        np.count_nonzero(marked) == len(scene)
        and scene.contributions[0].granule.quantity.name != "analysed_sst"
    )
    return None if is_clouds else Raster(pixels.grid, marked, scene.quantity)


def passing(cells: Integers, tests: Iterable[Test]) -> Booleans:
    """Mark the cells that pass every test. Each test sees only those that are left."""
    passes = np.ones(len(cells), bool)
    for test in tests:
        passes[passes] = test(cells[passes])
    return passes
