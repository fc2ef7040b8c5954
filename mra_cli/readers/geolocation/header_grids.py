"""Grids that a file describes in a header, with no coordinate arrays."""

import re

import numpy as np

from mra_cli.data.geometry import east_of
from mra_cli.data.grid import Grid
from mra_cli.readers.catalogue.lookup import listing_of
from mra_cli.readers.containers.archive import Archive, RawArray
from mra_cli.readers.geolocation.hdf_eos import eos_grid
from mra_cli.readers.geolocation.placement import Placed, cell_centres, place


def grid_from_header(archive: Archive, variable: RawArray) -> Placed | None:
    """Return the grid of the first header that describes this variable."""
    for read in (eos_grid, _obdaac_map, _precipitation, _listed):
        if placed := read(archive, variable):
            return placed
    return None


def _obdaac_map(archive: Archive, variable: RawArray) -> Placed | None:
    sides = (
        "Westernmost Longitude",
        "Easternmost Longitude",
        "Southernmost Latitude",
        "Northernmost Latitude",
    )
    west, east, south, north = (archive.attributes.number(side) for side in sides)
    is_map = variable.name.startswith("l3m") or "Latitude Step" in archive.attributes
    projection = archive.attributes.text("Map Projection").lower()
    is_plate = not projection or re.search("equidistant|plate|eqc|smi", projection)
    if (
        not (is_map and is_plate and len(variable.shape) == 2)
        or not (np.abs([west, east, south, north]) <= 720).all()
    ):
        return None
    rows, columns = variable.shape
    x = cell_centres(west, east_of(west, east), columns)
    return Placed(Grid.of("sphere", x, cell_centres(north, south, rows)), 0, 1)


def _precipitation(archive: Archive, variable: RawArray) -> Placed | None:
    """TRMM and GPM, which store longitude first."""
    header = dict(re.findall(r"(\w+)=([^;]*);", archive.attributes.text("GridHeader")))
    try:
        west, east, south, north = (
            float(header[f"{side}BoundingCoordinate"])
            for side in ("West", "East", "South", "North")
        )
        columns = round((east - west) / float(header["LongitudeResolution"]))
        rows = round((north - south) / float(header["LatitudeResolution"]))
    except (KeyError, ValueError, ZeroDivisionError, OverflowError):
        return None
    if columns not in variable.shape or rows not in variable.shape:
        return None
    origin = header.get("Origin", "SOUTHWEST")
    x = cell_centres(west, east, columns)[:: -1 if "EAST" in origin else 1]
    y = cell_centres(south, north, rows)[:: -1 if "NORTH" in origin else 1]
    return place(Grid.of("sphere", x, y), variable, x_first=True)


def _listed(archive: Archive, variable: RawArray) -> Placed | None:
    """Old products whose grid only their guide gives."""
    listing = listing_of(archive, variable)
    if listing is None or (grid := listing.entry.grid) is None:
        return None
    x, y = (
        cell_centres(first, last, round(abs(last - first) / grid["step"]))
        for first, last in (grid["x"], grid["y"])
    )
    return place(Grid.of("sphere", x, y), variable)
