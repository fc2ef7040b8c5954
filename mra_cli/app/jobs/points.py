"""`mra predict --points`: a table of places, with the prediction at each."""

import logging
from collections.abc import Callable
from pathlib import Path

import numpy as np

from mra_cli import limits
from mra_cli.app import paths
from mra_cli.app.ingest.scene import LoadedScene
from mra_cli.app.ingest.steps import Step
from mra_cli.app.jobs.shared import Job, Summary, stored
from mra_cli.app.maps.estimates import estimate_of, require_estimate
from mra_cli.app.maps.remote import warn_of_remote
from mra_cli.app.stored.fitted_model import FittedModel
from mra_cli.arrays import Floats, Integers
from mra_cli.config.schema import Config
from mra_cli.data.times import DAY, Dates
from mra_cli.model.posterior import Prediction
from mra_cli.progress import series_of, stage
from mra_cli.readers.text.points import read_places
from mra_cli.readers.text.table import Table
from mra_cli.writers.csv_file import write_tables

log = logging.getLogger(__name__)


def predict_points(config: Config, dates: Dates, points: Path, target: Path) -> Summary:
    """Append the prediction to each row of a table. Without times, each row gets every step."""
    with stored(config, dates) as (job, fit_of):
        inputs, steps = job.inputs, job.inputs.steps
        paths.refuse_overwriting(target, config, [*inputs.sources, points, config.output.model])
        table, places = read_places(points, inputs.surface, inputs.placing)
        rows, header = table.plain_rows(), table.header
        if len(steps) > 1 and table.find("time") is None:
            remedy = "Give fewer points, or fewer days with --from and --to."
            limits.refuse_over(limits.POINT_ROWS, len(rows) * len(steps), "rows to write", remedy)
            chosen, places = np.tile(np.arange(len(steps)), len(rows)), places.repeat(len(steps), 0)
            rows, header = [[*row, step.stamp] for row in rows for step in steps], [*header, "time"]
        else:
            chosen = _steps_of_rows(table, steps)
        columns = _predicted(job, fit_of, places, chosen)
    header = [f"{name}_input" if name.lower() in columns else name for name in header]
    added = np.column_stack(list(columns.values())).tolist()
    lines = ([*row, *new] for row, new in zip(rows, added, strict=True))
    write_tables({target: ([*header, *columns], lines)})
    log.info("Wrote %s", target)
    return {"outputs": [str(target)], "n": len(places)}


def _predicted(
    job: Job, fit_of: Callable[[LoadedScene], FittedModel], places: Floats, chosen: Integers
) -> dict[str, Floats]:
    """Return the new columns, given each row's step. One that has no data leaves its rows empty."""
    numbers = np.unique(chosen) if len(chosen) else [0]
    columns: dict[str, Floats] = {}
    with series_of(len(numbers), "Predicting") as advance:
        for number in numbers:
            scene, rows = job.scene(job.inputs.steps[number]), chosen == number
            advance(scene.step.label)
            if not (len(scene) or scene.history) and (columns or number != numbers[-1]):
                log.warning("Left %s empty, which has no observations.", scene.step.label)
                continue
            stage(f"Predicting at {np.count_nonzero(rows):,} points")
            posterior = job.modeller.condition(scene, fit_of(scene))
            require_estimate(posterior, job.config.output)
            prediction = estimate_of(posterior.at(places[rows]), job.config.output)
            if not columns:
                warn_of_remote(np.unique(places, axis=0), scene, job.inputs)
            for name, values in _columns(prediction).items():
                columns.setdefault(name, np.full(len(places), np.nan))[rows] = values
    return columns


def _columns(prediction: Prediction) -> dict[str, Floats]:
    field, measurement = prediction.field, prediction.measurement
    columns = {"mean": field.centre(), "sd": field.sd(), "predictive_sd": measurement.sd()}
    if field.is_log:
        columns["lower"], columns["upper"] = field.interval()
    return columns


def _steps_of_rows(table: Table, steps: list[Step]) -> Integers:
    """Match each row to the step nearest to its time."""
    if len(steps) == 1:
        return np.zeros(len(table.rows), int)
    column = table.require("time", "--points")
    times = np.array([step.clock for step in steps])
    wanted = table.times(column)
    if len(np.unique(times // DAY)) == len(times):
        # A day's map serves that whole day, whatever hour it is stamped with.
        times, wanted = times // DAY * DAY, wanted // DAY * DAY
    order = np.argsort(times)
    ordered = times[order]
    chosen = order[np.searchsorted((ordered[1:] + ordered[:-1]) / 2, wanted)]
    is_near = np.abs(times[chosen] - wanted) < np.median(np.diff(ordered))
    complaint = "is not among the input's time steps. Remove the row, or add that day's data."
    table.refuse(~is_near, column, complaint)
    return chosen
