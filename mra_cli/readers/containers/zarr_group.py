"""Zarr stores of either version, read raw."""

import base64
import struct
import warnings
from typing import Any

import numpy as np

from mra_cli.errors import InputError
from mra_cli.readers.containers.archive import Archive, Attributes, RawArray, markers


def zarr_module(label: object) -> Any:
    """Return the library, or say how to get it."""
    try:
        import zarr
    except ImportError:
        raise InputError(
            f"{label} is a Zarr store, which needs the extra `zarr`: pip install zarr."
        ) from None
    return zarr


def open_zarr(store: Any, label: str) -> Archive:
    """Open a folder, or any store that the library takes."""
    zarr = zarr_module(label)
    with warnings.catch_warnings(action="ignore"):  # of stray files in the folder
        group = zarr.open_group(store, mode="r")
        members = sorted(group.members(max_depth=None), key=lambda member: member[0])
    variables = [
        _stored(path, array)
        for path, array in members
        if isinstance(array, zarr.Array) and array.dtype.kind in "iuf"
    ]
    for path, array in members:
        if isinstance(array, zarr.Array):
            variables += markers(path, array.dtype, array.shape, dict(array.attrs))
    return Archive(label, "zarr", Attributes(dict(group.attrs)), variables)


def _stored(path: str, array: Any) -> RawArray:
    """xarray keeps a fill value in the header of version 2, and as text in that of version 3."""
    attributes = {name: value for name, value in array.attrs.items() if value is not None}
    names = attributes.pop("_ARRAY_DIMENSIONS", getattr(array.metadata, "dimension_names", None))
    if array.metadata.zarr_format == 2 and array.fill_value is not None:
        attributes.setdefault("_FillValue", array.fill_value)
    elif isinstance(fill := attributes.get("_FillValue"), str) and fill.endswith("="):
        attributes["_FillValue"] = struct.unpack("<d", base64.b64decode(fill))[0]
    return RawArray(
        path,
        tuple(name or "" for name in names or [""] * array.ndim),
        array.shape,
        array.dtype,
        Attributes(attributes),
        lambda index: np.asarray(array[index]),
        array.chunks,
    )
