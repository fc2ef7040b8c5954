"""Simulated clouds on a regular grid."""

import numpy as np
from scipy import fft, ndimage

from mra_cli.arrays import Booleans, Floats


def cloudiness(shape: tuple[int, ...], width: float, random: np.random.Generator) -> Floats:
    """Return a field whose high parts look like clouds about `width` cells across."""
    noise = random.standard_normal(shape, dtype=np.float32)
    spectrum = fft.rfftn(noise)
    smooth = sum(
        ndimage.fourier_gaussian(spectrum, width / part, shape[-1]) / part**1.5 for part in (3, 9)
    )
    return np.asarray(fft.irfftn(smooth, shape))


def cloud_mask(cover: Floats, share: float) -> Booleans:
    """Mark the cloudiest share of some cells."""
    return (
        cover >= np.quantile(cover, 1 - share)
        if share > 0 and len(cover)
        else np.zeros(len(cover), bool)
    )
