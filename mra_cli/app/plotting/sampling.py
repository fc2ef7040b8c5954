"""The timelines of places and areas, taken from maps."""

import logging
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mra_cli.app.plotting.results import Results
from mra_cli.app.plotting.timelines import Timeline
from mra_cli.arrays import Floats, Integers
from mra_cli.data.area import Area, cell_areas, overlap
from mra_cli.data.geometry import Geometry
from mra_cli.data.grid import Grid, Region
from mra_cli.errors import ConfigError, TooLittleDataError
from mra_cli.progress import series_of

log = logging.getLogger(__name__)

_SHORE_CELLS = 2  # a station on the shore takes the nearest cell with a value, up to so far away
_PROBED_STEPS = 10


class CellWeights(NamedTuple):
    """The cells that stand for a place or an area, and their weights."""

    name: str
    cells: Integers
    weights: Floats


def place_weights(place: tuple[float, float], results: Results) -> CellWeights:
    """Return the cell of a place, or if that has no value, the nearest that has."""
    grid, (x, y) = results.grid, place
    name = f"at {x:g} {y:g}"
    if grid.surface == "sphere":  # a spreadsheet would take a leading minus for a formula
        name = f"{abs(x):g}{'WE'[x >= 0]} {abs(y):g}{'SN'[y >= 0]}"
    if (cell := grid.locate(np.array([place]))[0]) < 0:
        box = Region.around(
            grid.outline() if grid.projection else grid.centres(grid.sample(100)), grid.surface
        )
        raise ConfigError(
            f"--at {x:g},{y:g} lies outside the map, which runs from {box.west:g},{box.south:g} to "
            f"{box.east:g},{box.north:g}. Check the order and the signs."
        )
    if results.is_filled and (near := _filled_near(cell, results)).size and cell not in near:
        places = np.vstack([place, grid.centres(near)])
        positions = Geometry(grid.surface, is_global=True).embed(places)
        nearest = np.argmin(np.linalg.norm(positions[1:] - positions[0], axis=1))
        cell = near[nearest]
        log.warning(
            "The map has no value at %s, so the chart is of %g, %g.", name, *places[nearest + 1]
        )
    return CellWeights(name, np.array([cell]), np.ones(1))


def _filled_near(cell: int, results: Results) -> Integers:
    """Return the cells round one that have a value on some of a few steps."""
    grid = results.grid
    rows, columns = (
        np.arange(max(index - _SHORE_CELLS, 0), min(index + _SHORE_CELLS + 1, size))
        for index, size in zip(divmod(cell, len(grid.x)), grid.shape, strict=True)
    )
    near = (rows[:, None] * len(grid.x) + columns).ravel()
    frames = results.frames[:: len(results.frames) // _PROBED_STEPS + 1]
    return near[np.any([np.isfinite(results.values(frame).flat[near]) for frame in frames], axis=0)]


def area_weights(area: Area, grid: Grid) -> CellWeights:
    """Weigh each cell by the area that it shares."""
    return CellWeights(area.name, *overlap(grid, area, lambda cells: np.ones(len(cells), bool)))


def grid_weights(grid: Grid) -> CellWeights:
    """Weigh every cell by its area."""
    cells = np.arange(len(grid.x) * len(grid.y))
    return CellWeights("mean", cells, cell_areas(grid, cells))


def timelines_of(results: Results, weightings: list[CellWeights]) -> list[Timeline]:
    """Average each step's value and the ends of its interval, over the cells that have a value."""
    frames = results.frames
    for one, other in pairwise(frames):
        if one.time is not None and one.time == other.time:
            raise ConfigError(
                f"{one.path} and {other.path} both have a step at {one.stamp}, and a chart is of "
                "one series. Draw them apart."
            )
    table = np.full((len(weightings), 4, len(frames)), np.nan)
    with series_of(len(frames), "Reading") as advance:
        for number, frame in enumerate(frames):
            values, means, layers = results.values(frame), results.means(frame), []
            if results.is_filled:
                layers += [*results.interval(frame, values), results.is_observed(frame)]
            for row, (_, cells, weights) in zip(table, weightings, strict=True):
                if (has_value := np.isfinite(values.flat[cells])).any():
                    centres = means if len(cells) > 1 else values
                    held = [layer.flat[cells[has_value]] for layer in (centres, *layers)]
                    row[: len(held), number] = np.average(held, axis=1, weights=weights[has_value])
            advance(frame.label)
    if np.isnan(table[:, 0]).all():
        raise TooLittleDataError(
            "The maps have no value there on any step, as on land. Check that longitude comes "
            "first."
        )
    for weighting, row in zip(weightings, table, strict=True):
        if np.isnan(row[0]).all():
            log.warning("The maps have no value for %s.", weighting.name)
    times = np.array([frame.time for frame in frames], float)
    times = times if np.isfinite(times).all() else np.arange(1.0, len(frames) + 1)
    return [
        Timeline(weighting.name, times, *row)
        for weighting, row in zip(weightings, table, strict=True)
    ]
