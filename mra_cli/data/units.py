"""Units through UDUNITS, once the spellings that it does not know have been mended."""

import functools
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from mra_cli.arrays import Floats
from mra_cli.errors import InputError

KELVIN_AT_ZERO_CELSIUS = 273.15
FREEZING_KELVIN = KELVIN_AT_ZERO_CELSIUS - 1.8  # of sea water

_LONGEST = 200  # characters: longer text is a description, and no unit
_GOOD_SPELLINGS = ("degree_C", "degrees_C", "degC", "celsius", "Celsius", "kelvin", "Kelvin")
# Without spaces and case. UDUNITS would read Giovanni's "C" as coulombs, and "F" as farads.
_RESPELLINGS = {
    r"(deg(ree)?s?|°|º)?(c|celsius|centigrade)|℃": "degree_Celsius",
    r"(deg(ree)?s?|°)?(k|kelvins?)": "K",
    r"(deg(ree)?s?|°)?(f|fahrenheit)": "degree_Fahrenheit",
    r"none|nounits|unitless|dimensionless": "1",
    r"psu|pss(-?78)?": "1e-3",
    r"ppm": "ppm",
}
# What nearly every file has, as a base unit with a scale and an offset. These need no UDUNITS,
# which takes 0.1 s to load, and a temporary file.
_USUAL = {
    **dict.fromkeys(("K", "kelvin", "Kelvin"), ("K", 1.0, 0.0)),
    **dict.fromkeys((*_GOOD_SPELLINGS[:5], "degree_Celsius"), ("K", 1.0, KELVIN_AT_ZERO_CELSIUS)),
    **dict.fromkeys(("mg m-3", "mg m^-3", "mg/m^3", "mg/m3"), ("kg m-3", 1e-6, 0.0)),
    **{base: (base, 1.0, 0.0) for base in ("kg m-3", "m", "1")},
}
_SUPERSCRIPTS = str.maketrans("⁻¹²³", "-123")
_LOGARITHMS = {"log10": "lg", "lg": "lg", "ln": "ln", "loge": "ln", "log": "lg"}


def respell(units: str) -> str:
    """Return units as UDUNITS spells them, if it would not know them or would mistake them."""
    squashed = re.sub(r"[\s_^*.]|-(?=[a-z])", "", units[:_LONGEST].lower())
    known = (
        spelling for pattern, spelling in _RESPELLINGS.items() if re.fullmatch(pattern, squashed)
    )
    if units in _GOOD_SPELLINGS:
        return units
    found = re.fullmatch(r"(log10|lg|ln|loge|log) ?\((?!re )(.+)\)", units[:_LONGEST])
    return f"{_LOGARITHMS[found[1]]}(re {found[2]})" if found else next(known, units)


@functools.lru_cache(maxsize=256)
def _parsed(units: str) -> Any:
    """Return None for text that is no unit."""
    if not 0 < len(units) < _LONGEST:
        return None
    import cf_units

    text = respell(units).translate(_SUPERSCRIPTS)
    for spelling in (text, text.lower()):
        # It would take "M" in MG/M3 as mega, so capitals alone are read as small letters.
        if spelling.isupper() and len(spelling) > 3 and spelling is text:
            continue
        try:
            with cf_units.suppress_errors():
                unit = cf_units.Unit(spelling)
        except (ValueError, UnicodeError):
            continue
        return None if unit.is_unknown() or unit.is_no_unit() else unit
    return None


def _both_usual(units: str, other: str) -> list[tuple[str, float, float]] | None:
    found = [_USUAL[spelling] for spelling in map(respell, (units, other)) if spelling in _USUAL]
    return found if len(found) == 2 else None


def is_known(units: str) -> bool:
    """Say whether text is a unit at all."""
    return respell(units) in _USUAL or _parsed(units) is not None


def is_logarithmic(units: str) -> bool:
    """Say whether units are like lg(re mg.m-3)."""
    return "(" in units and is_known(units) and "(re " in _parsed(units).definition


def are_alike(units: str, other: str) -> bool:
    """Say whether two units measure one kind of thing. UDUNITS would also convert reciprocals."""
    if usual := _both_usual(units, other):
        return usual[0][0] == usual[1][0]
    if not (is_known(units) and is_known(other) and _parsed(units).is_convertible(_parsed(other))):
        return False
    low, high = _parsed(units).convert(np.array([1.0, 2.0]), _parsed(other))
    return bool(low < high)


def is_temperature(units: str) -> bool:
    """Say whether units are kelvin, Celsius or Fahrenheit, in any spelling."""
    return are_alike(units, "K") and not is_logarithmic(units)


def is_concentration(units: str) -> bool:
    """Say whether units are a mass for each volume."""
    return are_alike(units, "kg m-3") and not is_logarithmic(units)


def is_length(units: str) -> bool:
    """Say whether units are metres, or a multiple of them."""
    return are_alike(units, "m") and not is_logarithmic(units)


def converter(source: str, target: str, label: str) -> Callable[[Floats], Floats]:
    """Return the function that takes values from one unit to another."""
    if source == target or (
        source.lower().split() == target.lower().split() and not is_known(source)
    ):
        return np.asarray
    if not are_alike(source, target):
        raise InputError(
            f"{label} is in {source or 'no stated units'!r}, which cannot be converted to "
            f"{target or 'no stated units'!r}. Give files of one quantity, or set input.units for "
            "those that state none, or `units` in their entry of input.files."
        )
    if usual := _both_usual(source, target):
        (_, scale, offset), (_, new_scale, new_offset) = usual
        return lambda values: values * (scale / new_scale) + (offset - new_offset) / new_scale
    return lambda values: _parsed(source).convert(np.array(values, float), _parsed(target))


def conversion(source: str, target: str, label: str) -> tuple[float, float]:
    """Return the scale and offset between two units, neither of which is logarithmic."""
    zero, far = converter(source, target, label)(np.array([0.0, 1e6]))
    return float(f"{(far - zero) / 1e6:.14g}"), float(f"{zero:.14g}")
