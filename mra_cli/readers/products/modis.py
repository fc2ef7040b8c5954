"""The quality bits of MODIS's land and atmosphere products, which VIIRS's follow."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mra_cli.arrays import Integers
from mra_cli.readers.containers.archive import RawArray
from mra_cli.readers.containers.dimensions import spanned_axes
from mra_cli.readers.hyperslab import Cells, Hyperslab
from mra_cli.readers.options import Quality
from mra_cli.readers.products.base import (
    BEST,
    GOOD,
    POOR,
    UNUSABLE,
    Screen,
    flag_words,
    graded_screen,
)

_MANDATORY = np.array([BEST, GOOD, UNUSABLE, UNUSABLE])  # bits 0 and 1 of most land products
_BY_CONFIDENCE = np.array([POOR, GOOD, GOOD, BEST])  # none, marginal, good, very good


def _land_temperature(words: Integers, layer: RawArray) -> Integers:
    """In MOD11's one byte, bits 6 and 7 give the error, which from 2 on is over 2 K."""
    is_poor = (words & 3 == 1) & (words >> 6 & 3 >= 2) & (layer.dtype.itemsize == 1)
    return np.where(is_poor, POOR, _MANDATORY[words & 3])


def _vegetation(words: Integers, _: RawArray) -> Integers:
    return np.array([BEST, GOOD, POOR, UNUSABLE])[words & 3]  # 2 is probably cloudy


def _leaf_area(words: Integers, _: RawArray) -> Integers:
    """Bits 5 to 7: the main method, that with saturation, two fallbacks, and nothing."""
    return np.array([BEST, GOOD, POOR, POOR, UNUSABLE])[np.minimum(words >> 5 & 7, 4)]


def _confidence(words: Integers, _: RawArray) -> Integers:
    return _BY_CONFIDENCE[np.minimum(words, 3)]


def _first_byte(words: Integers, _: RawArray) -> Integers:
    """Bit 0 says whether a retrieval is useful, and the next give its confidence."""
    return np.where(words & 1, _BY_CONFIDENCE[words >> 1 & 3], POOR)


def _second_half(words: Integers, layer: RawArray) -> Integers:
    return _first_byte(words >> 4, layer)


# A variable's name, the layers that may grade it, and how. The first with a layer counts.
_LAYERS: list[tuple[str, list[str], Callable[[Integers, RawArray], Integers]]] = [
    (r"(.*)LST_(Day|Night)(_\w+)?", [r"\1QC_\2"], _land_temperature),
    (r"LST(_1KM)?|Emis_\d+", ["QC"], _land_temperature),
    (r"(.*[ _])(NDVI|EVI2?)", [r"\1VI Quality", r"\1VI_Quality"], _vegetation),
    (r"(Lai|Fpar)(_\w+)?", ["FparLai_QC"], _leaf_area),
    (
        r"(Deep_Blue_Aerosol_Optical_Depth_550_Land|AOD_550_\w+_Combined)",
        [r"\1_QA_Flag"],
        _confidence,
    ),
    (r"\w*Optical_Depth_\w*(Land|Ocean)", ["Land_Ocean_Quality_Flag"], _confidence),
    (
        r"Optical_Depth_Land_And_Ocean",
        ["Quality_Assurance_Land", "Quality_Assurance_Ocean"],
        _second_half,
    ),
    (r"Corrected_Optical_Depth_Land", ["Quality_Assurance_Land"], _second_half),
    (r"Effective_Optical_Depth_Average_Ocean", ["Quality_Assurance_Ocean"], _second_half),
    (r"Effective_Optical_Depth_Best_Ocean", ["Quality_Assurance_Ocean"], _first_byte),
    (r"Water_Vapor_(Near_Infrared|Infrared)", [r"Quality_Assurance_\1"], _first_byte),
    (r"Cloud_Top_Pressure", ["Quality_Assurance_5km"], _first_byte),
    (r"Cloud_Top_Temperature", ["Quality_Assurance_5km"], _second_half),
    (r"Cloud_Optical_Thickness", ["Quality_Assurance_1km"], _first_byte),
]


def modis_screen(slab: Hyperslab, quality: Quality) -> list[Screen]:
    """Screen by a variable's own layers. A pixel of land or of sea is graded by one of them."""
    for pattern, names, grade in _LAYERS:
        found = re.fullmatch(pattern, slab.variable.name)
        candidates = (_layer(slab, found.expand(name)) for name in names) if found else ()
        if layers := [layer for layer in candidates if layer]:
            return graded_screen(_best_of(layers, grade), quality)
    return []


def _best_of(
    layers: list[RawArray], grade: Callable[[Integers, RawArray], Integers]
) -> Callable[[Cells], Integers]:
    return lambda cells: np.min(
        [grade(flag_words(cells, layer), layer) for layer in layers], axis=0
    )


def _layer(slab: Hyperslab, name: str) -> RawArray | None:
    """Return a layer, or its first byte if it has several for each pixel."""
    layer = slab.archive.beside(slab.variable, name)
    if layer is None or layer.attributes.text("flag_meanings"):  # which then say it themselves
        return None
    if len(layer.shape) == 3 and layer.shape[:2] == slab.variable.shape[-2:]:
        read = layer.read
        layer = replace(
            layer,
            shape=layer.shape[:2],
            dimensions=layer.dimensions[:2],
            read=lambda at: read((*at, 0)),
        )
    return layer if spanned_axes(slab.variable, layer) else None
