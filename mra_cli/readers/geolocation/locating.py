"""Where a variable's cells lie: on a grid, along a swath, or in a list of points."""

import re
from dataclasses import dataclass, replace

import numpy as np

from mra_cli.arrays import Floats
from mra_cli.data.geometry import Surface
from mra_cli.data.grid import Axis, Grid
from mra_cli.errors import InputError
from mra_cli.readers.containers.archive import Archive, RawArray
from mra_cli.readers.containers.dimensions import matching_axes, spanned_axes
from mra_cli.readers.decoding.packing import decoded
from mra_cli.readers.geolocation.control_points import at_every_pixel
from mra_cli.readers.geolocation.coordinate_arrays import (
    find_coordinate,
    has_length_units,
    is_rotated,
    read_axis,
)
from mra_cli.readers.geolocation.grid_mappings import is_longitude_latitude, stated_mapping
from mra_cli.readers.geolocation.header_grids import grid_from_header
from mra_cli.readers.geolocation.projected import with_projection
from mra_cli.readers.options import Reading


@dataclass(frozen=True)
class Geolocation:
    """A variable's one or two spatial axes, with a grid or else with each pixel's coordinates."""

    surface: Surface
    axes: tuple[int, ...]  # rows, then columns; a list of points has rows alone
    grid: Grid | None = None
    x: RawArray | None = None
    y: RawArray | None = None
    plane: Grid | None = None  # a grid with a projection, in its own units


def locate_variable(archive: Archive, variable: RawArray, reading: Reading) -> Geolocation:
    """Find a variable's coordinates: those the user names, its header's, or its arrays."""
    is_named = reading.longitude is not None or reading.latitude is not None
    if not is_named and (dense := at_every_pixel(archive, variable)):
        return _from_arrays(archive, variable, "sphere", *dense)
    longitude = find_coordinate(archive, variable, "longitude", reading.longitude)
    latitude = find_coordinate(archive, variable, "latitude", reading.latitude)
    has_axes = longitude and latitude and len(longitude.shape) == len(latitude.shape) == 1
    if not is_named and not has_axes and (placed := grid_from_header(archive, variable)):
        found = Geolocation(placed.grid.surface, (placed.y_axis, placed.x_axis), placed.grid)
        # Some headers give the outer cells' centres for corners, so arrays are the better word.
        if placed.grid.projection or not (longitude and latitude):
            return _on_earth(found, archive, variable, reading)
    x, y = (find_coordinate(archive, variable, kind, None) for kind in "xy")
    is_angle = bool(x and re.match("deg", x.attributes.text("units")))
    is_mapped = bool(reading.crs or stated_mapping(archive, variable))
    if longitude and latitude:
        if is_named and has_length_units(longitude):
            found = _from_arrays(archive, variable, "plane", longitude, latitude)
            return _on_earth(found, archive, variable, reading)
        is_projected = x and y and (is_mapped or has_length_units(x)) and len(longitude.shape) == 2
        if is_named or not is_projected:
            return _from_arrays(archive, variable, "sphere", longitude, latitude)
    if x and y and (is_mapped or not is_angle):
        found = _from_arrays(archive, variable, "plane", x, y)
        found = _on_earth(found, archive, variable, reading, longitude, latitude, is_angle)
        is_placed = found.surface == "sphere" or found.plane
        if is_placed or has_length_units(x) or not (is_angle or (longitude and latitude)):
            return found
    if longitude and latitude:
        return _from_arrays(archive, variable, "sphere", longitude, latitude)
    if x and y and is_rotated(x):
        raise InputError(
            f"{archive.label} is on a rotated grid, and does not say where its pole lies. Give "
            "that with input.crs, as '+proj=ob_tran +o_proj=longlat +o_lat_p=... +lon_0=...'."
        )
    if x and y:
        return _from_arrays(archive, variable, "sphere", x, y)
    sizes = zip(variable.dimensions, variable.shape, strict=True)
    if x and x.shape == (np.prod([size for name, size in sizes if name != "time"]),):
        grid = Grid("line", read_axis(archive, x), Axis("y", np.zeros(1)))
        return Geolocation(
            "line", spanned_axes(variable, x), grid if _is_ordered(grid) else None, x
        )
    raise InputError(
        f"{archive.label}: found no coordinates for {variable.name}. {_remedy(archive, variable)}"
    )


def _remedy(archive: Archive, variable: RawArray) -> str:
    if "latitude" in variable.attributes.text("coordinates") and not archive.named("latitude"):
        return (
            "It names a latitude that the file lacks. Sentinel-3 keeps that in geo_coordinates.nc "
            "or geodetic_*.nc, which must lie beside it. For another product, merge the two files."
        )
    if "BOUNDINGCOORDINATE" in archive.attributes.text("CoreMetadata.0") + archive.attributes.text(
        "ArchiveMetadata.0"
    ):
        return (
            "Only its inventory gives bounds, and not how the cells lie within them. Make a "
            "GeoTIFF of it, with gdal_translate -a_srs and -a_ullr as the product's guide has them."
        )
    return (
        "It has no longitude and latitude of that shape by name or by units, no x and y, and no "
        "grid in its header. Name them with input.longitude and input.latitude."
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
            raise InputError(
                f"{archive.label} has a grid with no cells. Check the box that it was cut to, and "
                "the order of that box's ends."
            )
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


def _on_earth(
    found: Geolocation,
    archive: Archive,
    variable: RawArray,
    reading: Reading,
    longitude: RawArray | None = None,
    latitude: RawArray | None = None,
    is_angle: bool = False,
) -> Geolocation:
    """Move a plane's grid to the sphere if its projection is known, unless it is to stay."""
    if found.grid is None or found.surface != "plane":
        return found
    arrays, is_transposed = None, False
    if longitude and latitude and len(longitude.shape) == len(latitude.shape) == 2:
        arrays = longitude, latitude
        is_transposed = matching_axes(variable, longitude) != found.axes
    plane = with_projection(found.grid, archive, variable, reading, arrays, is_transposed)
    if plane.projection is None:
        return replace(found, grid=plane)
    grid = replace(plane, surface="sphere")
    if is_longitude_latitude(plane.projection):
        grid = replace(grid, projection=None)
        if not _is_ordered(grid):  # a mapping may only name the datum of other coordinates
            return found
        if is_angle:
            return Geolocation("sphere", found.axes, grid)
    grid = plane if reading.coordinates == "grid" else grid
    return Geolocation(grid.surface, found.axes, grid, plane=plane)
