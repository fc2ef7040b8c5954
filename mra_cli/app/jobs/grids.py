"""Filling every step and writing it: the work of `fill`, `predict --grid` and `nightly`."""

import logging
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing
from dataclasses import replace
from functools import partial
from pathlib import Path

from mra_cli.app import paths
from mra_cli.app.ingest.covering import output_grid
from mra_cli.app.ingest.inputs import Inputs
from mra_cli.app.ingest.steps import Step
from mra_cli.app.jobs.fits import FitSource, NewFits, stored
from mra_cli.app.jobs.grid_writing import GridWriting
from mra_cli.app.jobs.origins import covering, provenance_of
from mra_cli.app.jobs.shared import Job, Summary, started
from mra_cli.app.jobs.stream import Made, averaged, make_maps
from mra_cli.app.maps.filling import check_samples
from mra_cli.config.schema import Config
from mra_cli.data.grid import Grid
from mra_cli.data.times import DAY, EPOCH_UNITS, Dates, TimeAxis
from mra_cli.errors import ConfigError, TooLittleDataError
from mra_cli.writers import zarr_store
from mra_cli.writers.formats import FORMATS
from mra_cli.writers.geotiff import SUFFIXES, GeoTiff, open_geotiff
from mra_cli.writers.grid_file import GridFile, open_grid_file
from mra_cli.writers.layers import Layer, as_period_means, beside, further_layers, with_age

log = logging.getLogger(__name__)

_QUARTILES = [0.25, 0.75]

Opener = Callable[
    [Path, Grid, list[TimeAxis], list[Layer]], AbstractContextManager[GridFile | GeoTiff]
]


def fill(config: Config, dates: Dates, samples: int, resume: bool = False) -> Summary:
    """Fit and predict in one go."""
    with (
        started(config, dates) as plain,
        plain.resumable(target_of(plain.inputs), resume, options=samples) as job,
    ):
        return write_grids(job, NewFits(job), samples)


def predict_grid(config: Config, dates: Dates, samples: int, resume: bool = False) -> Summary:
    """Write the filled grid from the model file."""
    with (
        stored(config, dates) as (plain, fit_of),
        plain.resumable(target_of(plain.inputs), resume, [plain.model_path], samples) as job,
    ):
        return write_grids(job, fit_of, samples)


def target_of(inputs: Inputs) -> Path:
    """Return the output's path, which may hold a date pattern."""
    config = inputs.config
    return GridOutput(inputs, False, 0).target() if names_itself(config) else config.output.grid


def names_itself(config: Config) -> bool:
    """Say whether the format chooses the file's name, the user having given none or a folder."""
    is_open = "grid" not in config.output.model_fields_set or config.output.grid.is_dir()
    return is_open and FORMATS[config.output.format].file_name is not None


def write_grids(
    job: Job,
    fit_of: FitSource,
    samples: int = 0,
    opener: Opener | None = None,
    grid: Grid | None = None,
) -> Summary:
    """Write every step or period to one file, or each to its own if the name holds a date.

    An `opener` takes the place of the file, and a `grid` that of the inputs' own.
    """
    output, config = GridOutput(job.inputs, job.series is not None, samples), job.config
    output.grid = grid or output.grid
    by_file: dict[Path, list[Step]] = {}
    for step in output.steps:
        path = Path("filled") if opener else paths.on_date(output.target(), step.moment)
        by_file.setdefault(path, []).append(step)
    for path in () if opener else by_file:
        model = job.model_path if output.steps[0].moment else config.output.model
        paths.refuse_overwriting(path, config, [*job.inputs.sources, model])
    files = [GridWriting(path, steps, job.journal) for path, steps in by_file.items()]
    steps = [step for file in files for step in file.steps_to_make]
    periods = [output.periods[step] for step in steps if output.periods]
    steps = [step for period in periods for step in period.steps] or steps
    with closing(make_maps(job, steps, output.grid, fit_of, samples)) as daily:
        maps = (averaged(job, period, daily) for period in periods) if periods else daily
        for file in files:
            if not file.origins:
                output.write(file, maps, opener or _opener_of(file.path, job))
    if not (written := [str(file.path) for file in files if file.origins]):
        raise files[0].shortages[0]
    if not opener:
        log.info("Wrote %s", written[0] if len(written) == 1 else f"{len(written):,} files")
    origins = [origin for file in files for origin in file.origins]
    alarms = [*job.alarms, *(alarm for origin in origins for alarm in origin.alarms)]
    return {
        "outputs": written,
        "steps": [origin.summary for origin in origins],
        "alarms": [*{alarm["message"]: alarm for alarm in alarms}.values()],
    }


def _opener_of(path: Path, job: Job) -> Opener:
    if path.suffix.lower() in SUFFIXES:
        return open_geotiff
    if path.suffix.lower() == zarr_store.SUFFIX:
        version = job.config.output.zarr_format
        return partial(zarr_store.open_zarr_store, version=version, spread=job.engine.workers.map)
    return partial(open_grid_file, spread=job.engine.workers.map)


class GridOutput:
    """One grid and one set of layers, for every step and file."""

    def __init__(self, inputs: Inputs, has_history: bool, samples: int) -> None:
        self.inputs, self.config, self.samples = inputs, inputs.config, samples
        self.periods = {period.as_step: period for period in self.inputs.periods}
        self.quantity, self.steps = self.inputs.quantity, [*self.periods] or self.inputs.steps
        self.format = FORMATS[self.config.output.format]
        if self.config.input.time_of_day == "night" and self.format.of_the_night:
            self.quantity = self.format.of_the_night(self.quantity)
        self.layers = self._layers(has_history)
        grid = output_grid(self.inputs)
        if self.format.grid and grid.projection:
            raise ConfigError(
                f"output.format: {self.config.output.format} needs a grid of longitudes and "
                "latitudes. Give --resolution in degrees, or use format: cf."
            )
        self.grid = self.format.grid(grid) if self.format.grid else grid
        check_samples(samples, 1)

    def _layers(self, has_history: bool) -> list[Layer]:
        is_log, options, objection = self.inputs.is_log, self.config.output, self.format.objection
        complaint = objection and objection(self.quantity, self.inputs.surface, self.steps[0].time)
        layers = [] if complaint else self.format.layers(self.quantity, is_log, self.samples)
        if self.samples and not any(layer.draws for layer in layers):
            complaint = complaint or "holds no samples."
        if self.periods and self.format.has_one_estimate:
            complaint = complaint or "holds single days, and no --mean-over."
        if complaint:
            raise ConfigError(
                f"output.format: {options.format} {complaint} Otherwise use format: cf."
            )
        if has_history and not self.periods:
            layers = with_age(layers)
        if not self.format.has_one_estimate:
            usual = _QUARTILES if has_history and not self.periods else []
            quantiles = usual if options.quantiles == "auto" else options.quantiles
            layers = beside(layers, further_layers(self.quantity, is_log, quantiles))
        return as_period_means(layers) if self.periods else layers

    def target(self) -> Path:
        path = self.config.output.grid
        if self.format.file_name and names_itself(self.config):
            return (path if path.is_dir() else path.parent) / self.format.file_name(
                self.quantity, self.grid
            )
        return path

    def write(
        self, writing: GridWriting, maps: Iterator[Made | TooLittleDataError], opener: Opener
    ) -> None:
        """Write one file from the next maps, unless none of its steps has enough data."""
        path, options = writing.path, self.config.output
        is_swapped = self.format.has_one_estimate and options.prefers_analysis
        # Opened before any fit, so that a folder which cannot be written is found early.
        with opener(path, self.grid, self.times(writing.steps), self.layers) as file:
            for index, step in enumerate(writing.steps):
                if writing.restore(file, index):
                    continue
                if isinstance(made := next(maps), TooLittleDataError):
                    if len(self.steps) > 1:
                        log.warning("Left %s empty. %s", step.label, made)
                    writing.shortages.append(made)
                else:
                    filled = made.filled.as_analysis() if is_swapped else made.filled
                    writing.add(file, index, filled, made.origins)
            if writing.origins:
                origin = provenance_of(
                    writing.origins, writing.steps, path, self.quantity, self.grid, self.config
                )
                file.describe(self.format.attributes(origin) | options.attributes)
            else:
                file.discard()
        writing.finish()

    def times(self, steps: list[Step]) -> list[TimeAxis]:
        """Return the time axis of a file of some steps."""
        axes = [step.axis for step in steps if step.axis]
        times = [step.time or 0.0 for step in steps]
        if self.format.times:
            return self.format.times(times)
        is_mixed = len({replace(axis, value=0) for axis in axes}) > 1
        if is_mixed:
            axes = [TimeAxis("time", time, EPOCH_UNITS) for time in times]
        if self.periods or not any(
            granule.time_axis and granule.time_axis.bounds for granule in self.inputs.mapped
        ):
            return axes
        return [
            replace(axis, bounds=self._bounds(step)) if axis.units == EPOCH_UNITS else axis
            for axis, step in zip(axes, steps, strict=False)
        ]

    def _bounds(self, step: Step) -> tuple[float, float]:
        """Return what a step's files cover, in seconds. An absent step stands for its day."""
        day = (step.time or 0.0) // DAY * DAY
        periods = [granule.period for granule in self.inputs.near(step, (0, 0)) if granule.period]
        return covering(periods) or (day, day + DAY)
