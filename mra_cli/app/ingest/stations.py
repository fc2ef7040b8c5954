"""Measurements that accompany the data: a buoy among the inputs, or true values to check with."""

import logging
from dataclasses import dataclass, replace

import numpy as np

from mra_cli.app.ingest.headers import reading_of
from mra_cli.arrays import Booleans, Floats
from mra_cli.config.schema import Config
from mra_cli.data.geometry import Surface
from mra_cli.data.granule import Granule, Measurements, repeated
from mra_cli.data.quantity import Quantity
from mra_cli.errors import InputError
from mra_cli.readers.options import Reading

log = logging.getLogger(__name__)

STATION = "station"  # in place of a granule's product
_LEAST_KELVIN = 150.0  # no surface is colder, and none is this warm in Celsius or Fahrenheit


@dataclass(frozen=True)
class Station:
    """A table's readings, in the data's units."""

    granule: Granule
    readings: Measurements

    def during(self, span: tuple[float, float]) -> Measurements:
        """Return the readings from one time until another. Those with no time belong to any."""
        times = self.readings.times
        return self.readings[~((times < span[0]) | (times >= span[1]))]

    def means(self, span: tuple[float, float]) -> Measurements:
        """Average by place: a buoy's readings of one day share most of their error."""
        readings = self.during(span)
        places, rows = np.unique(readings.coordinates, axis=0, return_inverse=True)
        rows, counts = rows.ravel(), np.bincount(rows.ravel())
        values, errors = (
            np.bincount(rows, part) / counts for part in (readings.values, readings.errors)
        )
        return Measurements(places, values, errors, repeated(np.nan, len(places)))


def companion_reading(config: Config, quantity: Quantity, placing: Reading) -> Reading:
    """Return how to read another source than the data, whose product's keys do not suit it."""
    configured = reading_of(config)
    return replace(
        placing,
        region=configured.region,
        quality=configured.quality,
        level=configured.level,
        compared_with=quantity,
    )


def open_station(
    granules: list[Granule], quantity: Quantity, surface: Surface, needs_times: bool
) -> Station:
    """Read a whole table, or a file of one place, in a quantity's units."""
    granule, parts = granules[0], [granule.read() for granule in granules]
    if needs_times and granule.time is None:
        raise InputError(
            f"{granule.label} does not say when it was measured, and the input has several steps. "
            "Give it a column `time`."
        )
    if granule.surface != surface:
        raise InputError(
            f"{granule.label} has another kind of coordinates than the input. Give its places as "
            "the input does."
        )
    readings = Measurements.join([part.observations for part in parts])
    values, errors, is_possible = in_units_of(
        quantity, granule.quantity, readings.values, readings.errors, granule.label
    )
    readings = replace(readings, values=values, errors=errors)[is_possible]
    if not len(readings) and any(part.dropped["outside_region"] for part in parts):
        log.warning(
            "%s lies outside input.region. Check the order and the signs of its position.",
            granule.label,
        )
    return Station(replace(granule, product=STATION), readings)


def in_units_of(
    target: Quantity, source: Quantity, values: Floats, errors: Floats, label: str
) -> tuple[Floats, Floats, Booleans]:
    """Convert another source's values and errors, and mark those that the target can take."""
    if not source.units and len(values):
        source = replace(source, units=target.units)
        if target.is_temperature and not target.is_difference:
            source = replace(source, units=likely_units(values, target))
        if source.units != target.units:
            log.warning("%s states no units, and its values are taken as %s.", label, source.units)
    if target.units and len(values):
        values, errors = target.converted(source, values, errors, label)
    low, high = target.measurable_range
    is_possible = (values >= low) & (values <= high)
    if 2 * np.count_nonzero(is_possible) < len(values):
        raise InputError(
            f"Most values of {source.name} in {label} are impossible for {target.title}, such as "
            f"{np.median(values[~is_possible]):.6g} {target.units}. Name the right column and its "
            "units: --truth-variable and --truth-units, or those of its entry in input.files."
        )
    return values, errors, is_possible


def likely_units(temperatures: Floats, other: Quantity) -> str:
    """Return the units of temperatures that state none: another's, if they suit their size."""
    is_kelvin = np.median(temperatures) > _LEAST_KELVIN
    if is_kelvin == other.is_kelvin:
        return other.units
    return "K" if is_kelvin else "degree_Celsius"
