"""What a variable measures: its units, where it exists, and whether it spans decades."""

import re
from dataclasses import dataclass
from typing import Literal

from mra_cli.readers.storage import Attributes
from mra_cli.readers.units import (
    conversion,
    is_concentration,
    is_temperature,
    respell,
)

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


@dataclass(frozen=True)
class Quantity:
    """A variable's identity, with units as UDUNITS spells them."""

    name: str
    units: str = ""
    long_name: str = ""
    standard_name: str = ""
    realm: Literal["sea", "land", "none"] = "none"
    spans_decades: bool = False
    is_double: bool = False  # whether the source holds more digits than single precision
    is_difference: bool = False  # such as an anomaly, which has no zero point to convert

    @property
    def title(self) -> str:
        return self.long_name or self.name

    @property
    def is_temperature(self) -> bool:
        return is_temperature(self.units)

    def conversion_from(self, other: "Quantity", label: str) -> tuple[float, float]:
        """Return the scale and offset that take another file's values to these units."""
        scale, offset = conversion(other.units, self.units, label)
        return scale, 0.0 if self.is_difference else offset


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
