"""The maps of many steps, in order: side by side on the cores or a cluster, if they are small."""

import logging
from collections.abc import Generator
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import NamedTuple

from mra_cli.app.engine import Engine
from mra_cli.app.ingest.scene import Scene
from mra_cli.app.ingest.steps import Step
from mra_cli.app.jobs.shared import FitSource, Job, Summary
from mra_cli.app.predict.canvas import Canvas, make_canvas
from mra_cli.app.predict.filling import check_size, fill_map
from mra_cli.app.predict.predictor import Predictor
from mra_cli.app.selection.models import fit_scene
from mra_cli.app.stored.fitted_model import FittedModel
from mra_cli.data.granule import Pixels
from mra_cli.data.grid import Grid
from mra_cli.errors import TooLittleDataError
from mra_cli.progress import series_of
from mra_cli.solvers.block.first_use import compile_side_by_side
from mra_cli.writers.layers import FilledMap

log = logging.getLogger(__name__)

# A larger step keeps every core busy by itself, and several at once would crowd the memory.
_MOST_CELLS = 1_000_000
_STEP_BYTES = 1.5e9  # that one such step may take, its factor included


class Made(NamedTuple):
    """One step's map. Its scene is only a description, without its bulk."""

    scene: Scene
    filled: FilledMap
    summary: Summary
    new_warnings: list[str]  # a worker's own log reaches nobody


class _Task(NamedTuple):
    number: int
    scene: Scene
    canvas: Canvas
    fit: FittedModel | None
    samples: int


def make_maps(
    job: Job, steps: list[Step], grid: Grid, fit_of: FitSource, samples: int
) -> Generator[Made | TooLittleDataError, None, None]:
    """Yield each step's map, or why it has none. Only this thread touches a file."""
    tasks = (_task(job, *numbered, grid, fit_of, samples) for numbered in enumerate(steps))
    first, engine, cluster = next(tasks), job.engine, job.engine.workers.cluster
    size = 0 if isinstance(first, TooLittleDataError) else len(first.scene)
    width = 1
    if len(steps) > 1 and max(size, grid.shape[0] * grid.shape[1] * (1 + samples)) <= _MOST_CELLS:
        local = min(engine.workers.count, int(min(engine.budget, 1e15) // _STEP_BYTES))
        width = min(cluster.threads() if cluster else local, len(steps))
    if width < 2 or engine.approximation.variant == "exact":
        width, cluster = 1, None
    else:
        engine = engine.shared_among(1 if cluster else width)
        compile_side_by_side()

    def run(task: _Task | TooLittleDataError) -> Made | TooLittleDataError:
        if isinstance(task, TooLittleDataError):
            return task
        if cluster is None:
            return _make(task, engine)
        made: Made | TooLittleDataError = cluster.call({}, 0, lambda: task, _make, engine)
        return made

    rest = chain([first], tasks)
    del first
    with series_of(len(steps), "Filling") as advance:
        for step, made in zip(steps, job.engine.workers.map(run, rest, width), strict=True):
            for warning in made.new_warnings if isinstance(made, Made) else ():
                log.warning("%s", warning)
            advance(step.label)
            yield made


def _task(
    job: Job, number: int, step: Step, grid: Grid, fit_of: FitSource, samples: int
) -> _Task | TooLittleDataError:
    try:
        scene = job.scene(step)
        if not scene.history:
            scene.require(1)
        canvas = make_canvas(
            grid, scene, job.engine.config, partial(job.engine.require_memory, len(scene))
        )
        check_size(canvas, samples)
        job.engine.require_memory(len(scene), len(canvas.cells), samples)
        fit = fit_of(scene)
    except TooLittleDataError as error:
        return error.with_traceback(None)  # whose frames would keep the scene alive
    if not scene.is_today.any() and (fit or scene.has_window):
        lack = "no clear pixel" if job.inputs.near(step, (0, 0)) else "no file"
        log.warning("%s has %s, and is filled from its neighbours.", step.label, lack)
    # A granule's reader may hold a whole table, which need not travel.
    parts = (own._replace(granule=replace(own.granule, read=_gone)) for own in scene.contributions)
    return _Task(number, replace(scene, contributions=tuple(parts)), canvas, fit, samples)


def _gone() -> Pixels:
    raise RuntimeError("A scene's granules are not read again.")


def _make(task: _Task, engine: Engine) -> Made | TooLittleDataError:
    number, scene, canvas, given, samples = task
    try:
        fit = given or fit_scene(scene, engine)
        filled, warnings = fill_map(Predictor(scene, fit, engine), canvas, samples, number)
    except TooLittleDataError as error:
        return error.with_traceback(None)
    for line in fit.offset_lines() if not given else ():
        log.info("%s", line)
    summary = fit.summary(scene) | {"cells": len(filled.cells), "warnings": fit.warnings + warnings}
    return Made(scene.described(), filled, summary, warnings if given else fit.warnings + warnings)
