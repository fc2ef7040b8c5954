"""`mra predict --points`: a table of places, with the prediction at each."""

import logging
from functools import cached_property, partial
from pathlib import Path

import numpy as np
from scipy.special import ndtri

from mra_cli import limits
from mra_cli.app import paths
from mra_cli.app.ingest import periods
from mra_cli.app.ingest.covering import history_grid
from mra_cli.app.ingest.inputs import Inputs
from mra_cli.app.ingest.periods import Period
from mra_cli.app.ingest.scene import LoadedScene
from mra_cli.app.jobs.fits import FitOf, stored
from mra_cli.app.jobs.shared import Job, Summary
from mra_cli.app.maps.averaging import Average, DaysSeen
from mra_cli.app.maps.estimates import estimate_of, require_estimate
from mra_cli.app.maps.remote import warn_of_remote
from mra_cli.arrays import Floats, Integers
from mra_cli.config.schema import Config
from mra_cli.data.grid import Grid
from mra_cli.data.predictive import Predictive
from mra_cli.data.times import DAY, Dates
from mra_cli.model.prediction import Prediction
from mra_cli.progress import series_of, stage
from mra_cli.readers.text.places import read_places
from mra_cli.readers.text.table import Table
from mra_cli.writers.csv_file import log_columns, write_tables
from mra_cli.writers.layers import quantile_name

log = logging.getLogger(__name__)

NO_SUCH_STEP = "is not among the input's time steps. Remove the row, or add that day's data."


def predict_points(
    config: Config, dates: Dates, points: Path, target: Path, resume: bool = False
) -> Summary:
    """Append the prediction to each row of a table. Without times, each row gets every step."""
    with (
        stored(config, dates) as (plain, fit_of),
        plain.resumable(target, resume, [plain.model_path, points]) as job,
    ):
        inputs, steps = job.inputs, job.inputs.steps
        paths.refuse_overwriting(target, config, [*inputs.sources, points, job.model_path])
        table, places = read_places(points, inputs.surface, inputs.placing)
        rows, header = table.plain_rows(), table.header
        stamps = [period.stamps for period in inputs.periods] or [[step.stamp] for step in steps]
        names = periods.COLUMNS[: len(stamps[0])]
        if table.find("time") is None and (len(steps) > 1 or inputs.periods):
            count, remedy = len(stamps), "Give fewer points, or fewer days with --from and --to."
            limits.refuse_over(limits.POINT_ROWS, len(rows) * count, "rows to write", remedy)
            chosen, places = np.tile(np.arange(count), len(rows)), places.repeat(count, 0)
            rows, header = [[*row, *when] for row in rows for when in stamps], [*header, *names]
        else:
            chosen = _chosen_by_rows(table, inputs)
            if inputs.periods:
                rows = [
                    [*row, *stamps[number][1:]] for row, number in zip(rows, chosen, strict=True)
                ]
                header = [*header, *names[1:]]
        columns = PointPredictor(job, fit_of, places).columns(chosen)
    header = [f"{name}_input" if name.lower() in columns else name for name in header]
    added = np.column_stack(list(columns.values())).tolist()
    lines = ([*row, *new] for row, new in zip(rows, added, strict=True))
    write_tables({target: ([*header, *columns], lines)})
    log.info("Wrote %s", target)
    return {"outputs": [str(target)], "n": len(places), "alarms": job.alarms}


class PointPredictor:
    """Predicts at the rows of a table, one step or period after another."""

    def __init__(self, job: Job, fit_of: FitOf, places: Floats) -> None:
        self.job, self.fit_of, self.places = job, fit_of, places
        self._has_any = False

    def columns(self, chosen: Integers) -> dict[str, Floats]:
        """Return the new columns, given each row's step. One with no data leaves its rows empty."""
        numbers, inputs = np.unique(chosen) if len(chosen) else [0], self.job.inputs
        columns: dict[str, Floats] = {}
        with series_of(len(numbers), "Predicting", inputs.noun) as advance:
            for number in numbers:
                rows, is_last = chosen == number, number == numbers[-1]
                make = partial(self._of_number, number, self.places[rows], is_last)
                found = self.job.journal.made(str(number), make)
                self._has_any |= bool(found)
                advance(
                    (
                        inputs.periods[number].as_step if inputs.periods else inputs.steps[number]
                    ).label
                )
                for name, values in found.items():
                    columns.setdefault(name, np.full(len(self.places), np.nan))[rows] = values
        return columns

    def _of_number(self, number: int, places: Floats, is_last: bool) -> dict[str, Floats]:
        inputs = self.job.inputs
        if inputs.periods:
            return self._of_period(inputs.periods[number], places, is_last)
        prediction = self._at(self.job.scene(inputs.steps[number]), places, is_last)
        return self._described(*prediction[:2]) if prediction else {}

    def _of_period(self, period: Period, places: Floats, is_last: bool) -> dict[str, Floats]:
        average, seen = Average(len(places), self.job.inputs.cadence), DaysSeen(len(places))
        rows, is_empty = np.arange(len(places)), True
        for step, weight in zip(period.steps, period.weights, strict=True):
            scene = self.job.scene(step)
            if prediction := self._at(scene, places, is_last and step == period.steps[-1]):
                is_empty = False
                if prediction.shares:
                    average.add(step, weight, rows, prediction[:2], prediction.shares())
                own = scene.sites.coordinates[scene.is_own]
                cells = self._grid.locate(places)
                seen.add(step, rows[(cells >= 0) & np.isin(cells, self._grid.locate(own))])
        if is_empty:
            return {}
        return self._described(*average.result(rows)) | {"days_seen": seen.counts * 1.0}

    @cached_property
    def _grid(self) -> Grid:
        return history_grid(self.job.inputs)

    def _at(self, scene: LoadedScene, places: Floats, is_last: bool) -> Prediction | None:
        """The last step gives its error if no other had data either."""
        job = self.job
        if not (len(scene) or scene.history) and (self._has_any or not is_last):
            log.warning("Left %s empty, which has no observations.", scene.step.label)
            return None
        stage(f"Predicting at {len(places):,} points")
        posterior = job.modeller.condition(scene, self.fit_of(scene))
        require_estimate(posterior, job.config.output)
        if not self._has_any:
            warn_of_remote(np.unique(self.places, axis=0), scene, job.inputs)
        self._has_any = True
        return estimate_of(posterior.at(places), job.config.output)

    def _described(self, field: Predictive, measurement: Predictive) -> dict[str, Floats]:
        columns = {"mean": field.centre(), "sd": field.sd(), "predictive_sd": measurement.sd()}
        columns |= log_columns(field)
        shares = self.job.config.output.quantiles
        for prefix, part in ("", field), ("predictive_", measurement):
            for share in [] if shares == "auto" else shares:
                columns[prefix + quantile_name(share)] = part.quantile(float(ndtri(share)))
        return columns


def _chosen_by_rows(table: Table, inputs: Inputs) -> Integers:
    if len(inputs.steps) == 1:
        return np.zeros(len(table.rows), int)
    column = table.require("time", "--points")
    chosen = chosen_at(table.times(column), inputs)
    table.refuse(chosen < 0, column, NO_SUCH_STEP)
    return chosen


def chosen_at(wanted: Floats, inputs: Inputs) -> Integers:
    """Return for each time the nearest step, or the period of that. It is -1 if none is near."""
    if len(inputs.steps) == 1:
        return np.zeros(len(wanted), int)
    times = np.array([step.clock for step in inputs.steps])
    if len(np.unique(times // DAY)) == len(times):
        # A day's map serves that whole day, whatever hour it is stamped with.
        times, wanted = times // DAY * DAY, wanted // DAY * DAY
    order = np.argsort(times)
    ordered = times[order]
    chosen = order[np.searchsorted((ordered[1:] + ordered[:-1]) / 2, wanted)]
    is_near = np.abs(times[chosen] - wanted) < np.median(np.diff(ordered))
    if counts := [len(period.steps) for period in inputs.periods]:
        chosen = np.repeat(np.arange(len(counts)), counts)[chosen]
    return np.where(is_near, chosen, -1)
