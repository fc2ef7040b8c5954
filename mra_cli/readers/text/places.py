"""Tables of places, such as points to predict at and knots."""

from pathlib import Path

import numpy as np

from mra_cli.arrays import Floats
from mra_cli.data.geometry import Surface
from mra_cli.errors import InputError
from mra_cli.readers.options import Reading
from mra_cli.readers.text.delimited import read_table
from mra_cli.readers.text.table import COORDINATE_NAMES, Table


def as_the_data(surface: Surface, places: Floats, placing: Reading) -> tuple[Surface, Floats]:
    """Move places between the Earth and the data's projection, if they have one."""
    projection, wanted = placing.projection, "plane" if placing.coordinates == "grid" else "sphere"
    if projection is None or surface in (wanted, "line"):
        return surface, places
    moved = projection.to_grid(places) if surface == "sphere" else projection.to_earth(places)
    is_known = np.isfinite((places + moved).sum(axis=1, keepdims=True))
    return "plane" if surface == "sphere" else "sphere", np.where(is_known, moved, np.nan)


def read_places(path: Path, surface: Surface, placing: Reading) -> tuple[Table, Floats]:
    """Read a table in which every row is a place on the data's surface, or in their projection."""
    table, table_surface = read_table(path), surface
    if placing.projection and table.columns_for(surface) is None:
        table_surface = "plane" if surface == "sphere" else "sphere"
    if (axes := table.columns_for(table_surface)) is None:
        names = " and ".join(COORDINATE_NAMES[surface])
        raise InputError(f"{path} must give its places as the data do, in the columns {names}.")
    places = as_the_data(table_surface, table.coordinates(table_surface, axes), placing)[1]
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
