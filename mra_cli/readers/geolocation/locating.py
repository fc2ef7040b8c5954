"""Where a variable's cells lie: on a grid, along a swath, or in a list of points."""

import re
from dataclasses import dataclass, replace

import numpy as np

from mra_cli.arrays import Floats
from mra_cli.data.grid import Axis, Grid
from mra_cli.errors import InputError
from mra_cli.model.geometry import Surface
from mra_cli.readers.containers.archive import Archive, RawArray
from mra_cli.readers.containers.dimensions import matching_axes, spanned_axes
from mra_cli.readers.decoding.packing import decoded
from mra_cli.readers.geolocation.control_points import at_every_pixel
from mra_cli.readers.geolocation.coordinate_arrays import (
    find_coordinate,
    has_length_units,
    read_axis,
)
from mra_cli.readers.geolocation.header_grids import grid_from_header
from mra_cli.readers.options import Reading


@dataclass(frozen=True)
class Geolocation:
    """A variable's one or two spatial axes, with a grid or else with each pixel's coordinates."""

    surface: Surface
    axes: tuple[int, ...]  # rows, then columns; a list of points has rows alone
    grid: Grid | None = None
    x: RawArray | None = None
    y: RawArray | None = None


def locate_variable(archive: Archive, variable: RawArray, reading: Reading) -> Geolocation:
    """Find a variable's coordinates: those the user names, its header's, or its arrays."""
    is_named = reading.longitude is not None or reading.latitude is not None
    if not is_named and (dense := at_every_pixel(archive, variable)):
        return _from_arrays(archive, variable, "sphere", *dense)
    longitude = find_coordinate(archive, variable, "longitude", reading.longitude)
    latitude = find_coordinate(archive, variable, "latitude", reading.latitude)
    has_axes = longitude and latitude and len(longitude.shape) == len(latitude.shape) == 1
    if not is_named and not has_axes and (placed := grid_from_header(archive, variable)):
        return Geolocation(placed.grid.surface, (placed.y_axis, placed.x_axis), placed.grid)
    x, y = (find_coordinate(archive, variable, kind, None) for kind in "xy")
    if longitude and latitude:
        if is_named and has_length_units(longitude):
            return _from_arrays(archive, variable, "plane", longitude, latitude)
        is_projected = x and y and has_length_units(x) and len(longitude.shape) == 2
        if is_named or not is_projected:
            return _from_arrays(archive, variable, "sphere", longitude, latitude)
    if x and y and not re.match("deg", x.attributes.text("units")):
        geolocation = _from_arrays(archive, variable, "plane", x, y)
        return _with_projection(archive, variable, geolocation, longitude, latitude)
    if x and y and x.name != "rlon":
        return _from_arrays(archive, variable, "sphere", x, y)
    if x and len(x.shape) == 1 and x.shape[0] == np.prod(variable.shape):
        grid = Grid("line", read_axis(archive, x), Axis("y", np.zeros(1)))
        return Geolocation(
            "line", spanned_axes(variable, x), grid if _is_ordered(grid) else None, x
        )
    raise InputError(
        f"{archive.label}: found no coordinates for {variable.name}, having looked for longitude "
        "and latitude of its shape by name and by units, for x and y, and for a grid in the "
        "header. Name them with input.longitude and input.latitude."
    )


def _is_ordered(grid: Grid) -> bool:
    steps = (np.diff(grid.continuous_x()), np.diff(grid.y.values))
    is_valid = grid.surface != "sphere" or (
        np.abs(grid.y.values).max() <= 90.001 and np.abs(grid.x.values).max() <= 720
    )
    return bool(is_valid and all((step > 0).all() or (step < 0).all() for step in steps))


def _from_arrays(
    archive: Archive, variable: RawArray, surface: Surface, x: RawArray, y: RawArray
) -> Geolocation:
    x_axes, y_axes = spanned_axes(variable, x), spanned_axes(variable, y)
    if x_axes == y_axes and len(x_axes) == 1 and not all(variable.dimensions):
        # Unnamed axes of one length: a square grid, stored as usual with latitude first.
        twins = [
            axis for axis, size in enumerate(variable.shape) if size == variable.shape[x_axes[0]]
        ]
        y_axes = (twins[-2],) if len(twins) > 1 else y_axes
    if len(x_axes) == len(y_axes) == 1 and x_axes != y_axes:
        grid = Grid(surface, read_axis(archive, x), read_axis(archive, y))
        if not all(grid.shape):
            raise InputError(f"{archive.label} has a grid with no cells. Download it again.")
        if _is_ordered(grid):
            return Geolocation(surface, (*y_axes, *x_axes), grid)
    axes = tuple(sorted({*x_axes, *y_axes}))
    if len(axes) > 2:
        raise InputError(
            f"{archive.label}: {x.name} and {y.name} run along different dimensions of "
            f"{variable.name}. Name its coordinates with input.longitude and input.latitude."
        )
    swath = Geolocation(surface, axes, None, x, y)
    return _as_grid(archive, variable, swath) or swath


def _as_grid(archive: Archive, variable: RawArray, swath: Geolocation) -> Geolocation | None:
    """Recognise a grid whose coordinates are written out for every cell."""
    assert swath.x and swath.y
    shape = tuple(variable.shape[axis] for axis in swath.axes)
    if not (
        len(shape) == 2
        and swath.x.shape == swath.y.shape == shape
        and 3 < np.prod(shape, dtype=float) < 1e8
    ):
        return None
    x_corner, y_corner = (stored.read((slice(0, 2),) * 2) for stored in (swath.x, swath.y))
    for order in ((0, 1), (1, 0)):
        if not _is_mesh(x_corner.transpose(order), y_corner.transpose(order)):
            continue  # a swath is told by its corner, without reading it all
        x, y = (decoded(archive, stored).transpose(order) for stored in (swath.x, swath.y))
        grid = Grid.of(swath.surface, x[0], y[:, 0])
        if _is_mesh(x, y) and _is_ordered(grid):
            return Geolocation(swath.surface, tuple(swath.axes[axis] for axis in order), grid)
    return None


def _is_mesh(x: Floats, y: Floats) -> bool:
    """Say whether x is the same in every row, and y in every column."""
    return bool((x == x[:1]).all() and (y == y[:, :1]).all())


def _with_projection(
    archive: Archive,
    variable: RawArray,
    geolocation: Geolocation,
    longitude: RawArray | None,
    latitude: RawArray | None,
) -> Geolocation:
    if geolocation.grid is None:
        return geolocation
    mapping = archive.beside(variable, variable.attributes.text("grid_mapping") or "\0")
    attributes = (
        {k: v for k, v in mapping.attributes.items() if not k.startswith("_")} if mapping else {}
    )
    grid = replace(geolocation.grid, mapping=attributes)
    if longitude and latitude and len(longitude.shape) == len(latitude.shape) == 2:
        order = (0, 1) if matching_axes(variable, longitude) == geolocation.axes else (1, 0)
        x, y = (decoded(archive, s).astype("f4").transpose(order) for s in (longitude, latitude))
        grid = replace(grid, geographic=(x, y))
    return replace(geolocation, grid=grid)
