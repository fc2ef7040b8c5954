"""An xarray DataArray or Dataset, seen as a file."""

import sys
from typing import Any

import numpy as np

from mra_cli.data.times import EPOCH_UNITS
from mra_cli.readers.containers.archive import Archive, Attributes, Index, RawArray, markers

_LIMITS = ("valid_min", "valid_max", "valid_range")
_TIME_UNITS = {"M": EPOCH_UNITS, "m": "seconds"}
_SENSOR_KEYS = ("platform", "instrument", "sensor")
# xarray moves these among a variable's encoding, as rioxarray does its mapping.
_REFERENCES = ("grid_mapping", "coordinates", "bounds")


def archive_of(data: Any, name: str | None, label: str) -> Archive:
    """Return an array under this name, or else a whole dataset, with the coordinates."""
    members, header = dict(data.coords), dict(data.attrs)
    if name is None:
        members |= {key: _as_flags(array) for key, array in data.data_vars.items()}
    else:
        members[name], header = data, {key: header[key] for key in _SENSOR_KEYS if key in header}
    variables = [
        _stored(str(key), array, set(members))
        for key, array in members.items()
        if array.dtype.kind in "biufMm"
    ]
    for key, array in members.items():
        variables += markers(str(key), array.dtype, array.shape, array.attrs)
    return Archive(label, "memory", Attributes(header), variables, version=object())


def _as_flags(array: Any) -> Any:
    """Give back its integers to a quality layer that xarray made floats of, for its fill."""
    encoding, kind = array.encoding, np.dtype(array.encoding.get("dtype", float))
    is_packed = encoding.get("scale_factor", 1) != 1 or encoding.get("add_offset", 0) != 0
    if (
        array.dtype.kind != "f"
        or kind.kind not in "iu"
        or is_packed
        or "_FillValue" not in encoding
    ):
        return array
    if array.chunks and array.attrs.get("units", "1") != "1":  # data, which must not be loaded
        return array
    filled = array.fillna(encoding["_FillValue"])
    with np.errstate(invalid="ignore"):
        whole = filled.astype(kind)
    if not (array.chunks or (whole == filled).all()):
        return array
    return whole.assign_attrs(array.attrs, _FillValue=encoding["_FillValue"])


def _stored(name: str, array: Any, present: set[str]) -> RawArray:
    variable, attributes, kind = array.variable, dict(array.attrs), array.dtype.kind
    attributes |= {"units": _TIME_UNITS[kind]} if kind in _TIME_UNITS else {}
    dtype = np.dtype(float if kind in _TIME_UNITS else np.int8 if kind == "b" else array.dtype)

    def read(index: Index) -> Any:
        values = _computed(variable[index]) if variable.chunks else np.asarray(variable[index])
        values = values - np.datetime64("1970-01-01") if kind == "M" else values
        return np.asarray(values / np.timedelta64(1, "s") if kind in _TIME_UNITS else values, dtype)

    # xarray unpacks the values but leaves their limits packed, and a slice or a sum forgets how.
    scale, offset = array.encoding.get("scale_factor"), array.encoding.get("add_offset")
    for key in _LIMITS:
        limit = np.asarray(attributes.get(key, np.nan))
        if limit.dtype.kind in "iu" and dtype.kind == "f":
            del attributes[key]
            if scale is not None and scale > 0:
                slack = {"valid_min": -0.5, "valid_max": 0.5, "valid_range": np.array([-0.5, 0.5])}
                attributes[key] = (limit + slack[key]) * float(scale) + float(offset or 0)
    for key in _REFERENCES:
        if key in array.encoding and present & set(str(array.encoding[key]).split()):
            attributes.setdefault(key, array.encoding[key])
    dimensions = tuple(map(str, array.dims))
    chunks = tuple(sizes[0] for sizes in variable.chunks) if variable.chunks else None
    return RawArray(name, dimensions, array.shape, dtype, Attributes(attributes), read, chunks)


def _computed(variable: Any) -> Any:
    """This may be in a Dask task already, so it stays on its thread, unless a cluster holds it."""
    cluster = sys.modules.get("distributed")
    is_held = cluster and cluster.futures_of(variable.data)
    return np.asarray(variable.compute(**{} if is_held else {"scheduler": "synchronous"}))
