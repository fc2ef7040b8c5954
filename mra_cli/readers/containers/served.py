"""What lies at an address: a dataset under OPeNDAP, a Zarr store, or a plain file."""

import functools
import hashlib
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any

import numpy as np

from mra_cli import remote
from mra_cli.errors import InputError
from mra_cli.readers.containers.archive import Archive, Attributes, Index, RawArray, markers
from mra_cli.readers.containers.served_file import FetchingReader, ServedFile

_FRESH_SECONDS = 600  # after which a notebook sees what a server has gained
_MOST_SMALL = 100_000  # values of an axis, which is kept once it has been fetched


def served(address: str, may_lack: bool = False) -> Archive | ServedFile | None:
    """Return what is there. Every step of a stack asks again, so it is kept for a while."""
    period = int(time.monotonic() // _FRESH_SECONDS)
    return _served(address, period) or (None if may_lack else ServedFile.at(address))


@functools.lru_cache(256)
def _served(address: str, period: int) -> Archive | ServedFile | None:
    if address.lower().endswith(".zarr"):
        from mra_cli.readers.containers.served_zarr import open_served_zarr

        return open_served_zarr(address)
    # Some servers of OPeNDAP would also send the whole file, so they are asked first.
    if "?" not in address and (response := remote.fetch(f"{address}.dds", lacking=range(400, 500))):
        with response:
            is_dap = next(response.iter_content(64), b"").lstrip().startswith(b"Dataset")
        if is_dap:
            return _open_dap(address)
    return ServedFile.at(address, may_lack=True)


def _open_dap(address: str) -> Archive:
    try:
        from pydap.client import open_url
        from pydap.model import BaseType
    except ImportError:
        raise remote.needs_extra(address) from None
    options = {"session": remote.session_for(address), "timeout": remote.timeout()}
    try:
        with warnings.catch_warnings(action="ignore"):
            dataset = open_url(address, protocol="dap2", output_grid=False, **options)
    except Exception as error:  # the parser's, or the network's
        raise remote.unreachable(address, error) from None
    arrays = [
        _of_dap(address, one, getattr(one, "array", one))
        for one in dataset.values()
        if isinstance(getattr(one, "array", one), BaseType)
    ]
    header = dataset.attributes | dataset.attributes.get("NC_GLOBAL", {})
    variables = [array for array in arrays if array.dtype.kind in "iuf"]
    for one in arrays:
        variables += markers(one.path, one.dtype, one.shape, one.attributes)
    version = hashlib.sha256(str([(one.path, one.shape) for one in variables]).encode()).hexdigest()
    return Archive(address, "netcdf", Attributes(header), variables, version)


def _of_dap(address: str, entry: Any, array: Any) -> RawArray:
    shape, attributes = tuple(array.shape), array.attributes | entry.attributes

    def ask(index: Index) -> Any:
        spans = tuple(at if isinstance(at, slice) else slice(at, at + 1) for at in index)
        try:
            block = np.asarray(array.data[spans])
        except Exception as error:  # as above
            raise remote.unreachable(address, error) from None
        sizes = [
            len(range(size)[at])
            for size, at in zip(shape, index, strict=True)
            if isinstance(at, slice)
        ]
        return block.astype(block.dtype.newbyteorder("=")).reshape(sizes)

    whole = functools.cache(lambda: ask((slice(None),) * len(shape)))
    is_axis = len(shape) < 2 or (len(shape) == 2 and shape[1] == 2)
    read = (lambda index: whole()[index]) if is_axis and np.prod(shape) < _MOST_SMALL else ask
    names = tuple(name.lstrip("/") for name in array.dims) or (entry.name,) * len(shape)
    dtype = np.dtype(array.dtype).newbyteorder("=")
    return RawArray(entry.name, names, shape, dtype, Attributes(attributes), read)


def open_in_parts(file: ServedFile, kind: str, stack: ExitStack) -> Archive | None:
    """Open NetCDF or HDF5 so that it is fetched as it is read. Other formats give None."""
    if kind == "hdf5":
        from mra_cli.readers.containers.hdf5 import open_hdf5

        return open_hdf5(stack.enter_context(FetchingReader(file)), stack, file.address)
    return _open_classic(file, stack) if kind == "netcdf3" else None


def _open_classic(file: ServedFile, stack: ExitStack) -> Archive | None:
    """SciPy maps the copy into memory, where a block's address tells which bytes it needs."""
    from scipy.io import netcdf_file

    reader = stack.enter_context(FetchingReader(file))
    if reader.read(4) == b"CDF\5":  # which SciPy does not know
        return None
    reader.seek(0)
    dataset = netcdf_file(reader, mmap=True)
    origin, variables = dataset._mm_buf.ctypes.data, dataset.variables
    # Its arrays keep the map alive, so it has nothing to close and nothing to warn of.
    dataset._mm_buf = dataset._mm = None

    def stored(name: str, variable: Any) -> RawArray:
        def read(index: Index) -> Any:
            block = variable.data[(*index, ...)]
            for piece in _runs(block):
                file.require(*(end - origin for end in np.lib.array_utils.byte_bounds(piece)))
            return block.astype(block.dtype.newbyteorder("="))

        attributes, dtype = Attributes(variable._attributes), variable.data.dtype.newbyteorder("=")
        return RawArray(name, variable.dimensions, variable.shape, dtype, attributes, read)

    arrays = [stored(*pair) for pair in variables.items() if pair[1].data.dtype.kind in "iuf"]
    for name, one in variables.items():
        arrays += markers(name, one.data.dtype, one.shape, one._attributes)
    return Archive(file.address, "netcdf", Attributes(dataset._attributes), arrays)


def _runs(block: Any) -> Iterator[Any]:
    """A record variable's steps lie far apart, with all the other variables' between them."""
    if block.size and block.ndim and block.strides[0] > 1 << 17:
        yield from (block[step, ...] for step in range(len(block)))
    elif block.size:
        yield block


def in_words(error: InputError, file: ServedFile) -> InputError:
    """Return an error about the copy as one about the address."""
    return InputError(str(error).replace(str(file.path), file.address))
