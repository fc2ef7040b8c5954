"""A last look at what was read: a value that its quantity cannot take is a fault, not data."""

from collections import Counter
from dataclasses import replace

import numpy as np

from mra_cli.data.granule import Pixels
from mra_cli.data.quantity import Quantity
from mra_cli.errors import InputError
from mra_cli.readers.options import Unpacking

_NOTABLE_SHARE = 0.01  # fewer are counted by `inspect`, and no more is said


def checked(pixels: Pixels, quantity: Quantity, given: Unpacking, rule: str, label: str) -> Pixels:
    """Drop impossible values, and refuse a file that is mostly so. `rule` is its packing."""
    values = pixels.observations.values
    low, high = given.valid_range or quantity.measurable_range
    is_possible = (values >= low) & (values <= high)
    if not (count := len(values) - int(np.count_nonzero(is_possible))):
        return pixels
    notes, reason = pixels.notes, "out_of_range" if given.valid_range else "impossible"
    complaint = (
        f"{count:,} of the {len(values):,} values of {quantity.name} in {label} are impossible, "
        f"such as {np.median(values[~is_possible]):.6g} {quantity.units}".rstrip()
    )
    if not given.valid_range and 2 * count > len(values):
        raise InputError(
            f"{complaint}. They were read as {rule}. Correct that with input.scale and "
            "input.offset, name a code for no value with input.fill, or keep them with "
            "input.valid_range: none."
        )
    if not given.valid_range and count > _NOTABLE_SHARE * len(values):
        notes = (*notes, f"{complaint}, and were dropped. input.valid_range sets other limits.")
    dropped = pixels.dropped + Counter({reason: count})
    return replace(
        pixels, observations=pixels.observations[is_possible], dropped=dropped, notes=notes
    )
