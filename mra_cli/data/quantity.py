"""What a variable measures: its units, where it exists, and whether it spans decades."""

import re
from dataclasses import dataclass
from math import inf
from typing import Literal

from mra_cli.data.units import FREEZING_KELVIN, conversion, is_concentration, is_temperature

_WARMEST_SEA = 318.15  # kelvin: GHRSST's greatest valid value, well above any sea's record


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

    @property
    def possible_range(self) -> tuple[float, float]:
        """What the quantity can physically be, as far as it is recognised."""
        words = f"{self.name} {self.long_name} {self.standard_name}".lower()
        if self.is_difference or re.search(r"(?<![a-z])(log|ln|lg)(?![a-z])", words):
            return -inf, inf
        if self.is_temperature and self.realm == "sea":
            scale, offset = conversion("K", self.units, self.name)
            return FREEZING_KELVIN * scale + offset, _WARMEST_SEA * scale + offset
        if re.search(r"(?<![a-z])ndvi(?![a-z])", words):
            return -1.0, 1.0
        is_amount = is_concentration(self.units) or self.spans_decades or "salinity" in words
        return (0.0, inf) if is_amount else (-inf, inf)

    def conversion_from(self, other: "Quantity", label: str) -> tuple[float, float]:
        """Return the scale and offset that take another file's values to these units."""
        scale, offset = conversion(other.units, self.units, label)
        return scale, 0.0 if self.is_difference else offset
