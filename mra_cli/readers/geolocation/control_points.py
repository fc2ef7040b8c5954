"""Swaths that locate only every few pixels: OB.DAAC's control points, HDF-EOS's dimension maps."""

import functools
import re
from dataclasses import replace

import numpy as np

from mra_cli import limits
from mra_cli.arrays import Floats
from mra_cli.errors import InputError
from mra_cli.readers.containers.archive import Archive, Attributes, RawArray
from mra_cli.readers.decoding.packing import decoded
from mra_cli.readers.geolocation.hdf_eos import eos_structure


def at_every_pixel(archive: Archive, variable: RawArray) -> tuple[RawArray, RawArray] | None:
    """Return the longitude and latitude of each pixel, if the file says where its own lie."""
    longitude, latitude = (archive.beside(variable, name) for name in ("longitude", "latitude"))
    if not (longitude and latitude and len(longitude.shape) == 2 and len(variable.shape) >= 2):
        return None
    shape, dimensions = variable.shape[-2:], variable.dimensions[-2:]
    if longitude.shape == shape or longitude.shape != latitude.shape:
        return None
    known = [
        _known_indices(archive, longitude, axis, dimensions[axis], shape[axis]) for axis in range(2)
    ]
    if known[0] is None or known[1] is None:
        return None
    limits.refuse_over(
        limits.OBSERVATIONS,
        shape[0] * shape[1],
        f"pixels to locate in {archive.label}",
        "Give a smaller file.",
    )

    @functools.cache
    def degrees() -> tuple[Floats, Floats]:
        # As unit vectors, which know neither date line nor pole.
        lon, lat = (np.radians(decoded(archive, stored)) for stored in (longitude, latitude))
        vectors = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
        for axis, indices in enumerate(known):
            assert indices is not None
            vectors = _stretched(vectors, axis + 1, indices, shape[axis], archive.label)
        x, y, z = vectors
        return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))

    dense = replace(
        longitude,
        dimensions=dimensions,
        shape=shape,
        dtype=np.dtype(float),
        attributes=Attributes({}),
        chunks=None,
    )
    x = replace(dense, read=lambda index: degrees()[0][index])
    y = replace(dense, path=latitude.path, read=lambda index: degrees()[1][index])
    return x, y


def _known_indices(
    archive: Archive, coarse: RawArray, axis: int, dimension: str, size: int
) -> Floats | None:
    count = coarse.shape[axis]
    if count == size:
        return np.arange(size)
    listed = archive.beside(coarse, ("cntl_pt_rows", "cntl_pt_cols")[axis])
    if listed is not None and listed.shape == (count,):
        return decoded(archive, listed) - 1  # counted from one
    names = (re.escape(name.partition(":")[0]) for name in (coarse.dimensions[axis], dimension))
    pattern = r'GeoDimension="{}"\s+DataDimension="{}"\s+Offset=(\d+)\s+Increment=(\d+)'.format(
        *names
    )
    found = re.search(pattern, eos_structure(archive))
    return int(found[1]) + int(found[2]) * np.arange(count) if found else None


def _stretched(values: Floats, axis: int, known: Floats, size: int, label: str) -> Floats:
    """Interpolate linearly along an axis, and run on past its ends."""
    if len(known) == size:
        return values
    if len(known) < 2 or not (np.diff(known) > 0).all():
        raise InputError(f"{label} lists its control points out of order. Download it again.")
    below = np.clip(np.searchsorted(known, np.arange(size)) - 1, 0, len(known) - 2)
    share = ((np.arange(size) - known[below]) / np.diff(known)[below]).reshape(
        -1, *[1] * (2 - axis)
    )
    return values.take(below, axis) * (1 - share) + values.take(below + 1, axis) * share
