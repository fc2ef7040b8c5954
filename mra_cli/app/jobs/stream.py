"""The maps of many steps, in order: side by side on the cores or a cluster, if they are small."""

import logging
from collections.abc import Generator, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import NamedTuple

from mra_cli.app.ingest.periods import Period
from mra_cli.app.ingest.scene import LoadedScene
from mra_cli.app.ingest.steps import Step
from mra_cli.app.jobs.fits import FitSource
from mra_cli.app.jobs.origins import Origin
from mra_cli.app.jobs.shared import Job
from mra_cli.app.maps.averaging import AverageMap
from mra_cli.app.maps.canvas import Canvas, make_canvas
from mra_cli.app.maps.filling import check_size, finished, predicted_map, well_known
from mra_cli.app.maps.mosaic import holding_tiles, tiled_map
from mra_cli.app.modelling import Modeller
from mra_cli.app.stored.fitted_model import FittedModel
from mra_cli.data.granule import Pixels
from mra_cli.data.grid import Grid
from mra_cli.data.times import DAY
from mra_cli.errors import TooLittleDataError
from mra_cli.model.dice import Dice
from mra_cli.model.tiling import is_tiled
from mra_cli.progress import series_of
from mra_cli.solvers.block.first_use import compile_side_by_side
from mra_cli.solvers.engine import Purpose
from mra_cli.writers.layers import FilledMap

log = logging.getLogger(__name__)

# A larger step keeps every core busy by itself, and several at once would crowd the memory.
_MOST_CELLS = 1_000_000
_STEP_BYTES = 1.5e9  # that one such step may take, its factor included
_DRAWS_A_MAP = 8  # that take as much memory as the map itself


class Made(NamedTuple):
    """The map of a step or a period."""

    origins: list[Origin]
    filled: FilledMap
    new_warnings: list[str]  # a worker's own log reaches nobody


class _Task(NamedTuple):
    scene: LoadedScene
    canvas: Canvas
    fit: FittedModel | None
    dice: Dice
    with_shares: bool


def make_maps(
    job: Job, steps: list[Step], grid: Grid, fit_of: FitSource, samples: int
) -> Generator[Made | TooLittleDataError, None, None]:
    """Yield each step's map, or why it has none. Only this thread touches a file."""
    tasks = (_task(job, step, grid, fit_of, samples) for step in steps)
    first, engine, cluster = next(tasks), job.engine, job.engine.workers.cluster
    size = 0 if isinstance(first, TooLittleDataError) else len(first.scene)
    width = 1
    cells = grid.shape[0] * grid.shape[1] * (1 + samples / _DRAWS_A_MAP)
    if len(steps) > 1 and max(size, cells) <= _MOST_CELLS:
        local = min(engine.workers.count, int(min(engine.budget, 1e15) // _STEP_BYTES))
        width = min(cluster.threads() if cluster else local, len(steps))
    if width < 2 or engine.approximation.variant == "exact":
        width, cluster = 1, None
    else:
        engine = engine.shared_among(1 if cluster else width)
        compile_side_by_side()
    modeller = Modeller(job.config, engine)

    def run(task: _Task | TooLittleDataError) -> Made | TooLittleDataError:
        if isinstance(task, TooLittleDataError):
            return task
        if cluster is None:
            return _make(task, modeller)
        made: Made | TooLittleDataError = cluster.call({}, 0, lambda: task, _make, modeller)
        return made

    rest = chain([first], tasks)
    del first
    with series_of(len(steps), "Filling") as advance:
        for step, made in zip(steps, job.engine.workers.map(run, rest, width), strict=True):
            for warning in made.new_warnings if isinstance(made, Made) else ():
                log.warning("%s", warning)
            advance(step.label)
            yield made


def averaged(
    job: Job, period: Period, maps: Iterator[Made | TooLittleDataError]
) -> Made | TooLittleDataError:
    """Return the mean of the next maps, which are a period's."""
    average, origins, shortages = None, [], []
    for step, weight in zip(period.steps, period.weights, strict=True):
        if isinstance(made := next(maps), TooLittleDataError):
            shortages.append(made)
            log.warning("Left %s out of its period's mean. %s", step.label, made)
            continue
        average = average or AverageMap(made.filled, job.inputs.cadence, job.config.output)
        average.add(step, weight, made.filled)
        origins += made.origins
    if average is None:
        return shortages[0]
    return Made(origins, well_known(average.result(), job.config.output), [])


def _task(
    job: Job, step: Step, grid: Grid, fit_of: FitSource, samples: int
) -> _Task | TooLittleDataError:
    try:
        scene = job.scene(step)
        if not scene.history:
            scene.require(1)
        require_memory = partial(_require_memory, job, scene)
        canvas = make_canvas(grid, scene, job.config, require_memory)
        check_size(canvas, samples)
        require_memory(len(canvas.cells), samples)
        fit = fit_of(scene)
    except TooLittleDataError as error:
        return error.with_traceback(None)  # whose frames would keep the scene alive
    if not scene.is_today.any() and (fit or scene.has_window):
        log.warning("%s", job.lack_of(scene))
    # A granule's reader may hold a whole table, which need not travel.
    parts = (
        contribution._replace(granule=replace(contribution.granule, read=_gone))
        for contribution in scene.contributions
    )
    dice = Dice(samples, (job.engine.seed, Purpose.DRAWS), _draw_time(job, step))
    scene = replace(scene, contributions=tuple(parts))
    return _Task(scene, canvas, fit, dice, with_shares=job.inputs.dates.mean_over is not None)


def _require_memory(job: Job, scene: LoadedScene, cells: int, samples: int = 0) -> None:
    if is_tiled(scene):
        holding_tiles(job.engine, cells, samples).require_memory(len(scene), 0)
    else:
        job.modeller.engine_for(scene).require_memory(len(scene), cells, samples)


def _draw_time(job: Job, step: Step) -> float:
    """Name a step by its date, and by its hour only if the input has others on that day."""
    if step.time is None:
        return step.position or 0.0
    day = int(step.time // DAY)
    alike = job.inputs.near(Step((day + 0.5) * DAY, day=day), (0, 0))
    is_shared = step.is_instant and len({granule.time for granule in alike}) > 1
    return step.time / DAY if is_shared else day


def _gone() -> Pixels:
    raise RuntimeError("A scene's granules are not read again.")


def _make(task: _Task, modeller: Modeller) -> Made | TooLittleDataError:
    scene, canvas, given, dice, with_shares = task
    try:
        fit = given or modeller.fit_scene(scene)
        options = modeller.config.output
        if fit.series and is_tiled(scene):
            whole, engine = modeller.surrounded(scene, fit), modeller.engine
            filled = tiled_map(fit.model, whole, engine, canvas, options, dice, with_shares)
        else:
            filled = predicted_map(
                modeller.condition(scene, fit), canvas, options, dice, with_shares
            )
        filled, warnings = finished(filled, options)
    except TooLittleDataError as error:
        return error.with_traceback(None)
    for line in fit.offset_lines() if not given else ():
        log.info("%s", line)
    summary = fit.summary(scene) | {"cells": len(filled.cells), "warnings": fit.warnings + warnings}
    return Made([Origin.of(scene, summary)], filled, warnings if given else fit.warnings + warnings)
