"""The algebra of one front F = (K, Q): inherited knots K, and own knots or observations Q.

The model says that Q, given K, follows the exact process and is independent of all else. So
Q = B K + noise of covariance R, and the prior factor U (C(F, F) = U'U) holds both B and R.
"""

import numpy as np

from mra_cli.arrays import Floats
from mra_cli.core.linalg.dense import (
    add_gram,
    add_inverse,
    add_product,
    assign,
    cholesky,
    mirror,
    solve,
)
from mra_cli.core.linalg.jit import helper
from mra_cli.core.solvers.kernel import Kernel, between, within


@helper
def prior_factor(
    kernel: Kernel, points: Floats, inherited: int, noise: Floats, remainder: bool
) -> tuple[Floats, float]:
    """Return U and log|R|. The last points are observations, one for each noise variance."""
    k, factor = inherited, within(kernel, points)
    failure = 0 * cholesky(factor[:k])
    if remainder or not len(noise):
        add_gram(factor[k:, k:], -1.0, factor[:k, k:])
    else:
        for i in range(k, len(points)):
            factor[i, i] *= kernel.jitter
            for j in range(i + 1, len(points)):
                factor[i, j] = 0.0
    for i in range(len(noise)):
        factor[k + i, k + i] += noise[i]
    return factor, failure + cholesky(factor[k:, k:])


@helper
def regression(factor: Floats, inherited: int) -> Floats:
    """Return B', the weights with which the inherited knots predict the own points."""
    k = inherited
    weights = np.empty((k, len(factor) - k))
    assign(weights, 1.0, factor[:k, k:])
    solve(factor[:k, :k], weights, False)
    return weights


@helper
def add_own_terms(total: Floats, factor: Floats, inherited: int, columns: Floats) -> None:
    """Add the quadratic form (Q - B K)' inverse(R) (Q - B K) to a matrix over (Z, knots).

    In a leaf Q is the columns of Z. In an inner node it is latent, and there are no such rows.
    """
    k, width = inherited, columns.shape[1]
    rows = np.zeros((len(factor) - k, len(total)))
    assign(rows[: len(columns), :width], 1.0, columns)
    assign(rows[:, width : width + k], -1.0, regression(factor, k).T)
    for i in range(len(total) - width - k):
        rows[i, width + k + i] = 1.0
    solve(factor[k:, k:], rows, True)
    add_gram(total, 1.0, rows)


@helper
def eliminate(total: Floats, panel: Floats) -> float:
    """Integrate the own knots out of a node's matrix. Fill their panel, and return log|R'R|."""
    rest = len(total) - len(panel)
    assign(panel[:, :rest], 1.0, total[:rest, rest:].T)
    assign(panel[:, rest:], 1.0, total[rest:, rest:])
    log_determinant = cholesky(panel[:, rest:])
    solve(panel[:, rest:], panel[:, :rest], True)
    add_gram(total[:rest, :rest], -1.0, panel[:, :rest])
    return log_determinant


@helper
def extend_posterior(known: Floats, panel: Floats, width: int) -> Floats:
    """Return the posterior of a whole front, from that of its inherited knots.

    A posterior is a square over (the `width` columns of Z, knots). A knot's row holds its mean
    for each column of Z, then its covariances. The rows of Z are unused.
    """
    rest, own = len(known), len(panel)
    result = np.zeros((rest + own, rest + own))
    assign(result[:rest, :rest], 1.0, known)
    # Given the rest, Q = T (Z, K) with T = -inverse(R) W, plus noise of covariance inverse(R'R).
    gain = np.empty((own, rest))
    assign(gain, -1.0, panel[:, :rest])
    solve(panel[:, rest:], gain, False)
    assign(result[rest:, :width], 1.0, gain[:, :width])
    add_product(result[rest:, :rest], 1.0, gain[:, width:], known[width:], False)
    assign(result[width:rest, rest:], 1.0, result[rest:, width:rest].T)
    add_inverse(result[rest:, rest:], panel[:, rest:])
    add_product(result[rest:, rest:], 1.0, gain[:, width:], result[width:rest, rest:], True)
    mirror(result[rest:, rest:])
    return result


@helper
def gradient_weights(
    factor: Floats, inherited: int, mean: Floats, covariance: Floats, remainder: bool
) -> tuple[Floats, Floats]:
    """Return the upper triangle of Omega, with d(-2 log L) = sum(Omega * dC(F, F)) for this node.

    `mean` is the front's posterior mean, a leaf's observations entering as their residuals, and
    `covariance` the covariance of its latent points. Also return two rows over Q, which in a leaf are
    inverse(Sigma) r and the diagonal of Omega before any remainder is dropped.
    """
    k, size, latent = inherited, len(factor), len(covariance)
    own, weights = size - k, regression(factor, k)
    pull = np.zeros((size, own))
    # pull' = inverse(R) [-B, I] turns the front into its own points' weighted innovations.
    add_inverse(pull[k:], factor[k:, k:])
    mirror(pull[k:])
    add_product(pull[:k], -1.0, weights, pull[k:], False)
    # Stacking the mean under the covariance gives the second moment in one product.
    moment, stacked = np.zeros((latent + 1, own)), np.zeros((latent + 1, own))
    add_product(moment[:latent], 1.0, covariance, pull[:latent], False)
    add_product(moment[latent:], 1.0, mean.reshape((1, size)), pull, False)
    assign(stacked[:latent], 1.0, pull[:latent])
    assign(stacked[latent:], 1.0, moment[latent:])
    omega, own_terms = np.zeros((size, size)), np.empty((2, own))
    assign(omega[k:, k:], 1.0, pull[k:])
    add_product(omega[k:, k:], -1.0, stacked.T, moment, True)
    mirror(omega[k:, k:])
    for i in range(own):
        own_terms[0, i], own_terms[1, i] = moment[latent, i], omega[k + i, k + i]
    if not remainder:
        assign(omega[k:, k:], 0.0, pull[k:])
    # B itself moves with the covariance, which `drift` accounts for.
    drift = moment[:k]
    for i in range(k):
        for j in range(own):
            drift[i, j] = -(drift[i, j] + mean[i] * moment[latent, j])
    solve(factor[:k, :k], drift, True)
    solve(factor[:k, :k], drift, False)
    assign(omega[:k, k:], 1.0, drift)
    add_product(omega[:k, k:], -1.0, weights, omega[k:, k:], False)
    both = np.empty((own, k))
    for i in range(k):
        for j in range(own):
            both[j, i] = drift[i, j] + omega[i, k + j]
    add_product(omega[:k, :k], -1.0, weights, both, False)
    for i in range(k):
        for j in range(i + 1, k):
            omega[i, j] = (omega[i, j] + omega[j, i]) / 2
    return omega, own_terms


@helper
def kriging_weights(
    kernel: Kernel, points: Floats, factor: Floats, targets: Floats, explained: Floats
) -> Floats:
    """Return inverse(C(F, F)) C(F, targets), and add to the variance `explained`."""
    weights = between(kernel, points, targets)
    solve(factor, weights, True)
    for i in range(len(points)):
        for j in range(len(targets)):
            explained[j] += weights[i, j] ** 2
    solve(factor, weights, False)
    return weights
