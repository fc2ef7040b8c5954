"""The square root of a covariance matrix that may be singular."""

import numpy as np
from scipy import linalg

from mra_cli.arrays import Floats


def square_root(covariance: Floats) -> Floats:
    """Return A with A A' = covariance, which may be singular, as it is at noise-free data."""
    if not len(covariance):
        return covariance
    factor, pivots, rank, _ = linalg.lapack.dpstrf(covariance, lower=True)
    root = np.zeros_like(covariance)
    root[pivots - 1, :rank] = np.tril(factor)[:, :rank]
    return root
