"""NetCDF-3 and NetCDF-4, read raw."""

import warnings
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from mra_cli.readers.containers import binned
from mra_cli.readers.containers.archive import Archive, Attributes, RawArray, markers


def open_netcdf(path: Path, kind: str, stack: ExitStack) -> Archive | None:
    """Open a file, or return None if it is HDF5 that does not follow NetCDF's conventions."""
    if kind == "netcdf3":
        _check_length(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of the HDF5 types that it skips
            dataset = netCDF4.Dataset(path.resolve())
    except (OSError, RuntimeError, AttributeError):
        if kind == "netcdf3":
            raise
        return None
    groups = list(_groups(dataset))
    dimensions = [name for group in groups for name in group.dimensions]
    is_foreign = not dimensions or any(name.startswith("phony_dim") for name in dimensions)
    if kind == "hdf5" and (is_foreign or {"HDFEOS INFORMATION", binned.GROUP} & {*dataset.groups}):
        dataset.close()
        return None
    stack.callback(dataset.close)
    dataset.set_auto_maskandscale(False)
    variables = [
        _stored(group, variable)
        for group in groups
        for variable in group.variables.values()
        if _is_numeric(variable)
    ]
    for group in groups:
        for one in group.variables.values():
            if not _is_numeric(one):
                path_in_file = f"{group.path}/{one.name}".strip("/")
                variables += markers(path_in_file, np.dtype(one.dtype), one.shape, one.__dict__)
    return Archive(str(path), "netcdf", Attributes(dataset.__dict__), variables)


def _is_numeric(variable: Any) -> bool:
    return isinstance(variable.datatype, np.dtype) and variable.datatype.kind in "iuf"


def _groups(group: Any) -> Iterator[Any]:
    yield group
    for child in group.groups.values():
        yield from _groups(child)


def _stored(group: Any, variable: Any) -> RawArray:
    chunks = variable.chunking()
    return RawArray(
        f"{group.path}/{variable.name}".strip("/"),
        variable.dimensions,
        variable.shape,
        variable.dtype,
        Attributes(variable.__dict__),
        lambda index: np.asarray(variable[index or ...]),
        tuple(chunks) if isinstance(chunks, list) else None,
    )


def _check_length(path: Path) -> None:
    """Refuse a classic file that ends early, whose missing part NetCDF would read as zeros."""
    with netCDF4.Dataset(path.resolve()) as dataset:
        needed = sum(v.size * v.dtype.itemsize for v in dataset.variables.values())
    if needed > path.stat().st_size:
        raise EOFError("it is shorter than its header says")
    # Opened from memory, the library does report a read past the end.
    if needed:
        mapped: Any = np.memmap(path, mode="r")
        with netCDF4.Dataset("classic", memory=mapped) as dataset:
            dataset.set_auto_maskandscale(False)
            for variable in dataset.variables.values():
                try:
                    if variable.size:
                        variable[(-1,) * variable.ndim or ...]
                except (OSError, RuntimeError) as error:
                    raise EOFError("it is shorter than its header says") from error
