"""The grids that HDF-EOS describes in its StructMetadata."""

import re
from dataclasses import replace

import numpy as np

from mra_cli.data.grid import Grid
from mra_cli.errors import InputError
from mra_cli.readers.containers.archive import Archive, Attributes, RawArray
from mra_cli.readers.geolocation import gctp
from mra_cli.readers.geolocation.grid_mappings import projection_of
from mra_cli.readers.geolocation.placement import Placed, cell_centres, place

_Fields = dict[str, str]


def eos_structure(archive: Archive) -> str:
    """Return HDF-EOS's description of a file, which may be split over several attributes."""
    return "".join(archive.attributes.text(f"StructMetadata.{part}") for part in range(10))


def eos_grid(archive: Archive, variable: RawArray) -> Placed | None:
    """Return the grid that lists this variable among its fields."""
    grids = [listing for listing in _grids(eos_structure(archive)) if variable.name in listing[1]]
    for header, fields in grids:
        name = header.get("GridName", "")
        if len(grids) == 1 or name in variable.path.split("/") or name in variable.dimensions[-1]:
            sizes = _numbers(f"{header.get('XDim')} {header.get('YDim')}")
            if len(sizes) == 2 and set(sizes) <= set(variable.shape) - {0}:
                grid = _grid_of(header, int(sizes[0]), int(sizes[1]), archive.label)
                x_first = "YDim" in fields[variable.name].partition("XDim")[2]
                return place(grid, variable, x_first) if grid else None
    return None


def _grids(structure: str) -> list[tuple[_Fields, _Fields]]:
    """Return each grid's header, and the dimensions of each of its fields."""
    grids: list[tuple[_Fields, _Fields]] = []
    is_inside, field = False, ""
    for line in structure.split("\n"):
        key, _, value = (part.strip().strip('"') for part in line.partition("="))
        if key in ("GROUP", "END_GROUP") and re.fullmatch(r"GRID_\d+", value):
            is_inside = key == "GROUP"
            grids += [({}, {})] * is_inside
        elif is_inside and key == "DataFieldName":
            field, grids[-1][1][value] = value, ""
        elif is_inside and key == "DimList":
            grids[-1][1][field] = value
        elif is_inside:
            grids[-1][0].setdefault(key, value)
    return grids


def _numbers(text: str) -> list[float]:
    found = re.findall(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?", text[:1000])
    return [number for number in map(float, found) if abs(number) < 1e15]


def _grid_of(header: _Fields, columns: int, rows: int, label: str) -> Grid | None:
    name = header.get("Projection", "GEO").rpartition("_")[2]
    corners = _numbers(f"{header.get('UpperLeftPointMtrs')} {header.get('LowerRightMtrs')}")
    if name in ("GEO", "BCEA"):
        corners = [gctp.degrees(corner) for corner in corners] or [-180, 90, 180, -90]
    if len(corners) != 4:
        return None
    projection = None
    if name != "GEO":
        codes = ((*_numbers(header.get(key, "")), -1)[0] for key in ("SphereCode", "ZoneCode"))
        text = gctp.proj_string(name, _numbers(header.get("ProjParams", "")), *codes)
        projection = projection_of(Attributes({"proj4": text or ""}), "m", label)
    if name == "BCEA" and projection:  # the one whose corners are in degrees
        corners = projection.to_grid(np.reshape(corners, (2, 2)).astype(float)).ravel().tolist()
    left, top, right, bottom = corners
    if not np.isfinite(corners).all() or left == right or top == bottom:
        raise InputError(f"{label} gives its grid no extent in StructMetadata. Download it again.")
    if name == "GEO" and right < left:
        right += 360
    origin = header.get("GridOrigin", "UL")
    x = cell_centres(*((right, left) if origin.endswith("R") else (left, right)), columns)
    is_upward = origin.endswith(("LL", "LR")) and top > bottom
    y = cell_centres(*((bottom, top) if is_upward else (top, bottom)), rows)
    if name == "GEO":
        return Grid.of("sphere", x, y)
    return replace(Grid.of("plane", x, y, "m"), projection=projection)
