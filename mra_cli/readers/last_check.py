"""A last look at what was read, whatever the product: impossible values, codes, and raw counts."""

from collections import Counter
from dataclasses import replace

import numpy as np

from mra_cli.arrays import Floats
from mra_cli.data.granule import Pixels
from mra_cli.data.kinds import ANY, Range
from mra_cli.errors import InputError
from mra_cli.readers.decoding.packing import Packing
from mra_cli.readers.knowledge import Knowledge
from mra_cli.readers.options import Unpacking

_NOTABLE_SHARE = 0.01  # fewer are counted by `inspect`, and no more is said
_SAMPLED = 20_000  # values
_MOST_CODES = 8  # at either end
_LEAST_REST = 12  # distinct values, without which nothing stands out from a rest
_LEAST_REPEATS = 5
_APART = 0.5  # of the rest's range
_SPIKE, _SPIKE_SHARE = 10, 0.03  # times as frequent as any neighbouring value, and of all values


def checked(pixels: Pixels, known: Knowledge, given: Unpacking, label: str) -> Pixels:
    """Drop impossible values, and add a note of what looks like no measurement."""
    pixels = _possible(pixels, known, given, label)
    if given.valid_range or not (count := len(pixels.observations)):
        return pixels
    sample = pixels.observations.values[:: count // _SAMPLED + 1]
    values, repeats = np.unique(sample, return_counts=True)
    name, notes = f"{known.quantity.name} in {label}", []
    # Ice, snow and freezing water do pile up at their limits. So do the gaps of a file with none.
    has_gaps = pixels.dropped["missing"] + pixels.dropped["out_of_range"] > 0
    if codes := _codes(values, repeats, known.quantity.possible_range if has_gaps else ANY):
        stored = known.packing.pack(np.array(codes))
        notes.append(
            f"{np.isin(sample, codes).mean():.1%} of {name} is exactly "
            f"{' or '.join(f'{code:.6g}' for code in codes)}, at or beyond the edge of the rest. "
            f"If that is a code for no value or for a class, set input.fill to "
            f"[{', '.join(f'{code:.9g}' for code in stored)}]. If it is data, set "
            f"input.valid_range to {_stated_range(known.packing)}."
        )
    if _are_counts(values, known):
        notes.append(
            f"{name} holds whole numbers from {values[0]:g} to {values[-1]:g}, and has no scale. "
            "If they are counts, give input.scale and input.offset as the product's guide has "
            "them. If they are values, set input.scale to 1."
        )
    return replace(pixels, notes=(*pixels.notes, *notes))


def _stated_range(packing: Packing) -> str:
    """Return the `input.valid_range` that keeps just what the file's own does."""
    if not np.isfinite([packing.low, packing.high]).any():
        return "none"
    ends = np.sort(packing.unpack(np.array([packing.low, packing.high])))
    return f"[{', '.join(f'{end:.6g}' if np.isfinite(end) else 'null' for end in ends)}]"


def _possible(pixels: Pixels, known: Knowledge, given: Unpacking, label: str) -> Pixels:
    """Refuse a file that is mostly impossible."""
    values, quantity = pixels.observations.values, known.quantity
    low, high = given.valid_range or quantity.measurable_range
    is_possible = (values >= low) & (values <= high)
    if not (count := len(values) - int(np.count_nonzero(is_possible))):
        return pixels
    notes, reason = pixels.notes, "out_of_range" if given.valid_range else "impossible"
    fact = known.facts.get("quantity")
    is_guessed = fact is not None and fact.origin == "guess"
    basis = f" for {fact.value}, as guessed from {fact.source}" if fact and is_guessed else ""
    complaint = (
        (
            f"{count:,} of the {len(values):,} values of {quantity.name} in {label} are "
            f"impossible{basis}, such as {np.median(values[~is_possible]):.6g} {quantity.units}"
        )
        .removesuffix(" 1")
        .rstrip()
    )
    if not given.valid_range and 2 * count > len(values):
        raise InputError(
            f"{complaint}. They were read as {known.packing}, so they may be counts that were "
            "never scaled: correct that with input.scale and input.offset. Or they are in other "
            "units than they state: correct the attribute, or give `units` in the entry of "
            "input.files. Or name a code for no value with input.fill, or keep them with "
            "input.valid_range: none."
        )
    if not given.valid_range and (is_guessed or count > _NOTABLE_SHARE * len(values)):
        notes = (*notes, f"{complaint}, and were dropped. input.valid_range sets other limits.")
    dropped = pixels.dropped + Counter({reason: count})
    return replace(
        pixels, observations=pixels.observations[is_possible], dropped=dropped, notes=notes
    )


def _codes(values: Floats, repeats: Floats, limits: Range) -> list[float]:
    """Return the values at either end that are repeated, and far from the rest or far commoner."""
    if len(values) < _LEAST_REST + 2 * _MOST_CODES:
        return _lone_code(values, repeats)
    width = values[-1 - _MOST_CODES] - values[_MOST_CODES]
    codes = []
    for way, bound in zip((1, -1), limits, strict=True):
        ends, times = values[::way], repeats[::way]
        gaps = np.abs(np.diff(ends[: _MOST_CODES + 1]))
        count = 1 + max(np.flatnonzero(gaps > _APART * width), default=-1)
        is_natural = way * (ends[0] - bound) < 0.05 * width
        usual = times[1 : 1 + _LEAST_REST].max()
        is_spike = times[0] > max(_SPIKE * usual, _SPIKE_SHARE * times.sum()) and not is_natural
        count = max(count, int(is_spike))
        codes += ends[:count][times[:count] >= _LEAST_REPEATS].tolist()
    return sorted(codes)


def _lone_code(values: Floats, repeats: Floats) -> list[float]:
    """Among few distinct values, only one that is far from all the others stands out."""
    if len(values) < 5:
        return []
    ends = (0, values[1:]), (-1, values[:-1])
    return [
        float(values[end])
        for end, rest in ends
        if np.abs(rest - values[end]).min() > 2 * np.ptp(rest) and repeats[end] >= _LEAST_REPEATS
    ]


def _are_counts(values: Floats, known: Knowledge) -> bool:
    """Whole numbers over 100 are no percentage, and no index."""
    quantity = known.quantity
    has_units = quantity.units not in ("", "1") and not quantity.spans_decades
    is_large = len(values) > _LEAST_REST and values[len(values) // 2] > 100
    return bool(is_large and not (has_units or "packing" in known.facts or (values % 1).any()))
