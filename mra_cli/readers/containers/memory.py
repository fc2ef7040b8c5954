"""An xarray DataArray, seen as a file."""

from typing import Any

import numpy as np

from mra_cli.readers.containers.archive import Archive, Attributes, RawArray

_LIMITS = ("valid_min", "valid_max", "valid_range")


def archive_of(array: Any, name: str) -> Archive:
    """Return an array, under this name, with its coordinates."""
    members = {**array.coords, name: array}
    variables = [
        _stored(str(key), item) for key, item in members.items() if item.dtype.kind in "iufM"
    ]
    return Archive("The array", "memory", Attributes({}), variables)


def _stored(name: str, array: Any) -> RawArray:
    values, attributes = np.asarray(array), dict(array.attrs)
    if values.dtype.kind == "M":
        values = (values - np.datetime64("1970-01-01")) / np.timedelta64(1, "s")
        attributes["units"] = "seconds since 1970-01-01"
    # xarray unpacks the values but leaves their limits packed, and a slice or a sum forgets how.
    scale, offset = array.encoding.get("scale_factor"), array.encoding.get("add_offset")
    for key in _LIMITS:
        limit = np.asarray(attributes.get(key, np.nan))
        if limit.dtype.kind in "iu" and values.dtype.kind == "f":
            del attributes[key]
            if scale is not None and scale > 0:
                slack = {"valid_min": -0.5, "valid_max": 0.5, "valid_range": np.array([-0.5, 0.5])}
                attributes[key] = (limit + slack[key]) * float(scale) + float(offset or 0)
    if "grid_mapping" in array.encoding:  # where rioxarray keeps it
        attributes.setdefault("grid_mapping", array.encoding["grid_mapping"])
    dimensions = tuple(map(str, array.dims))
    return RawArray(
        name, dimensions, values.shape, values.dtype, Attributes(attributes), values.__getitem__
    )
