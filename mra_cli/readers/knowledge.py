"""What a variable's numbers mean, with each fact from the highest source that has it.

The user outranks the file's own conventions, those the catalogue, and that a guess from a name.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mra_cli.arrays import Floats
from mra_cli.data.facts import Fact, Facts
from mra_cli.data.quantity import Quantity
from mra_cli.readers.catalogue.counts import completed
from mra_cli.readers.catalogue.lookup import Listing, listing_of
from mra_cli.readers.containers.archive import Archive, Attributes, RawArray
from mra_cli.readers.decoding.packing import Packing, declares_fill, packing_of
from mra_cli.readers.decoding.recognition import describe
from mra_cli.readers.decoding.variables import is_coded
from mra_cli.readers.hyperslab import Hyperslab
from mra_cli.readers.options import Reading, Unpacking

_ENOUGH_VALUES, _MOST_BLOCKS = 50, 12  # distinct ones, to tell counts by


class Knowledge(NamedTuple):
    """A variable's quantity and packing, and where each came from."""

    quantity: Quantity
    packing: Packing
    facts: Facts


def knowledge_of(slab: Hyperslab, reading: Reading) -> Knowledge:
    """Read the header, and some values if only they tell whether a known product was unpacked."""
    return known(
        slab.archive, slab.variable, reading, lambda packing: _sample(slab, reading, packing)
    )


def known(
    archive: Archive, variable: RawArray, reading: Reading, sample: Callable[[Packing], Floats]
) -> Knowledge:
    """`sample` gives some distinct values, as a packing reads them."""
    declared, attributes = packing_of(archive, variable), _attributes(archive, variable)
    if is_coded(variable):
        declared = declared.overridden(Unpacking(fill=attributes.numbers("flag_values").tolist()))
    packing, listed, given = declared, {}, reading.unpacking
    if listing := listing_of(archive, variable):
        entry, units = listing.entry, attributes.text("units", "unit")
        seen = declared.without_range().overridden(Unpacking(fill=given.fill))
        packing, units = completed(entry, declared, units, lambda: sample(seen)) or (declared, "")
        if given.scale is not None or given.offset is not None:
            own = Unpacking(declared.scale, declared.offset)
            packing, units = packing.overridden(own), ""
        words = {"quantity": entry.kind, "units": units}
        listed = {
            key: Fact(word, "catalogue", entry.document) for key, word in words.items() if word
        }
    is_double = variable.dtype.itemsize == 8
    quantity, facts = describe(variable.name, attributes, reading, is_double, listed)
    final = packing.overridden(given)
    facts |= _storage_facts(variable, declared, packing, given, listing)
    return Knowledge(quantity, final, facts)


def _attributes(archive: Archive, variable: RawArray) -> Attributes:
    """Some producers describe their one variable in the file's header."""
    attributes = variable.attributes
    if variable.name == "l3m_data":
        header = {key: archive.attributes.text(key) for key in ("Parameter", "Units")}
        attributes = Attributes(header | dict(attributes))
    if "add_off" in attributes and attributes.text("units") == "Temp":  # Pathfinder 5
        attributes = Attributes(dict(attributes) | {"units": "degree_Celsius"})
    if title := archive.attributes.text("GeophysicalName"):  # JAXA
        attributes = Attributes({"long_name": title} | dict(attributes))
    return attributes


def _storage_facts(
    variable: RawArray,
    declared: Packing,
    listed: Packing,
    given: Unpacking,
    listing: Listing | None,
) -> Facts:
    final, document = listed.overridden(given), listing.entry.document if listing else ""
    facts = {}
    if given.scale is not None or given.offset is not None:
        facts["packing"] = Fact(str(final), "user", "input.scale and input.offset")
    elif str(listed) != str(declared):
        facts["packing"] = Fact(str(final), "catalogue", document)
    elif declared.is_packed:
        facts["packing"] = Fact(str(final), "file", "its scale and offset")
    has_range = np.isfinite([final.low, final.high]).any()
    codes = [f"{fill:g}" for fill in np.unique(final.fills)]
    missing = ", ".join(codes + [f"outside {final.low:g} to {final.high:g}"] * int(has_range))
    if given.fill or given.valid_range:
        facts["missing values"] = Fact(missing, "user", "input.fill and input.valid_range")
    elif (listed.low, listed.high) != (declared.low, declared.high):
        facts["missing values"] = Fact(missing, "catalogue", document)
    elif declares_fill(variable) or has_range:
        facts["missing values"] = Fact(missing, "file", "its fill value and valid range")
    elif missing:
        facts["missing values"] = Fact(missing, "guess", "the usual codes")
    return facts


def distinct(stored: NDArray[Any], packing: Packing) -> Floats:
    """Return the values that a block holds, each once."""
    values = packing.values(np.unique(stored))
    return values[np.isfinite(values)]


def _sample(slab: Hyperslab, reading: Reading, packing: Packing) -> Floats:
    rows, columns = slab.rows_and_columns(reading.region)
    steps = 1 if slab.time_dimension is None else slab.variable.shape[slab.time_dimension]
    blocks = [(step, block) for step in range(steps) for block in slab.blocks(rows, columns)]
    values = np.empty(0)
    for step, block in blocks[:: len(blocks) // _MOST_BLOCKS + 1]:
        stored = slab.at_step(step).take(slab.variable, block, columns)
        if len(values := np.union1d(values, distinct(stored, packing))) >= _ENOUGH_VALUES:
            break
    return values
