"""Plain HDF5 and HDF-EOS5, read raw."""

from collections.abc import Iterator
from contextlib import ExitStack, suppress
from typing import Any

import h5py
import numpy as np

from mra_cli.readers.containers import binned
from mra_cli.readers.containers.archive import Archive, Attributes, RawArray, markers
from mra_cli.readers.containers.osi_saf import is_osi_saf, osi_saf_archive


def open_hdf5(source: Any, stack: ExitStack, label: str) -> Archive:
    """Open a file. The attributes of its groups, and its texts, join the global attributes."""
    file = stack.enter_context(h5py.File(source, "r"))
    if is_osi_saf(file):
        return osi_saf_archive(file, label)
    attributes: dict[str, Any] = {}
    variables: list[RawArray] = []

    def visit(name: str, item: Any) -> None:
        if isinstance(item, h5py.Group):
            attributes.update(_attributes(item))
        elif isinstance(item, h5py.Dataset) and item.shape is not None:
            if item.dtype.kind in "SO" and item.size == 1:
                attributes[name.rpartition("/")[2]] = item[()]
            if "not a netCDF variable" not in str(item.attrs.get("NAME")):
                variables.extend(_arrays(name, item))

    file.visititems(visit)
    kind = "netcdf" if "_NCProperties" in file.attrs and "HDFEOS" not in file else "hdf5"
    archive = Archive(label, kind, Attributes(attributes | _attributes(file)), variables)
    return binned.as_points(archive) if binned.GROUP in file else archive


def _attributes(item: Any) -> dict[str, Any]:
    found = {}
    for name in item.attrs:
        with suppress(OSError, TypeError):  # types that NumPy has no match for
            if not isinstance(item.attrs[name], h5py.Empty) and not name.endswith("_LIST"):
                found[name] = item.attrs[name]
    return found


def _arrays(path: str, dataset: Any) -> Iterator[RawArray]:
    """Yield a numeric array, or each numeric field of a table."""
    attributes = Attributes(_attributes(dataset))
    names = tuple(attributes.text("DimensionNames").split(","))
    if "DIMENSION_LIST" in dataset.attrs:
        # `dataset.dims` would call HDF5's high-level library, which may be netCDF4's copy.
        axes = [
            [dataset.file[one].name for one in axis] for axis in dataset.attrs["DIMENSION_LIST"]
        ]
        names = tuple(axis[0].rpartition("/")[2] if axis else "" for axis in axes)
    elif attributes.text("CLASS") == "DIMENSION_SCALE":
        names = (path.rpartition("/")[2],)
    dimensions = names if len(names) == dataset.ndim else ("",) * dataset.ndim
    yield from markers(path, dataset.dtype, dataset.shape, attributes)
    views = {
        f"{path}/{name}": (dataset.fields(name), dataset.dtype[name])
        for name in dataset.dtype.names or ()
    }
    for name, (view, dtype) in (views or {path: (dataset, dataset.dtype)}).items():
        if dtype.kind in "iuf":
            yield RawArray(
                name, dimensions, dataset.shape, dtype, attributes, _reader(view), dataset.chunks
            )


def _reader(view: Any) -> Any:
    return lambda index: np.asarray(view[index])
