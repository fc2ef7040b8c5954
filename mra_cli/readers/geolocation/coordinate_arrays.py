"""The arrays that hold a variable's coordinates."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from mra_cli import limits
from mra_cli.data.grid import Axis
from mra_cli.data.units import is_length
from mra_cli.readers.containers.archive import Archive, RawArray, kinship
from mra_cli.readers.containers.dimensions import spanned_axes
from mra_cli.readers.decoding.packing import packing_of
from mra_cli.readers.decoding.variables import find_companion

# What marks a coordinate: its name, its standard name, or its units.
_MARKS = {
    "longitude": (
        r"(nav_|grid_|x)?((lon|long|longitude)s?|longitude of .*)",
        "longitude",
        r"deg(ree)?s?[ _]?e(ast)?",
    ),
    "latitude": (
        r"(nav_|grid_|y)?((lat|latitude)s?|latitude of .*)",
        "latitude",
        r"deg(ree)?s?[ _]?n(orth)?",
    ),
    "x": (r"x|xc|easting|xdim|rlon", "projection_x(_angular)?_coordinate|grid_longitude", "(?!)"),
    "y": (r"y|yc|northing|ydim|rlat", "projection_y(_angular)?_coordinate|grid_latitude", "(?!)"),
}


def is_rotated(coordinate: RawArray) -> bool:
    """Say whether a coordinate's degrees count from a rotated pole."""
    standard_name = coordinate.attributes.text("standard_name")
    return coordinate.name in ("rlon", "rlat") or standard_name in (
        "grid_longitude",
        "grid_latitude",
    )


def has_length_units(coordinate: RawArray) -> bool:
    """Say whether a coordinate is a length, not an angle."""
    return is_length(coordinate.attributes.text("units"))


def find_coordinate(
    archive: Archive, variable: RawArray, kind: str, name: str | None
) -> RawArray | None:
    """Return the named array, or the likeliest one for a longitude, latitude, x or y."""
    if name is not None:
        return find_companion(archive, variable, name, f"input.{kind}")
    names, standard_name, units = _MARKS[kind]
    listed = variable.attributes.text("coordinates").split()

    def rank(other: RawArray) -> tuple[Any, ...]:
        marks = (
            bool(re.fullmatch(names, other.name.lower())),
            bool(re.fullmatch(standard_name, other.attributes.text("standard_name"))),
            bool(re.fullmatch(units, other.attributes.text("units").lower())),
            other.attributes.text("axis").lower() == kind,
        )
        is_own = other.name in listed or other.name in variable.dimensions
        # A scan line's own longitude runs along one axis of a swath, but is not its coordinate.
        is_likely = any(marks) and (is_own or marks[0] or other.group == variable.group)
        is_likely &= other is not variable and len(spanned_axes(variable, other)) in (1, 2)
        is_likely &= not re.search("bnds|bounds|corner", other.name.lower())
        is_likely &= kind in "xy" or not is_rotated(other)
        return is_likely, is_own, marks[0], kinship(variable, other), -len(other.shape)

    best = max(archive.variables, key=rank)
    return best if rank(best)[0] else None


def read_axis(archive: Archive, coordinate: RawArray) -> Axis:
    """Read a grid's axis, in the file's own precision."""
    what = f"cells along {coordinate.name} in {archive.label}"
    limits.refuse_over(
        limits.AXIS_LENGTH, np.prod(coordinate.shape, dtype=float), what, "Give a smaller file."
    )
    packing = replace(packing_of(archive, coordinate).without_range(), fills=np.empty(0))
    values = packing.values(coordinate.read_all()).ravel()
    if coordinate.dtype.itemsize == 4 and coordinate.dtype.kind == "f":
        values = values.astype("f4")
    return Axis(coordinate.name, values, coordinate.attributes.text("units"))
