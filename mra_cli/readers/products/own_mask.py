"""A gridded file's own mask of the water."""

import numpy as np

from mra_cli.arrays import Booleans, Integers
from mra_cli.readers.decoding.packing import decoding_of
from mra_cli.readers.hyperslab import View


def read_own_mask(view: View, rows: Integers, columns: Integers) -> Booleans | None:
    """Return a grid's own mask of the water, if it has one that can be understood."""
    layer = view.companion("mask", "sea_mask", "land_mask", "landmask", "land_sea_mask", "lsmask")
    if layer is None:
        return None
    words = np.concatenate(
        [view.take(layer, block, columns) for block in view.blocks(rows, columns)]
    )
    meanings = layer.attributes.text("flag_meanings").lower().split()
    if view.variable.name == "analysed_sst" or (
        meanings[1:2] == ["land"] and "flag_masks" in layer.attributes
    ):
        return (words > 0) & (np.nan_to_num(words).astype(np.int8) & 2 == 0)
    ones = words == 1
    if not (ones | (words == 0) | decoding_of(view.archive, layer).is_missing(words)).all():
        return None
    changes_with_time = layer.shape == view.variable.shape and view.time_dimension is not None
    marks_clouds = changes_with_time or "cloud" in " ".join(meanings)
    return None if marks_clouds else ones
