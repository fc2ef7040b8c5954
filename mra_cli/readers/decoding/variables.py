"""Which variable of a file is the one to fill."""

import difflib
import re
from math import prod
from pathlib import PurePath

from mra_cli.errors import InputError
from mra_cli.readers.containers.archive import Archive, RawArray
from mra_cli.readers.containers.dimensions import spanned_axes
from mra_cli.readers.decoding.cf_times import is_time_unit
from mra_cli.readers.decoding.packing import packing_of

_HELPER_WORDS = (
    "mask|landmask|flags?|qual|quality|qc|qa|err|errors?|uncertainty|sd|std|stdv|stdev|stddev"
    "|deviation|bias|bnds|bounds|palette|crs|count|counts|nobs|dtime|time|lat|lon|latitude"
    "|longitude|zenith|azimuth|source"
)
_LINKS = ("ancillary_variables", "bounds", "coordinates", "grid_mapping", "climatology")
_MODIFIERS = (
    "standard_error",
    "status_flag",
    "quality_flag",
    "number_of_observations",
    "detection_minimum",
)
_FLAGS = ("flag_values", "flag_masks", "flag_meanings")
_SST = r"sea_surface(_\w+)?_temperature"
_CELLS_AT_ONCE = 20_000_000
_MOST_LISTED = 160  # names in a message: all of a MODIS swath's, but not pages


def find_named(archive: Archive, name: str, key: str) -> RawArray:
    """Return the variable that the configuration names under `key`."""
    found = archive.named(name)
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(
            f"{archive.label} has several {name!r}. Set {key} to one of: {_listing(found)}."
        )
    close = difflib.get_close_matches(name, [variable.name for variable in archive.variables], 1)
    hint = f"Did you mean {close[0]!r}? " if close else ""
    raise InputError(
        f"{archive.label} has no variable {name!r}. {hint}Set {key} to one of: "
        f"{_listing(archive.variables)}."
    )


def find_companion(archive: Archive, variable: RawArray, name: str, key: str) -> RawArray:
    """Return the array that is named under `key`, which must fit a variable's shape."""
    found = find_named(archive, name, key)
    if not spanned_axes(variable, found):
        raise InputError(
            f"{archive.label}: {name} has the shape {found.shape}, which does not fit "
            f"{variable.name}'s {variable.shape}. Name another with {key}."
        )
    return found


def choose_variable(archive: Archive, name: str | None, preferred: tuple[str, ...]) -> RawArray:
    """Return the named variable, or the product's main one, or the only one that holds data."""
    if name is not None:
        return _named_by_file(archive, name) or find_named(archive, name, "input.variable")
    usual = [found[0] for usual_name in preferred if len(found := archive.named(usual_name)) == 1]
    if len(usual) > 1 and usual[0].name.startswith("adjusted"):  # some producers leave it empty
        return next(
            (variable for variable in usual[:2] if _has_values(archive, variable)), usual[0]
        )
    if usual:
        return usual[0]
    linked = {
        word
        for v in archive.variables
        for link in _LINKS
        for word in v.attributes.text(link).split()
    }
    data = [v for v in archive.variables if v.name not in linked and not _is_helper(v)]
    candidates = [v for v in data if sum(size > 1 for size in v.shape) > 1]
    candidates = candidates or [v for v in data if len(v.shape) > 1] or data
    most = max((len(v.shape) for v in candidates), default=0)
    candidates = [v for v in candidates if len(v.shape) == most or not _is_plain_count(v)]
    of_sst = [v for v in candidates if re.fullmatch(_SST, v.attributes.text("standard_name"))]
    candidates = of_sst if len(of_sst) == 1 else candidates
    if len(candidates) == 1:
        return candidates[0]
    if not candidates:
        raise InputError(
            f"{archive.label} has no variable that looks like data. "
            f"Set input.variable to one of: {_listing(archive.variables) or 'it has none'}."
        )
    raise InputError(
        f"{archive.label} holds several variables. Choose one with "
        f"--set input.variable=NAME, from: {_listing(candidates)}."
    )


def _named_by_file(archive: Archive, name: str) -> RawArray | None:
    """A GeoTIFF's one band often has no name but its file's."""
    bands = archive.planes
    is_in_name = re.search(rf"(?<![^\W_]){re.escape(name)}(?![^\W_])", PurePath(archive.label).stem)
    return bands[0] if is_in_name and [band.name for band in bands] == ["band_1"] else None


def _has_values(archive: Archive, variable: RawArray) -> bool:
    packing, axis = packing_of(archive, variable), max(len(variable.shape) - 2, 0)
    height = max(int(_CELLS_AT_ONCE * variable.shape[axis] / max(prod(variable.shape), 1)), 1)
    blocks = (
        variable.read(
            tuple(
                slice(top, top + height) if dimension == axis else slice(None)
                for dimension in range(len(variable.shape))
            )
        )
        for top in range(0, variable.shape[axis], height)
    )
    return any(not packing.is_missing(packing.cast(block)).all() for block in blocks)


def is_coded(variable: RawArray) -> bool:
    """Say whether a measured field lists special codes, such as land, in `flag_values`."""
    attributes = variable.attributes
    is_measured = variable.dtype.kind == "f" or attributes.number("scale_factor", default=1) != 1
    is_named = not attributes.text("standard_name").endswith("flag")
    has_meaning = "standard_name" in attributes or attributes.text("units") not in ("", "1")
    return "flag_values" in attributes and is_measured and is_named and has_meaning


def _is_plain_count(variable: RawArray) -> bool:
    """Whole numbers with no units, that stay the same while the data change, mark regions."""
    return variable.dtype.kind in "iu" and not variable.attributes.text("units", "scale_factor")


def _is_helper(variable: RawArray) -> bool:
    attributes = variable.attributes
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", variable.name).lower()
    # Giovanni's names begin with the product's, so only their last word tells.
    if "product_short_name" in attributes and not re.search(r"\bqual\b", words):
        words = words.split()[-1]
    return (
        not variable.shape
        or variable.dimensions == (variable.name,)
        or words in ("x", "y")
        or bool(re.search(rf"\b({_HELPER_WORDS})\b", words))
        or (any(key in attributes for key in _FLAGS) and not is_coded(variable))
        or attributes.text("standard_name").endswith(_MODIFIERS)
        or is_time_unit(attributes.text("units"))
    )


def _listing(variables: list[RawArray]) -> str:
    names = [variable.name for variable in variables]
    labels = [v.name if names.count(v.name) == 1 else v.path for v in variables[:_MOST_LISTED]]
    more = len(variables) - len(labels)
    return ", ".join(labels) + (f" and {more} more" if more else "")
