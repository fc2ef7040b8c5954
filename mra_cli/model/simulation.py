"""Gaussian fields on a regular grid."""

import numpy as np
from scipy import fft

from mra_cli.arrays import Floats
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
