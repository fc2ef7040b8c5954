"""NetCDF and HDF5 on a plain server, opened so that they are fetched as they are read."""

from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any

import numpy as np

from mra_cli.readers.containers.archive import Archive, Attributes, Index, RawArray, markers
from mra_cli.readers.containers.served_file import FetchingReader, ServedFile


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
