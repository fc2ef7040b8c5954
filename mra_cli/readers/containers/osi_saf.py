"""OSI SAF's HDF5 sea-ice maps, whose grid is a record named Header."""

from typing import Any

import numpy as np

from mra_cli.readers.containers.archive import Archive, Attributes, RawArray, held

_CODES = np.array([-99, -199, -32767], "f4")  # land, unclassified, and no data


def is_osi_saf(file: Any) -> bool:
    """Say whether an open HDF5 file is one."""
    fields = getattr(getattr(file.get("Header"), "dtype", None), "names", None) or ()
    return {"projstr", "iw", "ih", "Bx", "year"} <= set(fields) and "Data/data[00]" in file


def osi_saf_archive(file: Any, label: str) -> Archive:
    """Return its field on the grid. The array's stated shape has its two lengths swapped."""
    header, dataset = file["Header"][0], file["Data/data[00]"]
    shape, title = (
        (int(header["ih"]), int(header["iw"])),
        header["product"].decode(errors="replace"),
    )
    attributes = {"long_name": title, "missing_value": _CODES, "proj4": header["projstr"]}
    attributes |= {"units": "%"} if "conc" in title.lower() else {}
    field = RawArray(
        "_".join(title.lower().split()) or "data",
        ("y", "x"),
        shape,
        dataset.dtype,
        Attributes(attributes),
        lambda index: dataset[...].reshape(shape)[index],
    )
    x = header["Bx"] + header["Ax"] * (np.arange(shape[1]) + 0.5)
    y = header["By"] - header["Ay"] * (np.arange(shape[0]) + 0.5)
    moment = "{}-{}-{} {}:{:02}".format(
        *(header[key] for key in ("year", "month", "day", "hour", "minute"))
    )
    axes = [held(name, centres, {"units": "km"}) for name, centres in (("x", x), ("y", y))]
    return Archive(label, "hdf5", Attributes({"time_coverage_start": moment}), [*axes, field])
