"""Filled grids as datasets: all at once, or each step when it is asked for."""

import logging
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path

import xarray

from mra_cli.api.given import Given
from mra_cli.api.messages import reporting
from mra_cli.api.on_demand import Planes, on_demand, planes_of
from mra_cli.app.ingest.inputs import Inputs
from mra_cli.app.ingest.periods import Period
from mra_cli.app.ingest.steps import Step
from mra_cli.app.jobs.fits import FitSource, fitted_job, inputs_for
from mra_cli.app.jobs.grids import GridOutput, write_grids
from mra_cli.app.jobs.origins import Origin, provenance_of
from mra_cli.app.jobs.shared import Job
from mra_cli.app.stored.model_file import ModelFile
from mra_cli.config.schema import Config
from mra_cli.data.grid import Grid
from mra_cli.data.times import DAY, YEAR_DAYS, Dates, TimeAxis
from mra_cli.errors import TooLittleDataError
from mra_cli.writers.grid_file import GridFile
from mra_cli.writers.layers import Layer
from mra_cli.writers.memory import MemoryDataset

log = logging.getLogger(__name__)

LABEL = "of this GapFiller"


def eager_grid(given: Given, job: Job, fit_of: FitSource, samples: int) -> xarray.Dataset:
    """Make every step now."""
    dataset = MemoryDataset()
    write_grids(job, fit_of, samples, dataset.open)
    return _like_the_data(dataset.decoded(), given, job.inputs)


def lazy_grid(given: Given, model: ModelFile, dates: Dates, samples: int) -> xarray.Dataset:
    """Read headers alone, and leave each step to Dask."""
    config = _for_one_step(given.config)
    inputs = inputs_for(model, config, dates, given.open)
    times = [granule.time for granule in inputs.granules if granule.time is not None]
    has_years = bool(times) and max(times) - min(times) > YEAR_DAYS * DAY
    if has_years and given.config.time.uses_other_years != config.time.uses_other_years:
        log.warning(
            "A lazy prediction reads only the days within time.history, and not the other years. "
            "To use those too, set time.other_years to true, or load the data first."
        )
    output = GridOutput(inputs, model.series_fit is not None, samples)
    layers = [layer for layer in output.layers if model.has_analysis or not layer.of_analysis]
    origin = Origin.planned(inputs, output.steps, model.steps[0].summary())
    provenance = provenance_of(
        [origin], output.steps, Path("filled"), output.quantity, output.grid, config
    )
    attributes = output.format.attributes(provenance) | config.output.attributes
    for name in ("mra_alarms", "time_coverage_resolution"):  # of which no header tells
        attributes.pop(name, None)
    axes = output.times(output.steps)
    steps = inputs.periods or inputs.steps
    make = _StepFiller(given, config, dates, model, samples, steps, output.grid, axes, layers)
    return _like_the_data(on_demand(make, output.grid, axes, layers, attributes), given, inputs)


def _for_one_step(config: Config) -> Config:
    """Dask has the cores, and the other years are several times as much to read as the history."""
    time, compute = config.time, config.compute
    workers = 1 if compute.workers == "auto" else compute.workers
    return config.model_copy(
        update={
            "time": time.model_copy(update={"other_years": time.other_years is True}),
            "compute": compute.model_copy(update={"workers": workers, "scheduler": None}),
        }
    )


@dataclass(frozen=True, repr=False, eq=False)
class _StepFiller:
    given: Given
    config: Config
    dates: Dates
    model: ModelFile
    samples: int
    steps: list[Step] | list[Period]
    grid: Grid
    axes: list[TimeAxis]
    layers: list[Layer]

    def __call__(self, number: int) -> Planes:
        with reporting(progress=False):
            inputs = inputs_for(self.model, self.config, self.dates, self.given.open)
            inputs.narrow(self.steps[number])
            file = GridFile(MemoryDataset(), self.grid, self.axes[number : number + 1], self.layers)
            try:
                with fitted_job(inputs, self.model, LABEL) as (job, fit_of):
                    write_grids(job, fit_of, self.samples, lambda *_: nullcontext(file), self.grid)
            except TooLittleDataError as error:
                if len(self.steps) == 1:
                    raise
                log.warning("Left a step empty. %s", error, extra={"is_distinct": True})
            return planes_of(file)


def _like_the_data(result: xarray.Dataset, given: Given, inputs: Inputs) -> xarray.Dataset:
    """Give a map on the grid of one array that array's coordinates, and its order of axes."""
    output, first = inputs.config.output, given.members[0]
    is_regridded = output.like or output.resolution or output.format != "cf"
    if given.members[1:] or isinstance(first, Path) or is_regridded or inputs.dates != Dates():
        return result
    array = first if isinstance(first, xarray.DataArray) else first.get(inputs.quantity.name)
    if array is None or any(
        result.sizes.get(name, 1) != size for name, size in array.sizes.items()
    ):
        return result
    result = result.expand_dims([name for name in array.dims if name not in result.dims])
    return result.assign_coords(array.coords).transpose(..., *array.dims)
