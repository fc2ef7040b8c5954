"""The grids that HDF-EOS describes in its StructMetadata."""

import re
from dataclasses import replace

import numpy as np

from mra_cli.data.grid import Grid
from mra_cli.errors import InputError
from mra_cli.readers.containers.archive import Archive, RawArray
from mra_cli.readers.geolocation.placement import Placed, cell_centres, place

_MODIS_RADIUS = 6371007.181  # metres, of the sphere that the land tiles are projected from


def eos_structure(archive: Archive) -> str:
    """Return HDF-EOS's description of a file, which may be split over several attributes."""
    return "".join(archive.attributes.text(f"StructMetadata.{part}") for part in range(10))


def eos_grid(archive: Archive, variable: RawArray) -> Placed | None:
    """Return the grid that lists this variable among its fields."""
    structure = eos_structure(archive)
    blocks = re.findall(r"(?<!END_)GROUP=GRID_\d+(.*?)END_GROUP=GRID_\d+", structure, re.DOTALL)
    blocks = [block for block in blocks if f'DataFieldName="{variable.name}"' in block]
    for block in blocks:
        header = dict(re.findall(r"(\w+)=(.*)", block)[::-1])
        name = header.get("GridName", "").strip('"')
        if len(blocks) == 1 or name in variable.path.split("/") or name in variable.dimensions[-1]:
            order = re.search(
                rf'DataFieldName="{re.escape(variable.name)}".*?DimList=(.*?)\n', block, re.DOTALL
            )
            x_first = bool(order and re.search("XDim.*YDim", order[1]))
            if {int(header["XDim"]), int(header["YDim"])} <= set(variable.shape):
                grid = _grid_of(archive, header)
                return place(grid, variable, x_first) if grid else None
    return None


def _numbers(text: str) -> list[float]:
    return [float(part) for part in re.findall(r"[-+]?[\d.]+(?:[eE][-+]?\d+)?", text)]


def _degrees(packed: float) -> float:
    """Unpack HDF-EOS's DDDMMMSSS.SS. Some producers write plain degrees instead."""
    if abs(packed) <= 360:
        return packed
    degrees, rest = divmod(abs(packed), 1e6)
    return float(np.copysign(degrees + rest // 1e3 / 60 + rest % 1e3 / 3600, packed))


def _grid_of(archive: Archive, header: dict[str, str]) -> Grid | None:
    projection = header.get("Projection", "GEO").rpartition("_")[2].strip()
    corners = _numbers(header.get("UpperLeftPointMtrs", "") + header.get("LowerRightMtrs", ""))
    if projection == "GEO":
        corners = [_degrees(corner) for corner in corners] or [-180, 90, 180, -90]
    if len(corners) != 4 or (projection not in ("GEO", "SNSOID") and archive.named("latitude")):
        return None
    left, top, right, bottom = corners
    if projection == "GEO" and right < left:
        right += 360
    origin = header.get("GridOrigin", "UL").strip()[-2:]
    x = cell_centres(*((right, left) if origin[1] == "R" else (left, right)), int(header["XDim"]))
    y = cell_centres(
        *((bottom, top) if origin[0] == "L" and top > bottom else (top, bottom)),
        int(header["YDim"]),
    )
    if projection == "GEO":
        return Grid.of("sphere", x, y)
    grid = Grid.of("plane", x, y, "m")
    if projection != "SNSOID":
        return grid
    parameters = [*_numbers(header.get("ProjParams", "")), *[0.0] * 8]
    radius, meridian, easting, northing = (parameters[place] for place in (0, 4, 6, 7))
    if len(x) * len(y) > 1e8:
        raise InputError(
            f"{archive.label} is a sinusoidal grid of over 100 million cells. Give its tiles."
        )
    return _sinusoidal(grid, radius or _MODIS_RADIUS, _degrees(meridian), easting, northing)


def _sinusoidal(
    grid: Grid, radius: float, meridian: float, easting: float, northing: float
) -> Grid:
    latitude = (grid.y.values[:, None] - northing) / radius
    longitude = np.degrees((grid.x.values - easting) / (radius * np.cos(latitude))).astype("f4")
    longitude[np.abs(longitude) > 180] = np.nan  # a tile's corner may lie off the Earth
    latitudes = np.where(np.isnan(longitude), np.nan, np.degrees(latitude)).astype("f4")
    mapping = {
        "grid_mapping_name": "sinusoidal",
        "longitude_of_projection_origin": meridian,
        "longitude_of_central_meridian": meridian,
        "false_easting": easting,
        "false_northing": northing,
        "earth_radius": radius,
    }
    return replace(grid, mapping=mapping, geographic=(longitude + meridian, latitudes))
