"""What a variable measures: its units, where it exists, and whether it spans decades."""

import re
from dataclasses import dataclass
from math import inf
from typing import Literal

import numpy as np

from mra_cli.arrays import Floats
from mra_cli.data.units import (
    FREEZING_KELVIN,
    are_alike,
    conversion,
    converter,
    is_concentration,
    is_logarithmic,
    is_temperature,
)

Realm = Literal["sea", "land", "none"]
Range = tuple[float, float]

_ANY = -inf, inf
_SEA = FREEZING_KELVIN, 318.15  # GHRSST's greatest valid value is well above any sea's record
# A retrieval of the sea through thin cloud or near ice may be several kelvin off.
_MEASURED_KELVIN = {"sea": (258.15, 328.15), "land": (150.0, 400.0), "none": (0.0, inf)}
_TEMPERATURE = "temperature|(?<![a-z])(temp|tb|bt)(?![a-z])"
# Layers that have a quantity's name and units, and are not that quantity.
_DERIVED = (
    "sd|std|stdv|stdev|deviation|error|uncertainty|bias|gradient|trend|change|amplitude|range"
)
_LABELS = {"mg m-3": "mg m⁻³", "mg m^-3": "mg m⁻³", "kelvin": "K", "1": ""}
_NUDGE = 1e-3  # of an error, to find a conversion's slope


@dataclass(frozen=True)
class Quantity:
    """A variable's identity, with units as UDUNITS spells them."""

    name: str
    units: str = ""
    long_name: str = ""
    standard_name: str = ""
    realm: Realm = "none"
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
    def unit_label(self) -> str:
        """The units as people write them."""
        is_celsius = self.is_temperature and "c" in self.units.lower()
        return "°C" if is_celsius else _LABELS.get(self.units, self.units)

    @property
    def is_kelvin(self) -> bool:
        return self.is_temperature and conversion(self.units, "K", self.name)[1] == 0

    @property
    def possible_range(self) -> Range:
        """What the quantity can physically be, as far as it is recognised."""
        return self._ranges()[0]

    @property
    def measurable_range(self) -> Range:
        """What a measurement of it can be, noise and all. Anything else is a fault of the file."""
        return self._ranges()[1]

    def _ranges(self) -> tuple[Range, Range]:
        words = f"{self.name} {self.long_name} {self.standard_name}".lower()
        is_scaled = is_logarithmic(self.units) or re.search(_word("log|log10|ln|lg"), words)
        if self.is_difference or is_scaled or re.search(_word(_DERIVED), words):
            return _ANY, _ANY
        if self.is_temperature and (self.realm != "none" or re.search(_TEMPERATURE, words)):
            possible = self._from("K", _SEA) if self.realm == "sea" else _ANY
            return possible, self._from("K", _MEASURED_KELVIN[self.realm])
        if re.search(_word("ndvi"), words):
            return (-1.0, 1.0), (-1.5, 1.5)
        if re.search("ice.?(area.?fraction|conc)", words) and are_alike(self.units, "1"):
            return self._from("1", (0, 1)), self._from("1", (-0.25, 1.5))
        if "salinity" in words:
            return (0.0, inf), (-5.0, 80.0)
        if "chlorophyll" in self.standard_name and is_concentration(self.units):
            return (0.0, inf), self._from("mg m-3", (-10, 5000))
        return (0.0, inf) if is_concentration(self.units) or self.spans_decades else _ANY, _ANY

    def _from(self, units: str, ends: Range) -> Range:
        scale, offset = conversion(units, self.units, self.name)
        return ends[0] * scale + offset, ends[1] * scale + offset

    def converted(
        self, other: "Quantity", values: Floats, errors: Floats, label: str
    ) -> tuple[Floats, Floats]:
        """Return another file's values in these units, and their errors to first order."""
        is_salinity = "salinity" in f"{self.name} {self.long_name} {self.standard_name}".lower()
        if is_salinity and {self.units, other.units} <= {"1", "1e-3", "0.001"}:
            return values, errors  # CF writes practical salinity's unit both ways
        convert = converter(other.units, self.units, label)
        if convert is np.asarray:
            return values, errors
        moved = convert(values)
        if errors.any():
            errors = (convert(values + _NUDGE * errors) - moved) / _NUDGE
        return moved - (convert(np.zeros(1)) if self.is_difference else 0), errors


def _word(pattern: str) -> str:
    return f"(?<![a-z])({pattern})(?![a-z])"
