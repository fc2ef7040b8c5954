"""Recognising a variable's quantity from its name and attributes."""

import re

from mra_cli.data.quantity import Quantity
from mra_cli.data.units import (
    is_concentration,
    respell,
)
from mra_cli.readers.containers.archive import Attributes

_SEA = (
    r"sea.?surface|sea.?water|sea.?skin|salinity|kd.?490|_l3m_"
    r"|(?<![a-z])(n?sst|sss|chl(?!orin)|rrs|poc\b|pic\b|nflh)"
)
_LAND = r"land.?surface.?temp|(?<![a-z])(lst|ndvi|evi)(?![a-z])|soil.?moisture|solar.induced"
_CHLOROPHYLL = r"chlorophyll|(?<![a-z])(chl|chlor|chla)(?![a-z])"
_CHLOROPHYLL_NAME = "mass_concentration_of_chlorophyll_a_in_sea_water"
# Many products invent their standard names, so only these are passed on.
_STANDARD_NAME = (
    r"(sea_surface(_skin|_subskin|_foundation)?|sea_water|air|surface)_temperature"
    r"|sea_(surface|water)_salinity|mass_concentration_of_chlorophyll(_a)?_in_sea_water"
)


def describe(name: str, attributes: Attributes, units: str | None, is_double: bool) -> Quantity:
    """Recognise a variable from its name and attributes. `units` serves if it states none."""
    long_name = attributes.text("long_name", "Title", "Parameter")
    standard_name = attributes.text("standard_name")
    words = f"{name} {long_name} {standard_name}".lower()
    units = respell(attributes.text("units", "unit") or units or "")
    is_derived = bool(
        re.search(r"anomal|fluoresc|(?<![a-z])(log|ln)(?![a-z])|differen", f"{words} {units}")
    )
    is_chlorophyll = bool(re.search(_CHLOROPHYLL, words)) and not is_derived
    if not re.fullmatch(_STANDARD_NAME, standard_name) or not units:
        standard_name = _CHLOROPHYLL_NAME if is_chlorophyll and is_concentration(units) else ""
    is_sea = (re.search(_SEA, words) or is_chlorophyll) and not re.search(_LAND, words)
    return Quantity(
        name,
        units,
        long_name,
        standard_name,
        "sea" if is_sea else "land" if re.search(_LAND, words) else "none",
        is_chlorophyll or (attributes.text("display_scale") == "log" and not is_derived),
        is_double,
        is_difference=bool(re.search("anomal|differen", words)),
    )
