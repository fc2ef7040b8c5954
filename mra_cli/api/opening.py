"""`mra_cli.open`: files as the commands read them, as a lazy dataset."""

import os
from collections.abc import Mapping, Sequence
from operator import attrgetter
from typing import Any

import numpy as np
import xarray

from mra_cli.api.messages import reporting
from mra_cli.api.on_demand import Planes, on_demand, planes_of
from mra_cli.app.ingest.covering import output_grid
from mra_cli.app.ingest.inputs import Inputs
from mra_cli.app.ingest.loading import read_scene
from mra_cli.app.ingest.opening import open_inputs
from mra_cli.app.jobs.grids import GridOutput
from mra_cli.config.loading import load_config
from mra_cli.data.grid import Grid
from mra_cli.data.times import Dates
from mra_cli.errors import ConfigError
from mra_cli.readers.decoding.recognition import REALM
from mra_cli.writers.grid_file import GridFile
from mra_cli.writers.layers import Layer, layer_name
from mra_cli.writers.memory import MemoryDataset

_File = str | os.PathLike[str] | Mapping[str, Any]
_GRADES = "best_quality acceptable_quality low_quality worst_quality"


def open(files: _File | Sequence[_File], **input: Any) -> xarray.Dataset:
    """Read files as the commands do: screened by their quality, and in physical units.

    Only the headers and one step are read at once. Swaths and tables are averaged into the cells
    of the grid that `mra fill` would give them.

    Parameters
    ----------
    files : a path, a glob or an http(s) address, or a list of them, of one sensor
    **input : the keys of the configuration's `input`, such as `variable`, `region` and `quality`

    Returns
    -------
    A Dask-backed dataset with NaN in the gaps, and the pixels' stated errors and grades if any.

    Examples
    --------
    >>> import mra_cli
    >>> data = mra_cli.open("sample_data/simulated_sst.nc", region=[-19, -17, 28, 30])
    >>> data["SIMULATED_L3m_SST_1_sst"].shape[-2:]
    (30, 30)
    """
    with reporting(progress=False):
        if late := sorted({"mask", "transform", "outliers"} & input.keys()):
            raise ConfigError(
                f"input.{late[0]} is part of filling, and not of reading. Give it to GapFiller, as "
                f"input={{'{late[0]}': ...}}."
            )
        settings = {"input": input | {"files": files, "transform": "none"}}
        inputs = open_inputs(load_config(None, overrides=settings), Dates(), with_history=False)
        if any(entry.sensor_name for entry in inputs.config.input.files) and inputs.sensors[1:]:
            raise ConfigError("Open each sensor's files apart, and give GapFiller a dict of them.")
        grid, scene = output_grid(inputs), read_scene(inputs, inputs.steps[0])
        seas = [part.pixels.sea for part in scene.contributions if part.pixels.sea is not None]
        layers = _layers(inputs, bool(scene.error_variance.any()), scene.grades is not None)
        reader = _StepReader(inputs, grid, layers)
        times = GridOutput(inputs, False, 0).times(inputs.steps)
        dataset = on_demand(reader, grid, times, layers, {"sensor": ", ".join(inputs.sensors)})
        if seas and seas[0].shape == grid.shape:
            dataset["mask"] = dataset[layers[0].name].dims[-2:], seas[0].astype("i1")
        return dataset


def _layers(inputs: Inputs, has_errors: bool, has_grades: bool) -> list[Layer]:
    quantity, name = inputs.quantity, layer_name(inputs.quantity)
    dtype, units = "f8" if quantity.is_double else "f4", quantity.units
    error = {"standard_name": f"{quantity.standard_name or name} standard_error", "units": units}
    grade = {"flag_values": np.arange(4, dtype="f4"), "flag_meanings": _GRADES}
    others: list[tuple[str, str, dict[str, Any]]] = []
    others += [(f"{name}_error", dtype, error)] if has_errors else []
    others += [(f"{name}_quality", "f4", grade)] if has_grades else []
    stated = {
        "long_name": quantity.long_name,
        "standard_name": quantity.standard_name,
        "units": units,
        "display_scale": "log" * quantity.spans_decades,
        "ancillary_variables": " ".join(other[0] for other in others),
        REALM: quantity.realm,
    }
    return [
        Layer(title, kind, attrgetter("values"), {k: v for k, v in attributes.items() if len(v)})
        for title, kind, attributes in [(name, dtype, stated), *others]
    ]


class _StepReader:
    """It holds headers alone, so that any worker can take it."""

    def __init__(self, inputs: Inputs, grid: Grid, layers: list[Layer]) -> None:
        self.config, self.steps, self.grid, self.layers = inputs.config, inputs.steps, grid, layers
        self.granules = [inputs.near(step, (0, 0)) for step in inputs.steps]
        self.first = inputs.granules[0]

    def __call__(self, number: int) -> Planes:
        step = self.steps[number]
        granules = self.granules[number] or [self.first]
        inputs = Inputs(self.config, Dates(), granules, [], knows_hours=True)
        inputs.quantity, inputs.stations = self.first.quantity, []
        with reporting(progress=False):
            scene = read_scene(inputs, step)
        grades = np.zeros(len(scene)) if scene.grades is None else np.minimum(scene.grades, 3)
        columns = {"": scene.values, "_error": np.sqrt(scene.error_variance), "_quality": grades}
        planes, cells = {}, np.empty(0, int)
        for suffix, column in columns.items():
            cells, means = self.grid.cell_means(scene.sites.coordinates, column)
            planes[self.layers[0].name + suffix] = means.round() if suffix == "_quality" else means
        file = GridFile(MemoryDataset(), self.grid, [step.axis] if step.axis else [], self.layers)
        file.write_planes(0, cells, planes)
        return planes_of(file)
