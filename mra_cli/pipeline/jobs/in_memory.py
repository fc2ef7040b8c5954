"""`mra_cli.fill`: an array takes the same road as a file, and its result is read back."""

import tempfile
from pathlib import Path
from typing import Any

import xarray

from mra_cli.config.loading import load_config
from mra_cli.data.times import Dates
from mra_cli.errors import ConfigError, InputError
from mra_cli.pipeline.engine import start_engine
from mra_cli.pipeline.ingest import own_units
from mra_cli.pipeline.ingest.inputs import Inputs, reading_of
from mra_cli.pipeline.jobs.grids import write_grids
from mra_cli.pipeline.jobs.shared import Job, NewFits
from mra_cli.readers.containers.memory import archive_of
from mra_cli.readers.granules import list_granules


def fill_array(array: xarray.DataArray, settings: dict[str, Any]) -> xarray.Dataset:
    """Fit and predict."""
    if not isinstance(array, xarray.DataArray):
        raise InputError(
            f"fill takes an xarray.DataArray, not a {type(array).__name__}. Pick one variable, as "
            "in dataset['sst']."
        )
    samples = settings.pop("samples", 0)
    if not isinstance(samples, int) or samples < 0:
        raise ConfigError(f"samples should be a whole number, but is {samples!r}.")
    name = "value" if array.name is None else str(array.name)
    # Dimensions without coordinates count their cells.
    if array.ndim <= 2 and not any(coordinate.ndim for coordinate in array.coords.values()):
        array = array.assign_coords(
            {dimension: range(size) for dimension, size in array.sizes.items()}
        )
    with tempfile.TemporaryDirectory(prefix="mra-") as folder:
        target = Path(folder, "filled.nc")
        fixed = {"input.files": "array", "input.variable": name, "output.grid": target}
        config = load_config(None, overrides=settings | fixed)
        source = archive_of(array, name)
        granules = list_granules(source, reading_of(config))
        if own_units.needs_plane(granules, config):
            config = config.with_input(coordinates="grid")
            granules = list_granules(source, reading_of(config))
        own_units.warn_of_region(granules, config)
        inputs = Inputs(config, Dates(), granules, [source])
        with start_engine(config, inputs.surface, inputs.placing) as engine:
            job = Job.with_history(inputs, engine)
            write_grids(job, NewFits(job), samples)
        result = xarray.load_dataset(target, engine="netcdf4")
    output = config.output
    has_same_shape = all(result.sizes.get(name, 1) == size for name, size in array.sizes.items())
    if not has_same_shape or output.like or output.resolution or output.format != "cf":
        return result
    result = result.expand_dims([name for name in array.dims if name not in result.dims])
    return result.assign_coords(array.coords).transpose(..., *array.dims)
