"""Files of arrays, each with a header in JSON."""

import errno
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from mra_cli.app.stored.records import AnyRecord, Record
from mra_cli.arrays import Floats
from mra_cli.atomic import replacing
from mra_cli.data.geometry import Surface
from mra_cli.data.grid import Grid
from mra_cli.data.projection import Projection
from mra_cli.errors import InputError

_UNREADABLE = (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error)


class StoredGrid(Record):
    """What a grid has besides its axes."""

    surface: Surface
    projection: tuple[str, float] | None = None

    @classmethod
    def like(cls, surface: Surface, projection: Projection | None) -> "StoredGrid":
        stored = (projection.wkt, projection.scale) if projection else None
        return cls(surface=surface, projection=stored)

    def of(self, x: Floats, y: Floats) -> Grid:
        grid = Grid.of(self.surface, x, y)
        return replace(grid, projection=Projection(*self.projection)) if self.projection else grid


def write_arrays(
    path: Path, header: Record, arrays: Mapping[str, Any], compress: bool = False
) -> None:
    """Put the file in place whole."""
    with replacing(path, is_output=False) as partial_path, partial_path.open("wb") as file:
        save_arrays(file, header, arrays, compress)


def save_arrays(
    file: BinaryIO, header: Record, arrays: Mapping[str, Any], compress: bool = False
) -> None:
    """Write to an open file."""
    text = np.frombuffer(header.model_dump_json().encode(), np.uint8)
    (np.savez_compressed if compress else np.savez)(file, header=text, **arrays)


def read_header(path: Path, kind: type[AnyRecord]) -> AnyRecord | None:
    """Return None if the file is absent or damaged."""
    try:
        with np.load(path) as arrays:
            return kind.model_validate_json(arrays["header"].tobytes())
    except _UNREADABLE:
        return None


def read_arrays(path: Path) -> dict[str, Any]:
    """Delete a damaged file, so that it is made again."""
    try:
        with np.load(path) as stored:
            return dict(stored)
    except _UNREADABLE as error:
        # A torn archive may make a seek fail. Any other refusal is the system's, and will pass.
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL, errno.ENOENT):
            raise InputError(
                f"Cannot read {path}: {error.strerror}. Mend that, and run again."
            ) from error
        path.unlink(missing_ok=True)
        raise InputError(
            f"{path} was damaged. The next night makes it again, if its inputs are left."
        ) from error
