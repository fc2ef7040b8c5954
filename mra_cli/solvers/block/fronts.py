"""The algebra of one front F = (K, Q): inherited knots K, and own knots or observations Q.

Equations and symbols are those of docs/method.md:

    U      the front's prior factor, C_FF + V = U'U
    B, R   the regression of Q on K, and the covariance that it leaves
    Lambda the node's quadratic form over (Z, K, Q), and M what it passes up of it
    W, G   the node's panel, its rows of the posterior precision's factor
    mu, S  the knots' posterior means and covariance
"""

import numpy as np

from mra_cli.arrays import Floats
from mra_cli.solvers.kernel import Kernel, between, within
from mra_cli.solvers.linalg.dense import (
    add_gram,
    add_inverse,
    add_product,
    assign,
    cholesky,
    mirror,
    solve,
)
from mra_cli.solvers.linalg.jit import helper


@helper
def prior_factor(
    kernel: Kernel, points: Floats, inherited: int, noise: Floats, remainder: bool
) -> tuple[Floats, float]:
    """Return U and log|R| (eq. 10), which is NaN if the front does not factor.

    The last points are observations, one for each noise variance.
    """
    k, U = inherited, within(kernel, points)
    failure = 0 * cholesky(U[:k])  # NaN if C_KK does not factor, and otherwise zero
    if remainder or not len(noise):
        add_gram(U[k:, k:], -1.0, U[:k, k:])
    else:
        for i in range(k, len(points)):
            U[i, i] *= kernel.jitter
            for j in range(i + 1, len(points)):
                U[i, j] = 0.0
    for i in range(len(noise)):
        U[k + i, k + i] += noise[i]
    return U, failure + cholesky(U[k:, k:])


@helper
def regression(U: Floats, inherited: int) -> Floats:
    """Return B' = inverse(U_KK) U_KQ (eq. 10)."""
    k = inherited
    Bt = np.empty((k, len(U) - k))
    assign(Bt, 1.0, U[:k, k:])
    solve(U[:k, :k], Bt, False)
    return Bt


@helper
def add_own_terms(Lambda: Floats, U: Floats, inherited: int, Z: Floats) -> None:
    """Add E'E to Lambda (eq. 11). An inner node has no rows of Z. U is used up."""
    k, width = inherited, Z.shape[1]
    E = np.zeros((len(U) - k, len(Lambda)))
    assign(E[: len(Z), :width], 1.0, Z)
    solve(U[:k, :k], U[:k, k:], False)  # B', in place
    assign(E[:, width : width + k], -1.0, U[:k, k:].T)
    for i in range(len(Lambda) - width - k):
        E[i, width + k + i] = 1.0
    solve(U[k:, k:], E, True)
    add_gram(Lambda, 1.0, E)


@helper
def eliminate(Lambda: Floats, panel: Floats) -> float:
    """Integrate out the own knots (eq. 12), and return log|G'G|.

    That fills the panel [W, G], and leaves the message M in Lambda's leading square.
    """
    rest = len(Lambda) - len(panel)
    W, G = panel[:, :rest], panel[:, rest:]
    assign(W, 1.0, Lambda[:rest, rest:].T)
    assign(G, 1.0, Lambda[rest:, rest:])
    log_determinant = cholesky(G)
    solve(G, W, True)
    add_gram(Lambda[:rest, :rest], -1.0, W)
    return log_determinant


@helper
def extend_posterior(known: Floats, panel: Floats, width: int) -> Floats:
    """Return the posterior of a whole front, from that of its inherited knots (eq. 14).

    A posterior is a square with the rows and columns of Lambda. A knot's row holds mu in the first
    `width` columns, then S. The first `width` rows are unused.
    """
    rest = len(known)
    W, G = panel[:, :rest], panel[:, rest:]
    T, innovation = np.empty(W.shape), np.zeros(G.shape)
    assign(T, -1.0, W)
    solve(G, T, False)
    add_inverse(innovation, G)
    return _extended(known, T, innovation, width)


@helper
def extend_by_prior(known: Floats, U: Floats, width: int) -> Floats:
    """Do likewise with no observation below, where T_K = B and G'G = inverse(R) (eq. 14)."""
    k = len(known) - width
    T, R = np.zeros((len(U) - k, len(known))), np.zeros((len(U) - k, len(U) - k))
    assign(T[:, width:], 1.0, regression(U, k).T)
    for i in range(k, len(U)):
        for j in range(k, i):
            U[i, j] = 0.0
    add_gram(R, 1.0, U[k:, k:])
    return _extended(known, T, R, width)


@helper
def _extended(known: Floats, T: Floats, innovation: Floats, width: int) -> Floats:
    """Append the knots Q = T (Z, K) plus an innovation of this covariance (eq. 14)."""
    rest, added = len(known), len(T)
    result = np.zeros((rest + added, rest + added))
    assign(result[:rest, :rest], 1.0, known)
    T_K, S_KQ, S_QQ = T[:, width:], result[width:rest, rest:], result[rest:, rest:]
    # One product gives both mu_Q and S_QK.
    assign(result[rest:, :width], 1.0, T[:, :width])
    add_product(result[rest:, :rest], 1.0, T_K, known[width:], False)
    assign(S_KQ, 1.0, result[rest:, width:rest].T)
    assign(S_QQ, 1.0, innovation)
    add_product(S_QQ, 1.0, T_K, S_KQ, True)
    mirror(S_QQ)
    return result


@helper
def gradient_weights(
    U: Floats, inherited: int, f: Floats, S: Floats, remainder: bool
) -> tuple[Floats, Floats]:
    """Return the upper triangle of this node's Omega (eq. 18, 19).

    The node adds sum(Omega * dC_FF) to d(-2 log L). f is the posterior mean of its whole front, and
    S the covariance of its knots. Without the `remainder`, R is the noise alone. Also return two
    rows over Q, H'f and the diagonal of D, for the nugget and for eq. 20.
    """
    k, size, knots = inherited, len(U), len(S)
    own_size, Bt = size - k, regression(U, k)
    H = np.zeros((size, own_size))
    add_inverse(H[k:], U[k:, k:])
    mirror(H[k:])
    add_product(H[:k], -1.0, Bt, H[k:], False)
    # H'PH = left' right, with left = [H; f'H] and right = [S H; f'H], over the knots' rows of H.
    left, right = np.zeros((knots + 1, own_size)), np.zeros((knots + 1, own_size))
    add_product(right[:knots], 1.0, S, H[:knots], False)
    add_product(right[knots:], 1.0, f.reshape((1, size)), H, False)
    assign(left[:knots], 1.0, H[:knots])
    assign(left[knots:], 1.0, right[knots:])
    Omega, by_point = np.zeros((size, size)), np.empty((2, own_size))
    D, Hf = Omega[k:, k:], right[knots]
    assign(D, 1.0, H[k:])
    add_product(D, -1.0, left.T, right, True)
    mirror(D)
    for i in range(own_size):
        by_point[0, i], by_point[1, i] = Hf[i], D[i, i]
    if not remainder:  # R is then V alone, and does not move with C
        assign(D, 0.0, H[k:])
    N = right[:k]
    for i in range(k):
        for j in range(own_size):
            N[i, j] = -(N[i, j] + f[i] * Hf[j])
    solve(U[:k, :k], N, True)
    solve(U[:k, :k], N, False)
    assign(Omega[:k, k:], 1.0, N)
    add_product(Omega[:k, k:], -1.0, Bt, D, False)
    both = np.empty((own_size, k))  # (N + Omega_KQ)'
    for i in range(k):
        for j in range(own_size):
            both[j, i] = N[i, j] + Omega[i, k + j]
    add_product(Omega[:k, :k], -1.0, Bt, both, False)
    for i in range(k):
        for j in range(i + 1, k):
            Omega[i, j] = (Omega[i, j] + Omega[j, i]) / 2
    return Omega, by_point


@helper
def kriging_weights(
    kernel: Kernel, points: Floats, U: Floats, targets: Floats, explained: Floats
) -> Floats:
    """Return w, a column a target, and add |inverse(U') C(F, p)|^2 to `explained` (eq. 15)."""
    w = between(kernel, points, targets)
    solve(U, w, True)
    for i in range(len(points)):
        for j in range(len(targets)):
            explained[j] += w[i, j] ** 2
    solve(U, w, False)
    return w
