"""Filling every step and writing it: the work of `fill`, `predict --grid` and `nightly`."""

import json
import logging
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np

from mra_cli.config.schema import Config
from mra_cli.data.times import DAY, EPOCH_UNITS, TimeAxis
from mra_cli.errors import ConfigError, TooLittleDataError
from mra_cli.pipeline import paths
from mra_cli.pipeline.engine import Engine
from mra_cli.pipeline.ingest.inputs import Inputs
from mra_cli.pipeline.ingest.scene import Scene
from mra_cli.pipeline.ingest.steps import Step
from mra_cli.pipeline.jobs.shared import (
    FitSource,
    Summary,
    new_fits,
    screened_scene,
    started,
    stored_fits,
)
from mra_cli.pipeline.predict.canvas import Canvas, make_canvas
from mra_cli.pipeline.predict.filling import check_size, fill_map, impossible_values
from mra_cli.pipeline.predict.output_grid import choose_grid
from mra_cli.pipeline.predict.predictor import Predictor
from mra_cli.pipeline.stored.fitted_model import FittedModel
from mra_cli.writers.formats import FORMATS
from mra_cli.writers.grid_file import open_grid_file
from mra_cli.writers.layers import FilledMap, Layer
from mra_cli.writers.metadata import Provenance

log = logging.getLogger(__name__)


def fill(config: Config, day: date | None, samples: int) -> Summary:
    """Fit and predict in one go."""
    with started(config, day) as (inputs, engine):
        return write_grids(inputs, engine, new_fits(engine), samples)


def predict_grid(config: Config, day: date | None, samples: int) -> Summary:
    """Write the filled grid from the model file."""
    with started(config, day) as (inputs, engine):
        return write_grids(inputs, engine, stored_fits(inputs), samples)


def names_itself(config: Config) -> bool:
    """Say whether the format chooses the file's name, the user having given none or a folder."""
    is_open = "grid" not in config.output.model_fields_set or config.output.grid.is_dir()
    return is_open and FORMATS[config.output.format].file_name is not None


def write_grids(inputs: Inputs, engine: Engine, fit_of: FitSource, samples: int = 0) -> Summary:
    """Write every step to one file, or each to its own if the name holds a date."""
    job = _Job(inputs, engine, fit_of, samples)
    by_file: dict[Path, list[Step]] = {}
    for step in job.steps:
        by_file.setdefault(paths.on_date(job.target(), step.moment), []).append(step)
    for path in by_file:
        paths.refuse_overwriting(path, engine.config, [*inputs.sources, engine.config.output.model])
    written = [str(path) for path, own in by_file.items() if job.write(path, own)]
    if not written:
        raise job.shortages[0]
    return {"outputs": written, "steps": job.summaries}


class _Job:
    """One grid and one set of layers, for every step and file."""

    def __init__(self, inputs: Inputs, engine: Engine, fit_of: FitSource, samples: int) -> None:
        self.inputs, self.engine, self.fit_of, self.samples = inputs, engine, fit_of, samples
        self.config = engine.config
        self.quantity = inputs.quantity
        self.steps = inputs.steps()
        self.format = FORMATS[self.config.output.format]
        self.layers = self._layers()
        grid = choose_grid(inputs)
        self.grid = self.format.grid(grid) if self.format.grid else grid
        self.summaries: list[Summary] = []
        self.shortages: list[TooLittleDataError] = []

    def _layers(self) -> list[Layer]:
        objection = self.format.objection
        complaint = objection and objection(self.quantity, self.inputs.surface, self.steps[0].time)
        if not complaint:
            layers = self.format.layers(self.quantity, self.inputs.is_log, self.samples)
            if not self.samples or any(layer.draws for layer in layers):
                return layers
        raise ConfigError(
            f"output.format: {self.config.output.format} {complaint or 'holds no samples.'} "
            "Otherwise use format: cf."
        )

    def target(self) -> Path:
        path = self.config.output.grid
        if self.format.file_name and names_itself(self.config):
            return (path if path.is_dir() else path.parent) / self.format.file_name(
                self.quantity, self.grid
            )
        return path

    def _prepare(self, step: Step) -> tuple[Scene, Canvas]:
        scene = screened_scene(self.inputs, step, self.engine)
        scene.require(1)
        canvas = make_canvas(self.grid, scene, self.config)
        check_size(canvas, self.samples)
        self.engine.require_memory(len(scene), len(canvas.cells), self.samples)
        return scene, canvas

    def _fill(self, scene: Scene, canvas: Canvas, fit: FittedModel) -> FilledMap:
        predictor = Predictor(scene, fit, self.engine)
        filled = fill_map(predictor, canvas, self.samples, len(self.summaries))
        summary: Summary = fit.summary() | {"n": len(scene), "cells": len(canvas.cells)}
        # A format that floors its values flags them itself.
        if not self.format.floors_at_freezing and (warning := impossible_values(filled, scene)):
            log.warning("%s", warning)
            summary["warnings"].append(warning)
        self.summaries.append(summary)
        return filled

    def write(self, path: Path, steps: list[Step]) -> bool:
        """Write one file, unless none of its steps has enough data."""
        first = len(self.summaries)
        scenes: list[Scene] = []
        # Opened before any fit, so that a folder which cannot be written is found early.
        with open_grid_file(path, self.grid, self._times(steps), self.layers) as file:
            for index, step in enumerate(steps):
                try:
                    scene, canvas = self._prepare(step)
                    fit = self.fit_of(scene)
                except TooLittleDataError as error:
                    if len(self.steps) > 1:
                        log.warning("Left %s empty. %s", step.label, error)
                    self.shortages.append(error)
                    continue
                file.write(index, self._fill(scene, canvas, fit))
                scenes.append(scene[np.empty(0, int)])  # its description, without its bulk
            if not scenes:
                file.discard()
                return False
            origin = self._provenance(path, scenes, self.summaries[first:])
            file.describe(self.format.attributes(origin) | self.config.output.attributes)
        log.info("Wrote %s", path)
        return True

    def _times(self, steps: list[Step]) -> list[TimeAxis]:
        axes = [step.axis for step in steps if step.axis]
        times = [step.time or 0.0 for step in steps]
        if self.format.times:
            return self.format.times(times)
        is_mixed = len({replace(axis, value=0) for axis in axes}) > 1
        return [TimeAxis("time", time, EPOCH_UNITS) for time in times] if is_mixed else axes

    def _provenance(self, path: Path, scenes: list[Scene], fits: list[Summary]) -> Provenance:
        granules = [part.granule for scene in scenes for part in scene.contributions if part.kept]
        spans = [_period(scene) for scene in scenes if scene.step.time is not None]
        return Provenance(
            name=path.stem,
            quantity=self.quantity,
            grid=self.grid,
            inputs=list(dict.fromkeys(Path(granule.label).name for granule in granules)),
            products=list(dict.fromkeys(granule.product for granule in granules)),
            sensors=list(dict.fromkeys(granule.sensor for granule in granules if granule.sensor)),
            period=_covering(spans),
            steps=len(scenes),
            configuration=json.dumps(self.config.model_dump(mode="json")),
            fits=fits,
        )


def _period(scene: Scene) -> tuple[float, float]:
    step = scene.step
    assert step.time is not None
    if step.day is not None:
        return step.day * DAY, (step.day + 1) * DAY
    periods = [part.granule.period for part in scene.contributions if part.granule.period]
    covered = None if step.is_instant else _covering(periods)
    return covered or (step.time, step.time)


def _covering(periods: list[tuple[float, float]]) -> tuple[float, float] | None:
    if not periods:
        return None
    return min(start for start, _ in periods), max(end for _, end in periods)
