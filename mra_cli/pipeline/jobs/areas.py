"""`mra predict --areas`: a table of area means, and of their covariance."""

import logging
from datetime import date
from pathlib import Path

import numpy as np

from mra_cli.config.schema import Config
from mra_cli.data.times import to_text
from mra_cli.errors import ConfigError
from mra_cli.pipeline import paths
from mra_cli.pipeline.jobs.shared import Summary, screened_scene, started, stored_fits
from mra_cli.pipeline.predict.area_means import area_moments
from mra_cli.pipeline.predict.canvas import make_canvas
from mra_cli.pipeline.predict.output_grid import choose_grid
from mra_cli.pipeline.predict.predictor import Predictor
from mra_cli.progress import stage
from mra_cli.readers.text.areas import read_areas
from mra_cli.writers.csv_file import write_table

log = logging.getLogger(__name__)


def predict_areas(
    config: Config, day: date | None, source: Path, target: Path, covariance_target: Path | None
) -> Summary:
    """Write each area's mean and standard deviation, and if asked their covariance."""
    rows: list[list[str | float]] = []
    matrix_rows: list[list[str | float]] = []
    with started(config, day) as (inputs, engine):
        for path in filter(None, (target, covariance_target)):
            paths.refuse_overwriting(path, config, [*inputs.sources, source, config.output.model])
        if inputs.surface == "line":
            raise ConfigError("--areas needs data in two dimensions. Use --points on a line.")
        areas, steps = read_areas(source, inputs.surface), inputs.steps()
        fit_of, grid = stored_fits(inputs), choose_grid(inputs)
        for step in steps:
            scene = screened_scene(inputs, step, engine)
            if not len(scene) and len(steps) > 1:
                log.warning("Left out %s, which has no observations.", step.label)
                continue
            stage(f"Averaging over {len(areas):,} areas")
            predictor = Predictor(scene, fit_of(scene), engine)
            means, covariance = area_moments(predictor, make_canvas(grid, scene, config), areas)
            label = step.label if step.time is None else to_text(step.time)
            when = [label] if len(steps) > 1 else []
            for area, mean, variance, own in zip(
                areas, means, np.diag(covariance), covariance, strict=True
            ):
                rows.append([area.name, mean, np.sqrt(np.maximum(variance, 0)), *when])
                matrix_rows.append([area.name, *own, *when])
    time = ["time"] if len(steps) > 1 else []
    if covariance_target is not None:
        write_table(covariance_target, ["name", *(area.name for area in areas), *time], matrix_rows)
    write_table(target, ["name", "mean", "sd", *time], rows)
    log.info("Wrote %s", target)
    return {"outputs": [str(path) for path in (target, covariance_target) if path], "n": len(areas)}
