"""What a variable measures: its units, where it exists, and whether it spans decades."""

from dataclasses import dataclass
from typing import Literal

from mra_cli.data.units import conversion, is_temperature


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
