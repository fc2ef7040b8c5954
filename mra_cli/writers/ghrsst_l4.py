"""A Level-4 file in the style of the GHRSST Data Specification, version 2.0."""

import re
import uuid
from dataclasses import replace
from typing import Any

import netCDF4
import numpy as np

from mra_cli._version import __version__
from mra_cli.arrays import Floats
from mra_cli.data import coastline
from mra_cli.data.geometry import Surface, wrap_from
from mra_cli.data.grid import Grid
from mra_cli.data.predictive import UNBOUNDED
from mra_cli.data.quantity import Quantity
from mra_cli.data.times import TimeAxis, to_text
from mra_cli.data.units import FREEZING_KELVIN, KELVIN_AT_ZERO_CELSIUS, conversion
from mra_cli.writers.layers import FilledMap, Layer, source_layer
from mra_cli.writers.metadata import Provenance, cf_attributes

_STEP, _LEAST, _GREATEST, _FILL = 0.01, -300, 4500, -32768
_WATER, _LAND = 1, 2
_EPOCH_1981 = 347_155_200
_FOUNDATION = "sea_surface_foundation_temperature"
# Filling does not change what kind of temperature it is.
_KINDS = {
    "sea_surface_skin_temperature": "SSTskin",
    "sea_surface_subskin_temperature": "SSTsubskin",
    _FOUNDATION: "SSTfnd",
    "sea_water_temperature": "SSTdepth",
}
# The specification requires these, and only the publisher knows them.
_PUBLISHER_KEYS = (
    "institution license naming_authority metadata_link acknowledgment publisher_name "
    "publisher_url publisher_email creator_name creator_email creator_url"
)
_SIDES = {
    **{"northernmost_latitude": "lat_max", "southernmost_latitude": "lat_min"},
    **{"easternmost_longitude": "lon_max", "westernmost_longitude": "lon_min"},
}
_IMAGE = (
    " analysed_sst is the sensor's image with its gaps filled. It keeps that day's errors, which "
    "analysis_error leaves out."
)
_HOURS = {
    True: " Only pixels of the night were used.",
    False: " Pixels were used whatever their hour, so any afternoon warming is in the field.",
}
_DEBIASED = (
    " The input's own estimate of its bias, such as sses_bias, was subtracted. That brings a skin "
    "temperature toward the drifting buoys' level, some 0.17 K warmer."
)


def objection(quantity: Quantity, surface: Surface, time: float | None) -> str | None:
    """Say why a scene cannot be written in this format."""
    if not quantity.is_temperature:
        return f"is for temperatures, and {quantity.name} is in {quantity.units or 'no units'!r}."
    if quantity.realm == "land" or "air" in quantity.standard_name or quantity.is_difference:
        return f"is for the sea's temperature, which {quantity.name} is not."
    if surface != "sphere":
        return "needs longitudes and latitudes."
    return "needs a time, and the input has none: give --date." if time is None else None


def of_the_night(quantity: Quantity) -> Quantity:
    """With no warm layer, what lies under the skin is the foundation temperature."""
    kind = _KINDS.get(quantity.standard_name)
    is_below_skin = kind not in ("SSTskin", "SSTdepth")
    return replace(quantity, standard_name=_FOUNDATION) if is_below_skin else quantity


def file_name(quantity: Quantity, grid: Grid) -> str:
    """Return the specification's pattern for a name. GHRSST assigns producers' codes, not we."""
    area = "GLOB" if _is_global(grid) else "REG"
    kind = _KINDS.get(quantity.standard_name, "SSTblend")
    return f"{{date:%Y%m%d%H%M%S}}-MRA-L4_GHRSST-{kind}-MRA-{area}-v02.0-fv01.0.nc"


def standard_grid(grid: Grid) -> Grid:
    """Return the same cells with both axes ascending, and longitudes from -180.

    A region across the date line runs on past 180 instead, since it must stay in one piece.
    """
    x = np.sort(grid.continuous_x()).astype(grid.x.values.dtype)
    x = (
        np.unique(wrap_from(x, -180))
        if _is_global(grid)
        else x - 360 * np.floor((x[0] + 180) / 360)
    )
    return Grid.of("sphere", x, np.sort(grid.y.values))


def _is_global(grid: Grid) -> bool:
    return bool(np.ptp(grid.edges()[0]) > 359.9)


def standard_times(times: list[float]) -> list[TimeAxis]:
    """Return whole seconds since 1981."""
    return [
        TimeAxis("time", round(time - _EPOCH_1981), "seconds since 1981-01-01 00:00:00")
        for time in times
    ]


def l4_layers(quantity: Quantity, is_log: bool, samples: int) -> list[Layer]:
    """Return the four mandatory layers, and two flags."""
    scale, offset = conversion(quantity.units, "K", quantity.name)
    standard_name = (
        quantity.standard_name if quantity.standard_name in _KINDS else "sea_surface_temperature"
    )

    def kelvin(filled: FilledMap) -> Floats:
        return filled.values * scale + offset

    def temperature(filled: FilledMap) -> Floats:
        return np.minimum(
            np.round(
                (np.maximum(kelvin(filled), FREEZING_KELVIN) - KELVIN_AT_ZERO_CELSIUS) / _STEP
            ),
            _GREATEST,
        )

    def error(filled: FilledMap) -> Floats:
        return np.clip(np.round(filled.field.sd() * scale / _STEP), 1, 32767)  # never zero

    def limited(filled: FilledMap) -> Floats:
        is_copied = filled.values != filled.field.centre()
        free = np.where(is_copied, filled.values, replace(filled.field, bounds=UNBOUNDED).centre())
        free = free * scale + offset
        return (free < FREEZING_KELVIN) + 2 * (free > KELVIN_AT_ZERO_CELSIUS + _GREATEST * _STEP)

    def described(
        long_name: str, content: str = "qualityInformation", **more: Any
    ) -> dict[str, Any]:
        return {"long_name": long_name, "coverage_content_type": content, **more}

    analysed = described(
        "analysed sea surface temperature",
        "physicalMeasurement",
        standard_name=standard_name,
        units="kelvin",
    )
    analysed["ancillary_variables"] = "analysis_error analysed_sst_source analysed_sst_limited"
    error_attributes = described(
        "estimated error standard deviation of analysed_sst",
        units="kelvin",
        standard_name=f"{standard_name} standard_error",
    )
    mask = described(
        "sea/land field composite mask",
        "auxiliaryInformation",
        flag_masks=np.array([1, 2, 4, 8, 16], "i1"),
    )
    mask |= {
        "flag_meanings": "water land optional_lake_surface sea_ice optional_river_surface",
        "valid_min": np.int8(1),
        "valid_max": np.int8(31),
    }
    ice = described(
        "sea ice area fraction",
        "auxiliaryInformation",
        standard_name="sea_ice_area_fraction",
        units="1",
        comment="Not known, so fill everywhere.",
    )
    flags = described(
        "whether analysed_sst was held at a limit",
        flag_values=np.array([0, 1, 2], "i1"),
        flag_meanings="unchanged floored_at_freezing capped_at_valid_max",
    )
    return [
        Layer(
            "analysed_sst",
            "i2",
            temperature,
            analysed | _packing("i2", KELVIN_AT_ZERO_CELSIUS, _LEAST, _GREATEST),
            _FILL,
        ),
        Layer("analysis_error", "i2", error, error_attributes | _packing("i2", 0, 0, 32767), _FILL),
        Layer(
            "mask",
            "i1",
            lambda filled: np.full(len(filled.cells), _WATER),
            mask,
            -128,
            background=_land_and_water,
        ),
        Layer(
            "sea_ice_fraction",
            "i1",
            lambda filled: np.full(len(filled.cells), -128),
            ice | _packing("i1", 0, 0, 100),
            -128,
        ),
        source_layer("analysed_sst_source"),
        Layer("analysed_sst_limited", "i1", limited, flags, -128),
    ]


def _packing(dtype: str, offset: float, least: int, greatest: int) -> dict[str, Any]:
    limits = np.array([least, greatest], dtype)
    return {
        "scale_factor": np.float32(_STEP),
        "add_offset": np.float32(offset),
        "valid_min": limits[0],
        "valid_max": limits[1],
    }


def _land_and_water(x: Floats, y: Floats) -> Floats:
    return np.where(coastline.is_sea(x, y), _WATER, _LAND)


def l4_attributes(origin: Provenance) -> dict[str, Any]:
    """Return the CF and ACDD attributes, with the specification's own."""
    shared = cf_attributes(origin)
    start, stop = (re.sub("[-:]", "", to_text(time)) for time in origin.period or (0, 0))
    width, height = map(np.float32, origin.grid.steps())
    platforms, sensors = (
        ", ".join(dict.fromkeys(sensor.partition(" ")[part] or sensor for sensor in origin.sensors))
        or "unknown"
        for part in (0, 2)
    )
    return {
        **dict.fromkeys(_PUBLISHER_KEYS.split(), "unknown"),
        **shared,
        "comment": shared["comment"]
        + _IMAGE * ("image" in origin.estimate)
        + _DEBIASED * origin.is_debiased
        + _HOURS[origin.is_of_night],
        "start_time": start,
        "stop_time": stop,
        "platform": platforms,
        "sensor": sensors,
        "Metadata_Conventions": "Unidata Dataset Discovery v1.0",
        "geospatial_lon_resolution": width,
        "geospatial_lat_resolution": height,
        **{name: np.float32(shared[f"geospatial_{side}"]) for name, side in _SIDES.items()},
        "product_version": __version__,
        "uuid": str(uuid.uuid4()),
        "gds_version_id": "2.0",
        "netcdf_version_id": netCDF4.__netcdf4libversion__,
        "file_quality_level": np.int32(0),  # unknown
        "spatial_resolution": shared["geospatial_lat_resolution"],
        "instrument": ", ".join(origin.sensors) or "unknown",  # ACDD's, beside the specification's
        "keywords": "Oceans > Ocean Temperature > Sea Surface Temperature",
        "keywords_vocabulary": "NASA Global Change Master Directory (GCMD) Science Keywords",
        "project": "GDS-style analysis, not a GHRSST product",
    }
