"""Predictions at points and over areas, as datasets that hold the commands' tables."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas
import xarray

from mra_cli import limits
from mra_cli.app.ingest.covering import output_grid
from mra_cli.app.ingest.inputs import Inputs
from mra_cli.app.jobs.areas import Averager
from mra_cli.app.jobs.fits import FitOf
from mra_cli.app.jobs.points import NO_SUCH_STEP, PointPredictor, chosen_at
from mra_cli.app.jobs.shared import Job
from mra_cli.arrays import Floats
from mra_cli.data.times import to_text
from mra_cli.errors import ConfigError, InputError, TooLittleDataError
from mra_cli.readers.text.areas import areas_in, read_areas
from mra_cli.readers.text.places import read_places
from mra_cli.readers.text.table import COORDINATE_NAMES
from mra_cli.writers.layers import layer_name


class _Points(NamedTuple):
    places: Floats
    labels: Any
    times: Floats | None  # in seconds, if each row has its own


def at_points(job: Job, fit_of: FitOf, points: Any) -> xarray.Dataset:
    """Predict at some places, each on the step of its own time, or else on every step."""
    inputs = job.inputs
    read = _from_file if isinstance(points, str | os.PathLike) else _from_memory
    places, labels, times = read(points, inputs)
    if times is None:
        count = len(inputs.periods or inputs.steps)
        remedy = "Give fewer points, or fewer days with first and last."
        limits.refuse_over(limits.POINT_ROWS, count * len(places), "values to predict", remedy)
        predictor = PointPredictor(job, fit_of, np.tile(places, (count, 1)))
        columns = predictor.columns(np.arange(count).repeat(len(places)))
        tables = {name: values.reshape(count, -1) for name, values in columns.items()}
        result = _by_step(tables, "point", inputs)
    else:
        if ((chosen := chosen_at(times, inputs)) < 0).any():
            raise InputError(f"The points' time {to_text(times[chosen < 0][0])} {NO_SUCH_STEP}")
        result = _labelled(PointPredictor(job, fit_of, places).columns(chosen), ["point"], inputs)
        result.coords["time"] = "point", _instants(times)
        if inputs.periods:
            result["time_bnds"] = ("point", "nv"), _bounds(inputs)[chosen]
    pairs = zip(COORDINATE_NAMES[inputs.surface], places.T, strict=False)
    axes = {name: ("point", axis) for name, axis in pairs}
    return result.assign_coords(
        axes | {"point": np.arange(len(places)) if labels is None else labels}
    )


def _from_file(path: str | os.PathLike[str], inputs: Inputs) -> _Points:
    table, places = read_places(Path(path), inputs.surface, inputs.placing)
    name, time = table.find("name"), table.find("time")
    labels = None if name is None else np.array([row[name] for row in table.rows])
    return _Points(places, labels, None if time is None else table.times(time))


def _from_memory(points: Any, inputs: Inputs) -> _Points:
    names, labels, times = [*COORDINATE_NAMES[inputs.surface]], None, None
    try:
        if hasattr(points, "columns"):  # a DataFrame
            times = _seconds(points["time"]) if "time" in points else None
            points, labels = points[names], np.asarray(points.get("name", points.index))
        elif isinstance(points, Mapping):
            points, labels = [*points.values()], np.array([*points])
        places = np.array(points, float, ndmin=2)
    except (KeyError, TypeError, ValueError):
        places = np.empty((0, 0))
    is_off_earth = inputs.surface == "sphere" and (np.abs(places[:, 1:]) > 90).any()
    if places.shape[1:] != (len(names),) or not np.isfinite(places).all() or is_off_earth:
        raise ConfigError(
            f"points should be rows of {' and '.join(names)}, in that order: an array, a dict of "
            "them by name, a DataFrame with those columns, or a CSV file."
        )
    return _Points(np.pad(places, [(0, 0), (0, 2 - len(names))]), labels, times)


def _seconds(column: Any) -> Floats:
    times = pandas.to_datetime(column.astype(str), utc=True, format="ISO8601", errors="coerce")
    if times.isna().any():
        raise ConfigError(
            f"The points' time {column[times.isna()].iloc[0]!r} should be a datetime, or text "
            "such as '2024-08-01 13:00'."
        )
    return np.asarray((times - pandas.Timestamp(0, tz="UTC")).dt.total_seconds())


def over_areas(job: Job, fit_of: FitOf, outlines: Any) -> xarray.Dataset:
    """Average over some polygons on every step."""
    if job.inputs.surface == "line":
        raise ConfigError("areas needs data in two dimensions. Use points on a line.")
    grid = output_grid(job.inputs)
    if isinstance(outlines, str | os.PathLike):
        areas = read_areas(Path(outlines), grid)
    else:
        areas = areas_in(_as_geojson(outlines), "areas", grid)
    steps = len(job.inputs.periods or job.inputs.steps)
    with_covariance = steps * len(areas) ** 2 <= limits.POINT_ROWS
    blocks = [found for _, found in Averager(job, fit_of, grid, areas, with_covariance).blocks()]
    if not (like := next(filter(None, blocks), None)):
        raise TooLittleDataError("No step has an observation. Check the data and input.quality.")
    tables = {key: np.array([one.get(key, like[key] * np.nan) for one in blocks]) for key in like}
    return _by_step(tables, "area", job.inputs).assign_coords(area=[area.name for area in areas])


def _as_geojson(outlines: Any) -> str:
    if isinstance(outlines, Mapping) and "type" not in outlines:
        outlines = [{"name": name, "geometry": outline} for name, outline in outlines.items()]
    try:
        return json.dumps(outlines, default=lambda thing: thing.__geo_interface__)
    except (AttributeError, TypeError, ValueError) as error:
        raise ConfigError(
            "areas should be GeoJSON, its file, a GeoDataFrame, or a dict of polygons by name."
        ) from error


def _labelled(tables: dict[str, Floats], dimensions: list[str], inputs: Inputs) -> xarray.Dataset:
    """Name each column as the grid's layer of the same meaning is."""
    name, units = layer_name(inputs.quantity), inputs.quantity.units
    renamed = {"mean": name, "posterior_mean": f"{name}_mean"}
    return xarray.Dataset(
        {
            renamed.get(column, f"{name}_{column}"): (
                dimensions[: values.ndim],
                values,
                {"units": units} if units and column not in ("days_seen", "covariance") else {},
            )
            for column, values in tables.items()
        }
    )


def _by_step(tables: dict[str, Floats], dimension: str, inputs: Inputs) -> xarray.Dataset:
    """Label tables that have a row for each step or period."""
    dataset = _labelled(tables, ["time", dimension, f"other_{dimension}"], inputs)
    steps = [period.as_step for period in inputs.periods] or inputs.steps
    if steps[0].time is None:
        positions = [step.position for step in steps]
        return dataset.assign_coords(time=positions) if steps[1:] else dataset.isel(time=0)
    if inputs.periods:
        dataset["time_bnds"] = ("time", "nv"), _bounds(inputs)
    return dataset.assign_coords(time=_instants([step.clock for step in steps]))


def _bounds(inputs: Inputs) -> Any:
    return _instants([period.bounds for period in inputs.periods])


def _instants(seconds: Any) -> Any:
    return np.rint(np.multiply(seconds, 1e3)).astype("datetime64[ms]").astype("datetime64[ns]")
