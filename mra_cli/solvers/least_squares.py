"""Generalised least squares from a solver's Gram matrix Γ = Z' inverse(Σ) Z."""

import numpy as np

from mra_cli.arrays import Floats


def trend_covariance(gram: Floats) -> Floats:
    """Return inverse(X' inverse(Sigma) X), the covariance of the trend's coefficients (eq. 5)."""
    sizes = np.sqrt(np.abs(np.diag(gram)[:-1]))
    sizes[sizes == 0] = 1
    scaling = np.outer(sizes, sizes)
    # A sample of the scene may leave a column with nothing to say.
    return np.linalg.pinv(gram[:-1, :-1] / scaling, rcond=1e-13, hermitian=True) / scaling


def residual_combination(gram: Floats) -> Floats:
    """Return b = (-beta, 1), with which the residuals are Z b (eq. 5)."""
    return np.append(-trend_covariance(gram) @ gram[:-1, -1], 1.0)
