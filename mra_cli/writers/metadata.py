"""Global attributes: CF, ACDD, and the record of how a file was made."""

import json
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

import numpy as np

from mra_cli._version import __version__
from mra_cli.data.geometry import wrap_from
from mra_cli.data.grid import Grid, Region
from mra_cli.data.quantity import Quantity
from mra_cli.data.times import DAY, to_text

_METHOD = "with its gaps filled by a Gaussian process, and with posterior standard deviations"
_PAPER = (
    "Katzfuss and Gong, A class of multi-resolution approximations for large spatial datasets, "
    "arXiv:1710.08976"
)


@dataclass(frozen=True)
class Provenance:
    """Where a file's contents came from."""

    name: str
    quantity: Quantity
    grid: Grid
    inputs: list[str]
    products: list[str]
    sensors: list[str]
    period: tuple[float, float] | None
    times: list[float]  # of its steps
    configuration: str
    fits: list[dict[str, Any]]
    alarms: list[dict[str, Any]] = field(default_factory=list)
    estimate: str = "image"  # that the draws, and a Level-4 file's field, are of
    is_of_night: bool = False
    is_debiased: bool = False
    has_swaths: bool = False


def cf_attributes(origin: Provenance) -> dict[str, Any]:
    """Return what can be known. Who made a file, and its licence, come from `output.attributes`."""
    now = to_text(datetime.now(UTC).timestamp())
    title = origin.quantity.title
    parameters = [fit["parameters"] for fit in origin.fits]
    warnings = dict.fromkeys(warning for fit in origin.fits for warning in fit["warnings"])
    attributes = {
        "Conventions": "CF-1.8, ACDD-1.3",
        "title": f"Gap-filled {title}",
        "summary": f"{title}, {_METHOD}.",
        "keywords": f"{title}, gap filling, Gaussian process",
        "id": "_".join(origin.name.split()),
        "source": ", ".join([*origin.products, *origin.sensors]),
        "history": f"{now} mra {__version__}",
        "references": _PAPER,
        "comment": " ".join(warnings) or "Filled values are model estimates, not measurements.",
        "date_created": now,
        "processing_level": "L4",
        "cdm_data_type": "Grid",
        "standard_name_vocabulary": "CF Standard Name Table",
        "mra_version": __version__,
        "mra_inputs": json.dumps(origin.inputs),
        "mra_input_layout": "swath" if origin.has_swaths else "other",
        "mra_estimate": origin.estimate,
        "mra_configuration": origin.configuration,
        "mra_parameters": json.dumps(parameters[0] if len(parameters) == 1 else parameters),
        "mra_alarms": json.dumps(origin.alarms),
        "mra_fits": json.dumps(origin.fits),
    }
    return attributes | _time_coverage(origin) | _extent(origin.grid)


def _time_coverage(origin: Provenance) -> dict[str, Any]:
    if origin.period is None:
        return {}
    start, end = origin.period
    step = float(np.median(np.diff(origin.times))) if origin.times[1:] else end - start
    return {
        "time_coverage_start": to_text(start),
        "time_coverage_end": to_text(end),
        "time_coverage_duration": _duration(end - start),
        "time_coverage_resolution": _duration(step),
    }


def _duration(seconds: float) -> str:
    days, rest = divmod(round(seconds), int(DAY))
    return f"P{days}D" + (f"T{rest}S" if rest else "")


def _extent(grid: Grid) -> dict[str, Any]:
    x, y = grid.continuous_x(), grid.y.values.astype(float)
    if grid.projection:
        x, y = np.reshape(Region.around(grid.outline(), "sphere"), (2, 2))
    elif grid.surface != "sphere":
        return {}
    south, north = float(y.min()), float(y.max())
    # ACDD shows a box across the date line by a least longitude above the greatest.
    west, east = (
        float(v) if abs(v) <= 180 else float(wrap_from(v, -180)) for v in (x.min(), x.max())
    )
    spans = [(west, east)] if west <= east else [(west, 180.0), (-180.0, east)]
    rings = [
        f"(({south:g} {w:g}, {north:g} {w:g}, {north:g} {e:g}, {south:g} {e:g}, {south:g} {w:g}))"
        for w, e in spans
    ]
    steps = [f"{step:.6g} {grid.x.units if grid.projection else 'degree'}" for step in grid.steps()]
    return {
        "geospatial_lon_min": west,
        "geospatial_lon_max": east,
        "geospatial_lon_units": "degrees_east",
        "geospatial_lon_resolution": steps[0],
        "geospatial_lat_min": south,
        "geospatial_lat_max": north,
        "geospatial_lat_units": "degrees_north",
        "geospatial_lat_resolution": steps[1],
        "geospatial_bounds": f"POLYGON {rings[0]}"
        if len(rings) == 1
        else f"MULTIPOLYGON ({', '.join(rings)})",
        "geospatial_bounds_crs": "EPSG:4326",
    }
