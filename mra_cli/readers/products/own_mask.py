"""A gridded file's own mask of the water."""

import numpy as np

from mra_cli.arrays import Booleans, Integers
from mra_cli.readers.decoding.packing import packing_of
from mra_cli.readers.hyperslab import Hyperslab


def read_own_mask(slab: Hyperslab, rows: Integers, columns: Integers) -> Booleans | None:
    """Return a grid's own mask of the water, if it has one that can be understood."""
    layer = slab.companion("mask", "sea_mask", "land_mask", "landmask", "land_sea_mask", "lsmask")
    if layer is None:
        return None
    words = np.concatenate(
        [slab.take(layer, block, columns) for block in slab.blocks(rows, columns)]
    )
    meanings = layer.attributes.text("flag_meanings").lower().split()
    if slab.variable.name == "analysed_sst" or (
        meanings[1:2] == ["land"] and "flag_masks" in layer.attributes
    ):
        return (words > 0) & (np.nan_to_num(words).astype(np.int8) & 2 == 0)
    ones = words == 1
    if not (ones | (words == 0) | packing_of(slab.archive, layer).is_missing(words)).all():
        return None
    changes_with_time = layer.shape == slab.variable.shape and slab.time_dimension is not None
    marks_clouds = changes_with_time or "cloud" in " ".join(meanings)
    return None if marks_clouds else ones
