"""`mra plot`: which picture the options ask for."""

import logging
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mra_cli.app import paths
from mra_cli.app.plotting import sampling, timelines
from mra_cli.app.plotting.results import Results, open_results
from mra_cli.app.plotting.scenes import Scenes
from mra_cli.data.grid import Region
from mra_cli.data.quantity import Quantity
from mra_cli.data.times import Dates
from mra_cli.errors import ConfigError, InputError
from mra_cli.readers.containers import sniff
from mra_cli.readers.text.areas import read_areas
from mra_cli.writers.pictures.colours import Limits
from mra_cli.writers.pictures.figures import SUFFIXES

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Request:
    """The options of `mra plot`."""

    dates: Dates
    step: int | None
    variable: str | None
    region: tuple[float, float, float, float] | None
    limits: Limits | None
    title: str | None
    label: str | None
    is_sheet: bool
    places: list[tuple[float, float]]
    areas: Path | None
    is_mean: bool
    fps: float

    @property
    def is_chart(self) -> bool:
        return bool(self.places or self.areas or self.is_mean)


def plot_files(patterns: list[Path], target: Path | None, request: Request) -> None:
    """Draw one picture of some files."""
    files = list(dict.fromkeys(path for pattern in patterns for path in paths.matching(pattern)))
    if not files:
        raise InputError(f"No file matches {patterns[0]}. Check the path.")
    target, is_table = target or files[0].with_suffix(".png"), sniff(files[0]) == "text"
    for source in filter(None, (*files, request.areas)):
        paths.refuse_same_file(target, source)
    _check(request, target, is_table)
    if is_table:
        _chart_tables(files, target, request)
    else:
        with open_results(files, request.variable) as results:
            results.keep(request.dates)
            if request.step:
                results.keep_step(request.step)
            results.crop(request.region and Region(*request.region))
            (_chart_maps if request.is_chart else _draw_maps)(results, target, request)
    log.info("Wrote %s", target)


def _check(request: Request, target: Path, is_table: bool) -> None:
    if request.is_sheet and request.is_chart:
        raise ConfigError("Give --sheet, or else --at, --areas or --mean for a chart.")
    if is_table and (
        request.is_sheet or request.is_chart or request.region or request.variable or request.step
    ):
        raise ConfigError(
            "A table is charted whole. Give only --from, --to, --limits, --title and --label."
        )
    if request.label and not (is_table or request.is_chart):
        raise ConfigError("--label names the axis of a chart. For a map, give --title.")
    if request.limits and not -np.inf < request.limits[0] < request.limits[1] < np.inf:
        raise ConfigError("--limits is two numbers, of which the lower comes first.")
    allowed = [*SUFFIXES]
    if not (is_table or request.is_sheet):
        allowed.append(".csv" if request.is_chart else ".gif")
    if target.suffix.lower() not in allowed:
        raise ConfigError(
            f"Cannot draw this to {target}. End its name in one of: {', '.join(allowed)}."
        )


def _draw_maps(results: Results, target: Path, request: Request) -> None:
    scenes = Scenes(results, request.limits, request.title, is_alone=bool(request.variable))
    if request.is_sheet:
        scenes.write_sheet(target)
    elif target.suffix.lower() == ".gif":
        scenes.write_film(target, request.fps)
    else:
        scenes.write_map(target)


def _chart_maps(results: Results, target: Path, request: Request) -> None:
    weightings = [sampling.place_weights(place, results) for place in request.places]
    areas = read_areas(request.areas, results.grid) if request.areas else []
    weightings += [sampling.area_weights(area, results.grid) for area in areas]
    weightings += [sampling.grid_weights(results.grid)] if request.is_mean else []
    found = sampling.timelines_of(results, weightings)
    if target.suffix.lower() == ".csv":
        timelines.write_table(found, [frame.stamp for frame in results.frames], target)
        return
    heading = results.quantity.title
    if results.is_filled:
        heading += ", with its 95% interval"
    if results.is_filled and (areas or request.is_mean):
        heading += " (for an area, the widest that it can be)"
        log.info("A map does not say how its cells' errors cancel. `mra predict --areas` does.")
    is_dated = all(frame.time is not None for frame in results.frames)
    timelines.write_chart(
        found,
        results.quantity,
        is_dated,
        request.title or heading,
        request.label,
        request.limits,
        target,
    )


def _chart_tables(files: list[Path], target: Path, request: Request) -> None:
    found = [
        timeline for path in files for timeline in timelines.read_timelines(path, request.dates)
    ]
    is_lopsided = all(timeline.is_lopsided for timeline in found)
    heading = request.title or f"{files[0].name}, with 95% intervals"
    timelines.write_chart(
        found,
        Quantity("mean", spans_decades=is_lopsided),
        True,
        heading,
        request.label,
        request.limits,
        target,
    )
