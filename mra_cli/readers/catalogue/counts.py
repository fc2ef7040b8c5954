"""Whether a known product's numbers are still its counts, or have been unpacked on the way.

Earth Engine and AppEEARS drop a layer's scale, and people apply it and keep the layer's name.
Only the numbers tell which.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mra_cli.arrays import Booleans, Floats
from mra_cli.data.units import KELVIN_AT_ZERO_CELSIUS, conversion, is_temperature
from mra_cli.readers.catalogue.entries import Entry
from mra_cli.readers.decoding.packing import Packing

MOST_CODES = 12  # distinct values: more are measurements


def completed(
    entry: Entry, declared: Packing, units: str, sample: Callable[[], Floats]
) -> tuple[Packing, str] | None:
    """Return the packing and units of a layer, or None if its numbers do not fit the entry.

    `sample` gives some of its distinct values, as they are declared.
    """
    if not entry.range:
        return None
    stored = entry.range[0], entry.range[1]
    if entry.scale != 1 and np.isclose(declared.scale * entry.scale, 1):  # given as a divisor
        declared = replace(declared, scale=entry.scale, offset=entry.offset)
    if entry.scale != 1 and np.isclose(declared.scale, entry.scale):
        return _within(declared, stored), entry.units
    values = sample()
    low, high = (end * entry.scale + entry.offset for end in stored)
    if not declared.is_packed and _are_counts(values, stored, (low, high)):
        return _within(
            replace(declared, scale=entry.scale, offset=entry.offset), stored
        ), entry.units
    zeros = {entry.units: 0.0}
    if entry.units == "K" and is_temperature(units):
        zeros = {units: conversion("K", units, units)[1]}
    elif entry.units == "K":
        zeros["degree_Celsius"] = -KELVIN_AT_ZERO_CELSIUS
    slack = entry.scale / 100  # for single precision
    for own_units, zero in zeros.items():
        ends = np.array([low - slack, high + slack]) + zero
        if 2 * np.count_nonzero(_between(values, *ends)) >= len(values):
            raw = np.sort((ends - declared.offset) / declared.scale)
            return _within(declared, (raw[0], raw[1])), own_units
    return None


def _are_counts(values: Floats, stored: tuple[float, float], physical: tuple[float, float]) -> bool:
    """Means of counts are not whole, but lie beyond what unpacked values can."""
    is_stored = _between(values, *stored)
    if not (values % 1).any():
        return len(values) <= MOST_CODES or bool(is_stored.mean() > 0.5)
    beyond = int(np.count_nonzero(is_stored & ~_between(values, *physical)))
    return beyond > max(MOST_CODES, len(values) / 50)


def _between(values: Floats, low: float, high: float) -> Booleans:
    return (values >= low) & (values <= high)


def _within(packing: Packing, ends: tuple[float, float]) -> Packing:
    """A range that the file declares holds, unless it is open, or left from before unpacking."""
    top = np.iinfo(packing.dtype).max if packing.dtype.kind in "iu" else np.inf
    is_stale = packing.dtype.kind == "f" and not packing.is_packed
    if packing.high < top and not is_stale:
        return packing
    return replace(packing, low=ends[0], high=ends[1])
