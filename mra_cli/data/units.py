"""Units as products spell them, and conversions between them."""

import re

from mra_cli.errors import InputError

KELVIN_AT_ZERO_CELSIUS = 273.15
FREEZING_KELVIN = KELVIN_AT_ZERO_CELSIUS - 1.8  # of sea water

# Scale and offset to kelvin.
_TEMPERATURES = {
    r"(deg(ree)?s?|°|º)?(c|celsius|centigrade)|℃": (1.0, KELVIN_AT_ZERO_CELSIUS),
    r"(deg(ree)?s?|°)?(k|kelvins?)": (1.0, 0.0),
    r"(deg(ree)?s?|°)?(f|fahrenheit)": (5 / 9, KELVIN_AT_ZERO_CELSIUS - 32 * 5 / 9),
}
_TEMPERATURE_SPELLINGS = ("degree_Celsius", "K", "degree_Fahrenheit")
_GOOD_SPELLINGS = ("degree_C", "degrees_C", "degC", "celsius", "Celsius", "kelvin", "Kelvin")
_RESPELLINGS = {
    "none": "1",
    "nounits": "1",
    "unitless": "1",
    "dimensionless": "1",
    "psu": "1e-3",
    "ppm": "ppm",
}
# Scale and offset to the first unit of each kind.
_CONCENTRATIONS = {
    r"(mg|milligrams?)(m-3|/m3)|[uµ]g(/l|l-1)": (1.0, 0.0),
    r"kg(m-3|/m3)": (1e6, 0.0),
}
_LENGTHS = {
    r"m|met(er|re)s?": (1.0, 0.0),
    "cm": (0.01, 0.0),
    "mm": (1e-3, 0.0),
    r"km|kilomet(er|re)s?": (1e3, 0.0),
}


def _squash(units: str) -> str:
    return re.sub(r"[\s_^*.]|-(?=[a-z])", "", units.lower())


def _match(kind: dict[str, tuple[float, float]], units: str) -> int | None:
    return next((i for i, unit in enumerate(kind) if re.fullmatch(unit, _squash(units))), None)


def is_temperature(units: str) -> bool:
    """Say whether units are kelvin, Celsius or Fahrenheit, in any spelling."""
    return _match(_TEMPERATURES, units) is not None


def is_concentration(units: str) -> bool:
    """Say whether units are a mass for each volume."""
    return _match(_CONCENTRATIONS, units) is not None


def is_length(units: str) -> bool:
    """Say whether units are metres, or a multiple of them."""
    return _match(_LENGTHS, units) is not None


def respell(units: str) -> str:
    """Return units as UDUNITS spells them. It would read Giovanni's "C" as coulombs."""
    temperature = _match(_TEMPERATURES, units)
    if temperature is not None and units not in _GOOD_SPELLINGS:
        return _TEMPERATURE_SPELLINGS[temperature]
    return _RESPELLINGS.get(_squash(units), units)


def conversion(source: str, target: str, label: str) -> tuple[float, float]:
    """Return the scale and offset that take values from one unit to another."""
    if _squash(source) == _squash(target):
        return 1.0, 0.0
    for kind in (_TEMPERATURES, _CONCENTRATIONS, _LENGTHS):
        old, new = _match(kind, source), _match(kind, target)
        if old is not None and new is not None:
            (scale, offset), (new_scale, new_offset) = (list(kind.values())[i] for i in (old, new))
            return scale / new_scale, (offset - new_offset) / new_scale
    raise InputError(
        f"{label} is in {source or 'no stated units'!r}, which cannot be converted to "
        f"{target or 'no stated units'!r}. Give files of one quantity, or set input.units for "
        "those that state none."
    )
