"""Tables of points: observations, places to predict at, and knots."""

import logging
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from mra_cli.arrays import Floats
from mra_cli.data.geometry import Surface
from mra_cli.data.granule import Granule, Measurements, Pixels, repeated, with_error_fallback
from mra_cli.errors import InputError
from mra_cli.readers.containers.archive import Attributes
from mra_cli.readers.decoding.error_layers import error_converter
from mra_cli.readers.decoding.packing import UNDECLARED_FILLS
from mra_cli.readers.decoding.recognition import describe
from mra_cli.readers.geolocation.grid_mappings import given_projection
from mra_cli.readers.last_check import checked
from mra_cli.readers.options import Reading
from mra_cli.readers.text import buoys
from mra_cli.readers.text.delimited import read_table
from mra_cli.readers.text.table import COORDINATE_NAMES, Table

log = logging.getLogger(__name__)

_LABELS = (
    "",
    "id",
    "index",
    "unnamed: 0",
    "name",
    "station",
    "flag",
    "quality",
    "depth",
    "altitude",
    "zlev",
)


def table_granule(path: Path, reading: Reading) -> Granule:
    """Read a table of observations."""
    table = read_table(path, reading.longitude, by_time=reading.position is not None)
    table = buoys.tidied(table) if reading.compared_with else table
    table = _placed(table, reading.position) if reading.position else table
    surface, axes = table.coordinate_columns(reading.longitude, reading.latitude)
    time, error = table.find("time"), table.find("error")
    flag = None if reading.flag is None else table.require(reading.flag, "input.flag")
    if reading.error not in (None, "none"):
        error = table.require(str(reading.error), "input.error")
    if (
        surface == "plane"
        and not _candidates(table, [*axes, time, error, flag])
        and reading.variable in (None, "y")
    ):
        surface, axes = "line", axes[:1]  # x and y alone are a curve
    column = _value_column(table, reading, [*axes, time, error, flag])
    places = table.coordinates(surface, axes)
    if surface == "plane" and reading.crs:
        reading = replace(reading, projection=given_projection(reading.crs, table.units[axes[0]]))
    surface, places = _as_the_data(surface, places, reading)
    values = table.numbers(column)
    scale, offset, fills, _ = reading.unpacking
    screens = {"missing": np.isfinite(values) & ~np.isin(values, [*UNDECLARED_FILLS, *fills])}
    if reading.compared_with:
        screens["missing"] &= ~buoys.is_code(values)
    values = values * (scale or 1) + (offset or 0)
    screens["no_position"] = np.isfinite(places.sum(axis=1))
    if reading.region is not None:
        screens["outside_region"] = reading.region.holds(places, surface)
    if flag is not None:
        screens["flag"] = np.isin(table.numbers(flag), reading.flag_keep)
    times = repeated(np.nan, len(values)) if time is None else table.times(time)
    has_times = bool(np.isfinite(times).any())
    if has_times:
        screens["no_time"] = np.isfinite(times)
    kept, dropped = np.ones(len(values), bool), Counter[str]()
    for reason, passes in screens.items():
        dropped[reason] = int(np.count_nonzero(kept & ~passes))
        kept = kept & passes
    errors, fallbacks = repeated(0.0, int(kept.sum())), 0
    if error is not None and reading.error != "none":
        to_sd = error_converter(
            table.units[error],
            table.units[column] or reading.units or "",
            f"{table.header[error]} in {path}",
        )
        errors, fallbacks = with_error_fallback(to_sd(table.numbers(error), values)[kept])
    pixels = Pixels(
        Measurements(places[kept], values[kept], errors, times[kept]), +dropped, fallbacks
    )
    quantity = describe(
        table.name(column), Attributes({"units": table.units[column]}), reading, True
    )
    rule = f"written * {scale or 1:g} + {offset or 0:g}"
    pixels = checked(pixels, quantity, reading.unpacking, rule, str(path))
    period = (float(np.nanmin(times)), float(np.nanmax(times))) if has_times else None
    return Granule(
        str(path),
        "table",
        "",
        quantity,
        surface,
        lambda: pixels,
        period[0] if period else None,
        period=period,
        has_pixel_times=has_times,
    )


def _placed(table: Table, position: tuple[float, float]) -> Table:
    """Give every row a station's position, unless the table has its own."""
    if table.columns_for("sphere"):
        log.warning("%s has its own positions, which are used.", table.path)
        return table
    cells = [f"{coordinate:.9f}" for coordinate in position]
    return replace(
        table,
        header=[*table.header, "lon", "lat"],
        units=[*table.units, "", ""],
        rows=[row + cells for row in table.rows],
    )


def _as_the_data(surface: Surface, places: Floats, placing: Reading) -> tuple[Surface, Floats]:
    """Move places between the Earth and the data's projection, if they have one."""
    projection, wanted = placing.projection, "plane" if placing.coordinates == "grid" else "sphere"
    if projection is None or surface in (wanted, "line"):
        return surface, places
    moved = projection.to_grid(places) if surface == "sphere" else projection.to_earth(places)
    is_known = np.isfinite((places + moved).sum(axis=1, keepdims=True))
    return "plane" if surface == "sphere" else "sphere", np.where(is_known, moved, np.nan)


def _candidates(table: Table, taken: list[int | None]) -> list[int]:
    others = [i for i in range(len(table.header)) if i not in taken]
    return [i for i in others if table.name(i).lower() not in _LABELS and table.is_numeric(i)]


def _value_column(table: Table, reading: Reading, taken: list[int | None]) -> int:
    key = (
        "--truth-variable, or its entry's variable," if reading.compared_with else "input.variable"
    )
    if reading.variable is not None:
        return table.require(reading.variable, key)
    candidates = _candidates(table, taken)
    candidates = [i for i in candidates if table.name(i).lower() == "value"] or candidates
    if reading.compared_with:
        candidates = buoys.likeliest(table, candidates, reading.compared_with) or candidates
    candidates = candidates or [
        i for i in range(len(table.header)) if i not in taken and table.header[i]
    ]
    if len(candidates) == 1:
        return candidates[0]
    if not candidates:
        raise InputError(f"{table.path} has no column of values beside its coordinates. Add one.")
    names = ", ".join(map(table.name, candidates))
    raise InputError(f"{table.path} has several columns of values. Set {key} to one of: {names}.")


def read_places(path: Path, surface: Surface, placing: Reading) -> tuple[Table, Floats]:
    """Read a table in which every row is a place on the data's surface, or in their projection."""
    table, table_surface = read_table(path), surface
    if placing.projection and table.columns_for(surface) is None:
        table_surface = "plane" if surface == "sphere" else "sphere"
    if (axes := table.columns_for(table_surface)) is None:
        names = " and ".join(COORDINATE_NAMES[surface])
        raise InputError(f"{path} must give its places as the data do, in the columns {names}.")
    places = _as_the_data(table_surface, table.coordinates(table_surface, axes), placing)[1]
    for values, column in zip(places.T, axes, strict=False):
        table.refuse(np.isnan(values), column, "is no coordinate. Fill it in, or remove the row.")
    return table, places


def read_knots(path: Path, surface: Surface, placing: Reading) -> Floats:
    """Return rows of x, y and level."""
    table, places = read_places(path, surface, placing)
    column = table.find("level")
    if column is None or not len(places):
        raise InputError(
            f"{path} needs a row for each knot, with a column `level` that counts from 0."
        )
    levels = table.numbers(column)
    complaint = "is not a level. Use whole numbers from 0 to 40."
    table.refuse(~np.isin(levels, np.arange(41)), column, complaint)
    return np.column_stack([places, levels])
