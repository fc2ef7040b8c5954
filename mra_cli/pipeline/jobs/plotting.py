"""`mra plot`: a picture of a filled file, or of one layer of any grid."""

import logging
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np

from mra_cli.data.times import DAY, day_number, to_datetime
from mra_cli.errors import ConfigError
from mra_cli.pipeline import paths
from mra_cli.readers.containers import open_archive
from mra_cli.readers.decoding.period import covered_period
from mra_cli.readers.rasters import read_raster
from mra_cli.writers.layers import OBSERVED
from mra_cli.writers.maps import Panel, draw_maps, save_figure, sd_panel

log = logging.getLogger(__name__)


def plot_file(
    path: Path, target: Path, variable: str | None, day: date | None, heading: str | None
) -> None:
    """Draw the first step, or the given day's."""
    paths.refuse_same_file(target, path)
    with open_archive(path) as archive:
        names = [stored.name for stored in archive.variables]
        period = covered_period(archive.attributes)
    # A file of ours has a layer NAME_source beside its filled one.
    filled = next((n.removesuffix("_source") for n in names if n.endswith("_source")), None)
    time = None if day is None else (day_number(day) + 0.49) * DAY
    raster = read_raster(path, variable or filled, time)
    own_day = None if raster.time is None else to_datetime(raster.time).date()
    if day and own_day and own_day != day:
        raise ConfigError(f"{path} has no step on {day}. The nearest is on {own_day}.")
    quantity = raster.quantity
    if variable is None and filled is not None:
        sd_layer = f"{filled}_sd" if f"{filled}_sd" in names else "analysis_error"
        is_observed = read_raster(path, f"{filled}_source", time).values == OBSERVED
        quantity = replace(quantity, spans_decades=f"{filled}_upper" in names)
        panels = [
            Panel("Where it was observed", np.where(is_observed, raster.values, np.nan)),
            Panel("Filled", raster.values),
            sd_panel(read_raster(path, sd_layer, time).values, raster.values, quantity),
        ]
    else:
        kind = "sd" if quantity.name.endswith(("_sd", "_error")) else "value"
        panels = [Panel(quantity.name, raster.values, kind)]
    heading = heading or quantity.title + _when(own_day, period)
    save_figure(draw_maps(raster.grid, quantity, panels, heading), target)
    log.info("Wrote %s", target)


def _when(day: date | None, period: tuple[float, float] | None) -> str:
    """A map without a time axis, such as Giovanni's averages, goes by the period that it covers."""
    if day or period is None:
        return f", {day}" if day else ""
    start, end = period
    days = (to_datetime(time).date() for time in (start, max(start, end - 1)))
    return ", " + " to ".join(dict.fromkeys(map(str, days)))
