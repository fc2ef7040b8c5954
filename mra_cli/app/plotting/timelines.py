"""Places and areas through time, from maps or from a table of `mra predict`, as a chart."""

import logging
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mra_cli.app.plotting.results import Results
from mra_cli.arrays import Floats, Integers
from mra_cli.data.area import Area, cell_areas, overlap
from mra_cli.data.geometry import Geometry
from mra_cli.data.grid import Grid, Region
from mra_cli.data.predictive import Z_95
from mra_cli.data.quantity import Quantity
from mra_cli.data.times import DAY, Dates
from mra_cli.errors import ConfigError, InputError, TooLittleDataError
from mra_cli.progress import series_of
from mra_cli.readers.text.delimited import read_table
from mra_cli.readers.text.table import Table
from mra_cli.writers.csv_file import write_tables
from mra_cli.writers.pictures.charts import Chart, Line, draw_charts
from mra_cli.writers.pictures.colours import Limits
from mra_cli.writers.pictures.figures import save_figure

log = logging.getLogger(__name__)

_MOST_LINES = 10  # as many as a chart has colours
_SHORE_CELLS = 2  # a station on the shore takes the nearest cell with a value, up to so far away
_PROBED_STEPS = 10
_WELL_SEEN = 0.5  # of an area, for its step to be marked as observed


class Timeline(NamedTuple):
    """One place or area, at each step. What is not known is NaN."""

    name: str
    times: Floats  # in seconds, or the steps' numbers
    values: Floats
    lower: Floats
    upper: Floats
    observed: Floats  # its share that held a pixel
    truth: Floats | None = None  # in a table of match-ups

    @property
    def is_lopsided(self) -> bool:
        """Whether its interval always reaches further up than down, as under a log transform."""
        return not (self.upper - self.values <= 1.0001 * (self.values - self.lower)).any()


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


def read_timelines(path: Path, dates: Dates) -> list[Timeline]:
    """Read the table of `mra predict --points` or `--areas`, or one of match-ups."""
    table = read_table(path, by_time=True)
    time, mean = table.find("time"), table.find("mean")
    if time is None or mean is None:
        raise InputError(
            f"{path} has no columns `time` and `mean` to chart. Give a grid, or a table of several "
            "steps from `mra predict --points` or `--areas`."
        )
    times, values = table.times(time), table.numbers(mean)
    lower, upper, sd = (_numbers(table, name) for name in ("lower", "upper", "sd"))
    if np.isnan(lower).all():
        lower, upper = values - Z_95 * sd, values + Z_95 * sd
    labels = (table.find(name) for name in ("name", "station", "id"))
    columns = (
        [column for column in labels if column is not None][:1]
        or table.columns_for("sphere")
        or table.columns_for("plane")
        or []
    )
    names = np.array([", ".join(row[column] for column in columns) for row in table.rows])
    order = np.argsort(times, kind="stable")
    order = order[(times[order] // DAY >= dates.ends[0]) & (times[order] // DAY <= dates.ends[1])]
    if not len(order):
        raise TooLittleDataError(f"{path} has no row on those days. Check --from and --to.")
    whole = np.array(
        [times, values, lower, upper, _numbers(table, "observed"), _numbers(table, "truth")]
    )[:, order]
    return [
        Timeline(name, *whole[:, names[order] == name])
        for name in dict.fromkeys(names[order].tolist())
    ]


def _numbers(table: Table, name: str) -> Floats:
    column = table.find(name)
    return np.full(len(table.rows), np.nan) if column is None else table.numbers(column)


def write_chart(
    timelines: list[Timeline],
    quantity: Quantity,
    is_dated: bool,
    heading: str,
    label: str | None,
    ends: Limits | None,
    target: Path,
) -> None:
    """Draw each within its band, with a ring on the steps that observed it."""
    if len(timelines) > _MOST_LINES:
        log.warning("Drew the first %d of %s places or areas.", _MOST_LINES, f"{len(timelines):,}")
    lines = []
    for number, timeline in enumerate(timelines[:_MOST_LINES]):
        colour, seen = f"C{number}", timeline.observed >= _WELL_SEEN
        lines.append(
            Line(
                timeline.name,
                timeline.times,
                timeline.values,
                "joined",
                (timeline.lower, timeline.upper),
                colour,
            )
        )
        legend = "observed" if len(timelines) == 1 and seen.any() else ""
        lines.append(
            Line(legend, timeline.times[seen], timeline.values[seen], "rings", colour=colour)
        )
        if timeline.truth is not None and np.isfinite(timeline.truth).any():
            lines.append(
                Line("" if number else "truth", timeline.times, timeline.truth, "dots", colour="k")
            )
    is_positive = not any(
        (timeline.values <= 0).any() or (timeline.lower <= 0).any() for timeline in timelines
    )
    is_log = quantity.spans_decades and is_positive and (not ends or ends[0] > 0)
    usual = ", ".join(filter(None, (quantity.unit_label, "logarithmic scale" * is_log)))
    chart = Chart("" if is_dated else "step", label or usual, lines, False, is_log, is_dated, ends)
    save_figure(draw_charts([chart], heading, width=9.0), target)


def write_table(timelines: list[Timeline], stamps: list[str], target: Path) -> None:
    """Write the numbers of a chart."""
    rows = (
        [timeline.name, stamp, *numbers]
        for timeline in timelines
        for stamp, *numbers in zip(
            stamps, timeline.values, timeline.lower, timeline.upper, timeline.observed, strict=True
        )
    )
    write_tables({target: (["name", "time", "mean", "lower", "upper", "observed"], rows)})
