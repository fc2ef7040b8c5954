"""GeoTIFF through rasterio, with a variable for each band."""

import re
import warnings
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from mra_cli.errors import InputError
from mra_cli.readers.containers.archive import Archive, Attributes, Index, RawArray, held

_STALE = ("_FillValue", "scale_factor", "add_offset", "grid_mapping", "coordinates")


def open_geotiff(path: Path, stack: ExitStack) -> Archive:
    """Open a file whose rows run along x."""
    try:
        import rasterio
    except ImportError:
        raise InputError(
            f"{path} is a GeoTIFF, which needs the extra `geotiff`: pip install rasterio."
        ) from None
    with warnings.catch_warnings(action="ignore"):  # of a file with no place, which is refused here
        file = stack.enter_context(rasterio.open(path.resolve(), driver="GTiff"))
    transform = file.transform
    if transform.is_identity or transform.b or transform.d:
        raise InputError(
            f"{path} does not place its cells in rows along x and y. Put it on such a grid with "
            "gdalwarp, or give its corners with gdal_translate -a_ullr."
        )
    units = {"units": "degrees"} if file.crs and file.crs.is_geographic else {}
    variables = [
        held("x", transform.c + transform.a * (np.arange(file.width) + 0.5), units),
        held("y", transform.f + transform.e * (np.arange(file.height) + 0.5), units),
        *([held("crs", np.array(0), {"crs_wkt": file.crs.to_wkt()})] if file.crs else []),
        *(_band(file, number, path) for number in file.indexes),
    ]
    shared = {key.removeprefix("NC_GLOBAL#"): value for key, value in file.tags().items()}
    return Archive(str(path), "geotiff", Attributes(shared), variables)


def _band(file: Any, number: int, path: Path) -> RawArray:
    description, units = file.descriptions[number - 1] or "", file.units[number - 1]
    tags = (file.tags() if file.count == 1 else {}) | file.tags(number)
    is_name = re.fullmatch(r"[\w.-]+", description) and file.descriptions.count(description) == 1
    name = description if is_name else f"band_{number}"
    name = tags.get("NETCDF_VARNAME", name) if file.count == 1 else name
    # Giovanni names the quantity nowhere but in the file's name.
    title = description or (path.stem if "giovanni" in path.stem.lower() else "")
    attributes = {"long_name": title} | {key: tags[key] for key in tags if key not in _STALE}
    attributes |= {"units": units} if units else {}
    attributes |= {} if file.nodata is None else {"_FillValue": file.nodata}
    if (packing := (file.scales[number - 1], file.offsets[number - 1])) != (1, 0):
        attributes |= dict(zip(("scale_factor", "add_offset"), packing, strict=True))
    has_mask = any(flag.name == "per_dataset" for flag in file.mask_flag_enums[number - 1])
    dtype = np.dtype(file.dtypes[number - 1])
    dtype = np.result_type(dtype, np.float32) if has_mask else dtype

    def read(index: Index) -> Any:
        rows, columns = (range(size)[at] for size, at in zip(file.shape, index, strict=True))
        window = [
            (span, span + 1) if isinstance(span, int) else (span.start, span.stop)
            for span in (rows, columns)
        ]
        block = file.read(number, window=tuple(window), masked=has_mask)
        block = block.astype(dtype).filled(np.nan) if has_mask else block
        return block[tuple(0 if isinstance(span, int) else slice(None) for span in (rows, columns))]

    return RawArray(
        name,
        ("y", "x"),
        file.shape,
        dtype,
        Attributes(attributes),
        read,
        file.block_shapes[number - 1],
    )
