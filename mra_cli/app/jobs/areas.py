"""`mra predict --areas`: a table of area means, and of their covariance."""

import logging
from pathlib import Path

import numpy as np

from mra_cli.app import paths
from mra_cli.app.ingest.covering import output_grid
from mra_cli.app.jobs.shared import Summary, stored
from mra_cli.app.maps.area_means import area_moments
from mra_cli.app.maps.canvas import make_canvas
from mra_cli.config.schema import Config
from mra_cli.data.times import Dates
from mra_cli.errors import ConfigError
from mra_cli.progress import series_of, stage
from mra_cli.readers.text.areas import read_areas
from mra_cli.writers.csv_file import write_tables

log = logging.getLogger(__name__)


def predict_areas(
    config: Config, dates: Dates, source: Path, target: Path, covariance_target: Path | None
) -> Summary:
    """Write each area's mean and standard deviation, and if asked their covariance."""
    rows: list[list[str | float]] = []
    matrix_rows: list[list[str | float]] = []
    with stored(config, dates) as (job, fit_of):
        inputs, steps = job.inputs, job.inputs.steps
        for path in filter(None, (target, covariance_target)):
            paths.refuse_overwriting(path, config, [*inputs.sources, source, config.output.model])
        if inputs.surface == "line":
            raise ConfigError("--areas needs data in two dimensions. Use --points on a line.")
        grid = output_grid(inputs)
        areas = read_areas(source, grid)
        with series_of(len(steps), "Averaging") as advance:
            for step in steps:
                scene = job.scene(step)
                advance(step.label)
                if not (len(scene) or scene.history) and len(steps) > 1:
                    log.warning("Left out %s, which has no observations.", step.label)
                    continue
                stage(f"Averaging over {len(areas):,} areas")
                posterior = job.modeller.condition(scene, fit_of(scene))
                canvas = make_canvas(grid, scene, config)
                means, covariance = area_moments(posterior, canvas, areas, config.output)
                when = [step.stamp] if len(steps) > 1 else []
                for area, mean, variance, covariances in zip(
                    areas, means, np.diag(covariance), covariance, strict=True
                ):
                    rows.append([area.name, mean, np.sqrt(np.maximum(variance, 0)), *when])
                    matrix_rows.append([area.name, *covariances, *when])
    time = ["time"] if len(steps) > 1 else []
    tables = {target: (["name", "mean", "sd", *time], rows)}
    if covariance_target is not None:
        tables[covariance_target] = ["name", *(area.name for area in areas), *time], matrix_rows
    write_tables(tables)
    log.info("Wrote %s", target)
    return {"outputs": [str(path) for path in (target, covariance_target) if path], "n": len(areas)}
