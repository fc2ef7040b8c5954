"""Gaussian fields and cloud shapes on a regular grid."""

import numpy as np
from scipy import fft, ndimage

from mra_cli.arrays import Booleans, Floats
from mra_cli.solvers.correlation import matern


def gaussian_field(
    shape: tuple[int, ...], steps: tuple[float, ...], smoothness: float, random: np.random.Generator
) -> Floats:
    """Draw a Matern field of unit variance by circulant embedding. Steps are in ranges.

    The draw is exact unless the range is long beside the grid, when a little variance is clipped.
    """
    sizes = [
        fft.next_fast_len(
            int(np.clip(count + 12 / step, min(2 * count, 24 / step), 2 * count + 1500))
        )
        if count > 1
        else 1
        for count, step in zip(shape, steps, strict=True)
    ]
    sizes = [max(size, count) for size, count in zip(sizes, shape, strict=True)]
    lags = [
        np.minimum(np.arange(size), size - np.arange(size)) * step
        for size, step in zip(sizes, steps, strict=True)
    ]
    distance = np.sqrt(sum(lag**2 for lag in np.meshgrid(*lags, indexing="ij", sparse=True)))
    spectrum = np.sqrt(np.maximum(fft.rfftn(matern(distance, smoothness)).real, 0))
    field = fft.irfftn(spectrum * fft.rfftn(random.standard_normal(sizes)), sizes)
    return np.array(field[tuple(map(slice, shape))])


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
