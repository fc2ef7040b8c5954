"""One day's screened pixels as a file of the state, which serves once its inputs are deleted."""

import hashlib
from collections import Counter
from dataclasses import asdict, replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from mra_cli.app.ingest.night import REMEMBERED
from mra_cli.app.ingest.scene import LoadedScene
from mra_cli.app.stored.array_files import StoredGrid, read_arrays, write_arrays
from mra_cli.app.stored.records import Record
from mra_cli.data.geometry import Surface
from mra_cli.data.granule import Edition, Granule, Measurements, Pixels, repeated
from mra_cli.data.quantity import Quantity
from mra_cli.data.times import DAY
from mra_cli.readers.containers.archive import Attributes
from mra_cli.readers.decoding.recognition import describe
from mra_cli.readers.options import Reading

FORMAT_VERSION = 2  # the state's, when these files last changed

HISTORY = "history"  # their folder, in that of the state


class Source(Record):
    """One pass, whose rows follow the last one's."""

    sensor: str
    count: int
    footprint: float | None = None
    name: str | None = None  # its granule's `pass_name`
    content: str | None = None  # a digest of its pixels


class Header(Record):
    """What a night reads of every remembered day."""

    format_version: int = FORMAT_VERSION
    day: int  # counted from 1970
    reading: str  # a digest of the keys with which the pixels were read
    marks: list[str]  # of the files that they came from
    quantity: dict[str, Any]
    surface: Surface
    duration: float  # in seconds, if a map
    is_analysis: bool
    passes: list[Source]
    projection: tuple[str, float] | None = None  # of the grid, as `Projection` takes it
    layout: str = ""  # of the grid, if it is a map's

    @property
    def measured(self) -> Quantity:
        """Its quantity, whose kind release 0.2.0 did not keep."""
        stored = Quantity(**self.quantity)
        if "kind" in self.quantity:
            return stored
        found, _ = describe(stored.name, Attributes(self.quantity), Reading(), stored.is_double, {})
        return replace(stored, kind=found.kind)

    @property
    def names(self) -> list[str]:
        """Of its passes."""
        return [source.name or f"pass {n}" for n, source in enumerate(self.passes, 1)]


def path_of(folder: Path, day: date) -> Path:
    """Return the name of a day's file, which sorts by date."""
    return folder / f"{day}.npz"


def write_day(path: Path, scene: LoadedScene, day: int, reading: str, marks: list[str]) -> Header:
    """Keep a scene of one day. Pixels of one grid are kept as its cells, in a quarter the space."""
    parts = [part for part in scene.contributions if part.kept]
    numbers, firsts, counts = np.unique(scene.passes, return_index=True, return_counts=True)
    granules = [parts[number].granule for number in numbers]
    precision = np.float64 if scene.quantity.is_double else np.float32
    arrays = {"values": scene.measured().astype(precision)}
    grids = [part.pixels.grid for part in parts]
    is_shared = all(grid and grids[0] and grid.matches(grids[0]) for grid in grids)

    def content(rows: slice) -> str:
        both = arrays["values"][rows].tobytes() + scene.sites.coordinates[rows].tobytes()
        return hashlib.sha256(both).hexdigest()[:16]

    projection = scene.placing.projection
    header = Header(
        projection=StoredGrid.like(scene.surface, projection).projection,
        day=day,
        reading=reading,
        marks=sorted(marks),
        quantity=asdict(scene.quantity),
        surface=scene.surface,
        duration=min((part.granule.duration for part in parts), default=0.0),
        is_analysis=any(part.granule.edition.is_analysis for part in parts),
        passes=[
            Source(
                sensor=granule.sensor,
                count=count,
                footprint=granule.footprint,
                name=granule.pass_name,
                content=content(slice(first, first + count)),
            )
            for granule, first, count in zip(granules, firsts, counts.tolist(), strict=True)
        ],
        layout=granules[0].layout if granules and is_shared and granules[0].map_cells else "",
    )
    if scene.error_variance.any():
        errors = np.sqrt(scene.error_variance) * (scene.measured() if scene.is_log else 1)
        arrays["errors"] = errors.astype(np.float32)
    if scene.grades is not None:
        arrays["grades"] = scene.grades
    if grids and grids[0] and is_shared and grids[0].projection == projection:
        cells = grids[0].locate(scene.sites.coordinates).astype(np.int32)
        arrays |= {"x": grids[0].x.values, "y": grids[0].y.values, "cells": cells}
        if parts[0].pixels.sea is not None:
            arrays["sea"] = parts[0].pixels.sea
    else:
        arrays["coordinates"] = scene.sites.coordinates
    write_arrays(path, header, arrays)
    return header


def granules_of(path: Path, header: Header) -> list[Granule]:
    """Return a day's passes as if they were files."""
    noon, half = (header.day + 0.5) * DAY, header.duration / 2
    stops = np.cumsum([source.count for source in header.passes]).tolist()
    return [
        Granule(
            str(path),
            REMEMBERED,
            source.sensor,
            header.measured,
            header.surface,
            partial(_read, path, header, slice(stop - source.count, stop), noon),
            noon,
            period=(noon - half, noon + half) if half else None,
            edition=Edition(is_analysis=header.is_analysis),
            footprint=source.footprint,
            layout=header.layout,
            origin=name,
        )
        for source, name, stop in zip(header.passes, header.names, stops, strict=True)
    ]


def _read(path: Path, header: Header, rows: slice, time: float) -> Pixels:
    arrays = read_arrays(path)
    values = arrays["values"][rows].astype(float)
    stored = StoredGrid(surface=header.surface, projection=header.projection)
    grid = stored.of(arrays["x"], arrays["y"]) if "cells" in arrays else None
    places = grid.centres(arrays["cells"][rows]) if grid else arrays["coordinates"][rows]
    errors = (
        arrays["errors"][rows].astype(float) if "errors" in arrays else repeated(0.0, len(values))
    )
    grades = arrays["grades"][rows] if "grades" in arrays else None
    observations = Measurements(places, values, errors, repeated(time, len(values)), grades)
    return Pixels(observations, Counter(), grid=grid, sea=arrays.get("sea"))
