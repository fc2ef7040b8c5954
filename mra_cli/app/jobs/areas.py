"""`mra predict --areas`: a table of area means, and of their covariance."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from mra_cli.app import paths
from mra_cli.app.ingest import periods
from mra_cli.app.ingest.covering import output_grid
from mra_cli.app.ingest.steps import Step
from mra_cli.app.jobs.fits import FitOf, stored
from mra_cli.app.jobs.journal import Arrays
from mra_cli.app.jobs.shared import Job, Summary
from mra_cli.app.maps.area_means import AreaMeans, AverageAreas, area_means
from mra_cli.app.maps.canvas import make_canvas
from mra_cli.arrays import Booleans, Floats
from mra_cli.config.schema import Config
from mra_cli.data.area import Area
from mra_cli.data.grid import Grid
from mra_cli.data.times import Dates
from mra_cli.errors import ConfigError, TooLittleDataError
from mra_cli.progress import series_of, stage
from mra_cli.readers.text.areas import read_areas
from mra_cli.writers.csv_file import Rows, log_columns, write_tables

log = logging.getLogger(__name__)

_COPIES = 5  # of the areas' covariance, while one step's is worked out
_MOST_NAMED = 5


def predict_areas(
    config: Config,
    dates: Dates,
    source: Path,
    target: Path,
    covariance_target: Path | None,
    resume: bool = False,
) -> Summary:
    """Write each area's mean and standard deviation, and if asked their covariance."""
    with (
        stored(config, dates) as (plain, fit_of),
        plain.resumable(target, resume, [plain.model_path, source], bool(covariance_target)) as job,
    ):
        inputs = job.inputs
        for path in filter(None, (target, covariance_target)):
            paths.refuse_overwriting(path, config, [*inputs.sources, source, job.model_path])
        if inputs.surface == "line":
            raise ConfigError("--areas needs data in two dimensions. Use --points on a line.")
        grid = output_grid(inputs)
        areas = read_areas(source, grid)
        averager = Averager(job, fit_of, grid, areas, bool(covariance_target))
        blocks = [block for block in averager.blocks() if block[1]]
        if not blocks:
            raise TooLittleDataError(
                "No step has an observation. Check the files and input.quality."
            )
        names, time = [area.name for area in areas], periods.COLUMNS[: len(blocks[0][0])]
        further = [name for name in blocks[0][1] if name not in ("mean", "sd", "covariance")]
        rows = (
            [name, mean, sd, *when, *more]
            for when, found in blocks
            for name, (mean, sd, *more) in zip(
                names,
                np.transpose([found[key] for key in ("mean", "sd", *further)]).tolist(),
                strict=True,
            )
        )
        tables: dict[Path, tuple[list[str], Rows]] = {
            target: (["name", "mean", "sd", *time, *further], rows)
        }
        if covariance_target is not None:
            lines = (
                [name, *row, *when]
                for when, found in blocks
                for name, row in zip(names, found["covariance"], strict=True)
            )
            tables[covariance_target] = ["name", *names, *time], lines
        write_tables(tables)
    log.info("Wrote %s", target)
    return {"outputs": [*map(str, tables)], "n": len(areas), "alarms": job.alarms}


class Averager:
    """Averages over the areas, one step or period after another."""

    def __init__(
        self,
        job: Job,
        fit_of: FitOf,
        grid: Grid,
        areas: list[Area],
        with_covariance: bool,
    ) -> None:
        kept = with_covariance * len(job.inputs.periods or job.inputs.steps)
        engine = job.engine.holding("the areas", 8.0 * len(areas) ** 2 * (_COPIES + kept))
        self.job, self.fit_of, self.grid = replace(job, engine=engine), fit_of, grid
        self.areas, self.with_covariance = areas, with_covariance

    def blocks(self) -> Iterator[tuple[list[str], Arrays]]:
        """Yield the times and the columns of each. One with no observation has no columns."""
        steps, journal = self.job.inputs.steps, self.job.journal
        units = [(one.stamps, partial(self._of_period, one)) for one in self.job.inputs.periods]
        units = units or [([s.stamp] * (len(steps) > 1), partial(self._of_step, s)) for s in steps]
        days_seen = []
        with series_of(len(units), "Averaging", self.job.inputs.noun) as advance:
            for number, (when, make) in enumerate(units):
                yield when, (columns := journal.made(str(number), make))
                days_seen += [columns["days_seen"]] if "days_seen" in columns else []
                advance("".join(when[:1]))
        if days_seen and len(unseen := np.flatnonzero(np.sum(days_seen, axis=0) == 0)):
            log.warning(
                "No pixel lies in %s on any step, so those means come from the water round about.",
                ", ".join(self.areas[number].name for number in unseen[:_MOST_NAMED])
                + f" and {len(unseen) - _MOST_NAMED:,} more" * (len(unseen) > _MOST_NAMED),
            )

    def _of_step(self, step: Step) -> Arrays:
        pair = self._means(step)
        return self._columns(pair[0].means, pair[0].covariance, pair[0]) if pair else {}

    def _of_period(self, period: periods.Period) -> Arrays:
        average = None
        for step, weight in zip(period.steps, period.weights, strict=True):
            if pair := self._means(step):
                found, is_observed = pair
                average = average or AverageAreas(found, self.job.inputs.cadence)
                average.add(step, weight, found, is_observed)
        if average is None:
            return {}
        means, covariance, days = average.result()
        return self._columns(means, covariance, found) | {"days_seen": days}

    def _means(self, step: Step) -> tuple[AreaMeans, Booleans] | None:
        """Also mark which of their cells were observed."""
        job, scene = self.job, self.job.scene(step)
        if not (len(scene) or scene.history) and len(job.inputs.steps) > 1:
            log.warning("Left out %s, which has no observations.", step.label)
            return None
        stage(f"Averaging over {len(self.areas):,} areas")
        posterior = job.modeller.condition(scene, self.fit_of(scene))
        canvas = make_canvas(self.grid, scene, job.config)
        found = area_means(posterior, canvas, self.areas, job.config.output)
        return found, canvas.is_observed()[np.searchsorted(canvas.cells, found.cells)]

    def _columns(self, means: Floats, covariance: Floats, like: AreaMeans) -> Arrays:
        variances, field = np.maximum(np.diag(covariance), 0), like.prediction.field
        columns = {"mean": means, "sd": np.sqrt(variances)}
        columns |= log_columns(field.with_moments(means, variances))
        return columns | ({"covariance": covariance} if self.with_covariance else {})
