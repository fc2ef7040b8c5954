"""A simulated scene, laid out as Giovanni serves a time-averaged map."""

from datetime import date
from pathlib import Path

import netCDF4
import numpy as np

from mra_cli.arrays import Floats
from mra_cli.atomic import cannot_write, replacing
from mra_cli.data.grid import Grid

VARIABLE = "SIMULATED_L3m_SST_1_sst"


def write_giovanni(path: Path, grid: Grid, celsius: Floats, day: date, history: str) -> None:
    """Write a scene, with NaN for its gaps."""
    with replacing(path) as partial:
        try:
            with netCDF4.Dataset(partial, "w") as dataset:
                _write(dataset, grid, celsius, day, history)
        except RuntimeError as error:
            raise cannot_write(path, str(error)) from error


def _write(dataset: netCDF4.Dataset, grid: Grid, celsius: Floats, day: date, history: str) -> None:
    title = "Simulated sea surface temperature"
    start, end = f"{day}T00:00:00Z", f"{day}T23:59:59Z"
    dataset.setncatts(
        {
            "Conventions": "CF-1.4",
            "title": title,
            "comment": "Simulated data, not measurements.",
            "history": history,
        }
    )
    dataset.setncatts(
        {"start_time": start, "end_time": end, "userstartdate": start, "userenddate": end}
    )
    for axis, name, units in (
        (grid.y, "latitude", "degrees_north"),
        (grid.x, "longitude", "degrees_east"),
    ):
        dataset.createDimension(axis.name, len(axis))
        coordinate = dataset.createVariable(axis.name, "f8", (axis.name,))
        coordinate.setncatts({"standard_name": name, "units": units})
        coordinate[:] = axis.values
    variable = dataset.createVariable(
        VARIABLE, "f4", ("lat", "lon"), zlib=True, complevel=1, fill_value=-32767.0
    )
    variable.setncatts(
        {"long_name": title, "standard_name": "sea_surface_temperature", "units": "C"}
    )
    variable.setncatts({"product_short_name": "SIMULATED_L3m_SST", "cell_methods": "time: mean"})
    variable[:] = np.ma.masked_invalid(celsius)
