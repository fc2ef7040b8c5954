"""Which variable of a file is the one to fill."""

import difflib
import re

from mra_cli.errors import InputError
from mra_cli.readers.containers.archive import Archive, RawArray
from mra_cli.readers.containers.dimensions import spanned_axes
from mra_cli.readers.decoding.cf_times import is_time_unit

_HELPER_WORDS = (
    "mask|landmask|flags?|qual|quality|qc|qa|err|errors?|uncertainty|sd|std|stdv|stdev|stddev"
    "|deviation|bias|bnds|bounds|palette|crs|count|counts|nobs|dtime|time|lat|lon|latitude"
    "|longitude|zenith|azimuth|source"
)
_LINKS = ("ancillary_variables", "bounds", "coordinates", "grid_mapping", "climatology")
_MODIFIERS = ("standard_error", "status_flag", "number_of_observations", "detection_minimum")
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
        return find_named(archive, name, "input.variable")
    for usual in preferred:
        if len(found := archive.named(usual)) == 1:
            return found[0]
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
        or any(key in attributes for key in ("flag_values", "flag_masks", "flag_meanings"))
        or attributes.text("standard_name").endswith(_MODIFIERS)
        or is_time_unit(attributes.text("units"))
    )


def _listing(variables: list[RawArray]) -> str:
    names = [variable.name for variable in variables]
    labels = [v.name if names.count(v.name) == 1 else v.path for v in variables[:_MOST_LISTED]]
    more = len(variables) - len(labels)
    return ", ".join(labels) + (f" and {more} more" if more else "")
