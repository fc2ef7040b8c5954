"""The Gaussian likelihood with the trend at its generalised least-squares estimate.

Numbers are equations of docs/method.md, and `gram` is its Gamma = Z' inverse(Sigma) Z.
"""

import numpy as np

from mra_cli.arrays import Floats
from mra_cli.errors import NumericalError
from mra_cli.solvers.interface import Factor
from mra_cli.solvers.least_squares import residual_combination


def mean_square(gram: Floats, count: int) -> float:
    """Return b' Gamma b / n (eq. 6), which is near one if the scale is right."""
    combination = residual_combination(gram)
    quadratic = float(combination @ gram @ combination)
    if not np.isfinite(quadratic):
        raise NumericalError
    return quadratic / count


def log_likelihood(factor: Factor, count: int) -> float:
    """Return the log-likelihood of `count` observations (eq. 6)."""
    each = np.log(2 * np.pi) + mean_square(factor.gram, count)
    return -float(count * each + factor.log_determinant) / 2
