"""Tables of points: observations, places to predict at, and knots."""

import logging
from collections import Counter
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from mra_cli.arrays import Floats, Integers
from mra_cli.data.facts import Fact
from mra_cli.data.granule import Granule, Measurements, Pixels, repeated, with_error_fallback
from mra_cli.data.times import period_text, to_text
from mra_cli.errors import InputError
from mra_cli.readers.catalogue.lookup import listing_of, plain
from mra_cli.readers.containers.archive import Archive, Attributes, held
from mra_cli.readers.decoding.error_layers import error_converter
from mra_cli.readers.geolocation.grid_mappings import given_projection
from mra_cli.readers.knowledge import distinct, known
from mra_cli.readers.last_check import checked
from mra_cli.readers.options import Reading
from mra_cli.readers.products.base import GRADES, as_words
from mra_cli.readers.text import buoys
from mra_cli.readers.text.delimited import read_table
from mra_cli.readers.text.places import as_the_data
from mra_cli.readers.text.table import Table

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


def table_granule(path: Path, reading: Reading, label: str) -> Granule:
    """Read a table of observations."""
    if reading.flag_file:
        raise InputError(
            f"{path} is a table, whose flags must be a column. Name it with input.flag."
        )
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
    surface, places = as_the_data(surface, places, reading)
    written = table.numbers(column)
    layer = held(table.name(column), written, {"units": table.units[column]})
    archive = Archive(label, "table", Attributes({}), [layer])
    knowledge = known(archive, layer, reading, partial(distinct, written))
    packing, facts = knowledge.packing, knowledge.facts
    screens = {"missing": ~packing.is_missing(written)}
    if reading.compared_with:
        screens["missing"] &= ~buoys.is_code(written)
    screens["out_of_range"], values = packing.is_in_range(written), packing.unpack(written)
    screens["no_position"] = np.isfinite(places.sum(axis=1))
    if reading.region is not None:
        screens["outside_region"] = reading.region.holds(places, surface)
    if flag is not None:
        screens["flag"] = np.isin(table.numbers(flag), reading.flag_keep)
        facts["quality"] = Fact(table.name(flag), "user", "input.flag")
    if graded := _listed_grades(table, archive):
        screens["quality"] = graded[0] <= GRADES[reading.quality]
        facts.setdefault("quality", graded[1])
    times = repeated(np.nan, len(values)) if time is None else table.times(time)
    has_times = bool(np.isfinite(times).any())
    if has_times:
        screens["no_time"] = np.isfinite(times)
    kept, dropped = np.ones(len(values), bool), Counter[str]()
    for reason, passes in screens.items():
        dropped[reason] = int(np.count_nonzero(kept & ~passes))
        kept = kept & passes
    _refuse_one_place(path, places[kept], times[kept], reading)
    errors, fallbacks = repeated(0.0, int(kept.sum())), 0
    if error is not None and reading.error != "none":
        to_sd = error_converter(
            table.units[error],
            knowledge.quantity.units,
            f"{table.header[error]} in {label}",
        )
        errors, fallbacks = with_error_fallback(to_sd(table.numbers(error), values)[kept])
    # A row with a place and no value tells of a cloudy day.
    is_looked = screens["no_position"] & screens.get("outside_region", True) & np.isfinite(times)
    measurements = Measurements(places[kept], values[kept], errors, times[kept])
    pixels = Pixels(measurements, +dropped, fallbacks, looked_at=np.unique(times[is_looked]))
    pixels = checked(pixels, knowledge, reading.unpacking, label)
    period = (float(np.nanmin(times)), float(np.nanmax(times))) if has_times else None
    if period and time is not None:
        column_fact = Fact(to_text(period[0]), "file", f"its column {table.name(time)}")
        facts |= {"date": column_fact, "period": column_fact._replace(value=period_text(period))}
    return Granule(
        label,
        "table",
        "",
        knowledge.quantity,
        surface,
        lambda: pixels,
        period[0] if period else None,
        period=period,
        has_pixel_times=has_times,
        facts=facts,
    )


def _refuse_one_place(path: Path, places: Floats, times: Floats, reading: Reading) -> None:
    """A subsetting service gives each pixel the position of the site that was asked for."""
    if (
        len(places) < 100
        or reading.compared_with
        or reading.position
        or np.ptp(places, axis=0).any()
    ):
        return
    if len(np.unique(times)) < len(times) / 25:
        raise InputError(
            f"All {len(places):,} rows of {path} have one position, and many share a time. Give "
            "each pixel its own longitude and latitude, or save the subset as a GeoTIFF."
        )


def _listed_grades(table: Table, archive: Archive) -> tuple[Integers, Fact] | None:
    """Return the rows' grades, if the catalogue knows a column of the product's quality."""
    if (listing := listing_of(archive, archive.variables[0])) is None:
        return None
    columns = {plain(table.name(i)).lower(): i for i in range(len(table.header))}
    for grading in listing.entry.quality:
        for name in listing.layer_names(grading)[0]:
            if (column := columns.get(name.lower())) is not None and table.is_numeric(column):
                fact = Fact(table.name(column), "catalogue", listing.entry.document)
                return grading.grades(as_words(table.numbers(column))), fact
    return None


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
