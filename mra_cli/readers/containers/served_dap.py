"""A dataset under OPeNDAP, of which only what is read is asked for."""

import functools
import hashlib
import warnings
from typing import Any

import numpy as np

from mra_cli import remote
from mra_cli.readers.containers.archive import Archive, Attributes, Index, RawArray, markers

_MOST_SMALL = 100_000  # values of an axis, which is kept once it has been fetched


def open_dap(address: str) -> Archive:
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
