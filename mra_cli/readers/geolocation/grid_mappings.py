"""A variable's reference system, however the file spells it: CF, WKT, PROJ or an EPSG code."""

import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from mra_cli.data.projection import FALSE_ORIGIN, Projection
from mra_cli.data.units import conversion, is_length
from mra_cli.errors import ConfigError
from mra_cli.readers.containers.archive import Archive, Attributes, RawArray

log = logging.getLogger(__name__)

# In the order of trust: producers mistype CF's parameters more often than they do a whole text.
_TEXTS = (
    *("crs_wkt", "spatial_ref", "esri_pe_string", "wkt", "proj4", "proj4text", "proj4_string"),
    *(
        "proj4_params",
        "proj4_str",
        "proj_string",
        "proj_params",
        "crs",
        "epsg_code",
        "epsg",
        "srid",
    ),
)
_FURTHEST_ORIGIN = 4e7  # metres
_RESPELLED = {"semimajor_radius": "semi_major_axis", "semiminor_radius": "semi_minor_axis"}


def stated_mapping(archive: Archive, variable: RawArray) -> Attributes | None:
    """Return the attributes that describe a variable's reference system, if there are any."""
    link = variable.attributes.text("grid_mapping")
    # CF's second form names a mapping for each pair of coordinates: "utm: x y wgs84: lat lon".
    names = re.findall(r"([^\s:]+)\s*:", link[:1000]) or [link]
    linked = [array for name in names if name and (array := archive.beside(variable, name))]
    unlinked = [
        array for array in archive.variables if not array.shape and _is_mapping(array.attributes)
    ]
    found = [array.attributes for array in linked or (unlinked if len(unlinked) == 1 else [])]
    found.sort(key=lambda attributes: attributes.text("grid_mapping_name") == "latitude_longitude")
    flattened = {  # as ERDDAP serves it
        key.removeprefix("grid_mapping_") if key != "grid_mapping_name" else key: value
        for key, value in archive.attributes.items()
        if key.startswith("grid_mapping_")
    }
    everywhere = (*found, variable.attributes, Attributes(flattened), archive.attributes)
    mapping = next(filter(_is_mapping, everywhere), None)
    return mapping and Attributes({key: _plain(value) for key, value in mapping.items()})


def _plain(value: Any) -> Any:
    """Some libraries give a number as an array of one, and text as bytes. pyproj takes neither."""
    value = np.ravel(value)[0] if np.shape(value) == (1,) else value
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def _is_mapping(attributes: Attributes) -> bool:
    return any(name in attributes for name in ("grid_mapping_name", *_TEXTS))


def projection_of(mapping: Attributes, x_units: str, label: str) -> Projection | None:
    """Return None, with a warning, if no spelling can be understood."""
    for crs in _readings(mapping, x_units):
        stated = {
            key: value
            for key, value in mapping.items()
            if "grid_mapping_name" in mapping and not re.match("_|GeoTransform|spatial_ref", key)
            if "Conventions" not in mapping
        }
        return Projection(crs.to_wkt(), _scale(crs, x_units), stated)
    log.warning(
        "The projection of %s is not understood, so its x and y are taken as a plane. Give it "
        "with input.crs.",
        label,
    )
    return None


def given_projection(text: str, x_units: str) -> Projection:
    """Read `input.crs`."""
    for crs in _readings(Attributes({"crs": text}), x_units):
        return Projection(crs.to_wkt(), _scale(crs, x_units))
    raise ConfigError(
        f"input.crs: {text[:80]!r} is no map's reference system. Give a code such as EPSG:3411, a "
        "PROJ string, or WKT."
    )


def _readings(mapping: Attributes, x_units: str) -> Iterator[Any]:
    import pyproj

    texts = [mapping.text(name)[:20_000] for name in _TEXTS]
    parameters = {_RESPELLED.get(key, key): value for key, value in mapping.items()}
    parameters = {key: value for key, value in parameters.items() if key not in _TEXTS}
    if "longitude_of_central_meridian" in parameters:
        meridian = parameters["longitude_of_central_meridian"]
        parameters.setdefault("longitude_of_projection_origin", meridian)
    metres = conversion(x_units, "m", "x")[0] if is_length(x_units) else 1.0
    for key in FALSE_ORIGIN:  # some producers give these in metres, whatever their axes are in
        if abs(shift := mapping.number(key) * metres) < _FURTHEST_ORIGIN:
            parameters[key] = shift
    sources: list[Any] = [*filter(None, texts), parameters]
    for source in sources:
        crs = None
        with (
            suppress(pyproj.exceptions.ProjError, KeyError, TypeError, ValueError, AttributeError),
            warnings.catch_warnings(action="ignore"),
        ):
            parsed = pyproj.CRS(source) if isinstance(source, str) else pyproj.CRS.from_cf(source)
            parsed = parsed.sub_crs_list[0] if parsed.is_compound else parsed
            pyproj.Transformer.from_crs(parsed, "EPSG:4326")
            crs = parsed
        if crs is not None and (crs.is_projected or crs.is_geographic):
            yield crs


def is_longitude_latitude(projection: Projection) -> bool:
    """Say whether x and y are plain degrees, as those of a rotated pole are not."""
    return bool(projection.crs.is_geographic and not projection.crs.is_derived)


def _scale(crs: Any, units: str) -> float:
    if crs.is_geographic:
        return 1.0
    crs_metres = crs.axis_info[0].unit_conversion_factor
    if is_length(units):
        return float(f"{conversion(units, 'm', 'x')[0] / crs_metres:.12g}")
    if re.fullmatch("(micro)?rad(ians?)?", units):  # a geostationary imager's scan angles
        height = crs.to_cf().get("perspective_point_height", 1.0)
        return float(f"{height * conversion(units, 'rad', 'x')[0] / crs_metres:.12g}")
    return 1.0
