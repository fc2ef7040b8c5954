"""One step's layers as the bands of a GeoTIFF, through rasterio."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from mra_cli.atomic import cannot_write, replacing
from mra_cli.data.grid import Grid
from mra_cli.data.times import TimeAxis
from mra_cli.errors import ConfigError
from mra_cli.writers.layers import FilledMap, Layer

SUFFIXES = (".tif", ".tiff")
_UNEVEN = 0.02  # of a cell, by which a centre may miss its place on an even grid
_MOST_BANDS = 65_535
_TAGS = ("long_name", "standard_name", "units", "flag_meanings", "ancillary_variables", "comment")


class GeoTiff:
    """North is up, and every band is of floats, with NaN for no value. It is written at the end."""

    def __init__(self, grid: Grid, layers: list[Layer]) -> None:
        self.grid, self.layers = grid, layers
        self.filled: FilledMap | None = None
        self.attributes: dict[str, Any] = {}

    def write(self, step: int, filled: FilledMap) -> None:
        self.filled = filled

    def describe(self, attributes: dict[str, Any]) -> None:
        self.attributes = attributes

    def discard(self) -> None:
        self.filled = None

    def save(self, path: Path, profile: dict[str, Any]) -> None:
        import rasterio

        assert self.filled
        x, y = self.grid.continuous_x(), self.grid.y.values
        north_up = np.s_[:: -1 if y[0] < y[-1] else 1, :: -1 if x[0] > x[-1] else 1]
        layers = self.filled.layers_among(self.layers)
        count = sum(layer.draws or 1 for layer in layers)
        with rasterio.open(path, "w", count=count, **profile) as file:
            number = 0
            for layer in layers:
                values = layer.values(self.filled).reshape(len(self.filled.cells), -1)
                for draw, cell_values in enumerate(values.T):
                    image = np.full(self.grid.shape, layer.masked, profile["dtype"])
                    image.ravel()[self.filled.cells] = np.clip(cell_values, -1e36, 1e36)
                    number += 1
                    file.write(image[north_up], number)
                    name = f"{layer.name}_{draw}" if layer.draws else layer.name
                    file.set_band_description(number, name)
                    file.set_band_unit(number, layer.attributes.get("units", ""))
                    tags = {key: layer.attributes[key] for key in _TAGS if key in layer.attributes}
                    file.update_tags(number, **tags)
            file.update_tags(**self.attributes)
        with rasterio.open(path) as file:  # GDAL may only log a full disk
            file.read(number, window=tuple((size - 1, size) for size in file.shape))


@contextmanager
def open_geotiff(
    path: Path, grid: Grid, times: list[TimeAxis], layers: list[Layer]
) -> Iterator[GeoTiff]:
    """Yield a file that takes its name only when the block ends well."""
    try:
        from rasterio import Affine, errors
    except ImportError:
        raise ConfigError(f"{path} needs the extra `geotiff`: pip install rasterio.") from None
    bands = sum(layer.draws or 1 for layer in layers)
    if objection := _objection(grid, times, layers, bands):
        raise ConfigError(f"Cannot write {path}, since a GeoTIFF {objection}, or write NetCDF.")
    scale = grid.projection.scale if grid.projection else 1.0
    (width, height), (x, y) = (
        scale * np.array(grid.steps()),
        (scale * edges for edges in grid.edges()),
    )
    plain = "EPSG:4326" if grid.surface == "sphere" else None
    profile = {
        **{"driver": "GTiff", "compress": "deflate", "interleave": "band", "bigtiff": "if_safer"},
        **{"height": len(grid.y), "width": len(grid.x), "nodata": np.nan},
        "dtype": "float64" if layers[0].dtype == "f8" else "float32",
        "crs": grid.projection.wkt if grid.projection else plain,
        "transform": Affine(width, 0, x.min(), 0, -height, y.max()),
    }
    file = GeoTiff(grid, layers)
    yield file
    if file.filled:
        try:
            with replacing(path) as partial:
                file.save(partial, profile)
        except errors.RasterioError as error:
            raise cannot_write(path, str(error)) from error


def _objection(grid: Grid, times: list[TimeAxis], layers: list[Layer], bands: int) -> str | None:
    if len(times) > 1:
        return "holds one step. Put {date:%Y%m%d} in its name"
    if bands > _MOST_BANDS or "scale_factor" in layers[0].attributes:
        return f"holds up to {_MOST_BANDS:,} plain bands. Use format: cf and fewer --samples"
    if grid.projection and grid.projection.crs.is_geographic and grid.projection.crs.is_derived:
        return "cannot name a rotated pole. Give --resolution in degrees"
    for centres, step in zip((grid.continuous_x(), grid.y.values), grid.steps(), strict=True):
        even = np.linspace(centres[0], centres[-1], len(centres))
        if grid.surface == "line" or np.abs(centres - even).max() > _UNEVEN * step:
            return "needs even rows and columns. Give --resolution"
    return None
