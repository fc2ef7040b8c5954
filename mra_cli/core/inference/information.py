"""A rough Fisher information, from a few small dense patches, to shape the optimiser's steps.

Tight patches see the nugget and the roughness, and ever sparser ones the long ranges. Each counts
for as many patches of its size as the scene holds.
"""

from collections.abc import Callable, Iterator

import numpy as np

from mra_cli.arrays import Floats, Integers
from mra_cli.core.inference.likelihood import differences
from mra_cli.core.solvers.interface import Problem
from mra_cli.core.solvers.kernel import make_kernel, within
from mra_cli.model.covariance import Covariance

_PATCH_POINTS = 120  # about a leaf, whose dense algebra takes milliseconds
_PATCHES_A_SIZE = 2  # so that one odd patch does not shape every step
_THINNING = 16  # each size of patch is four times as wide as the last


class Information:
    """Chooses its patches once, for any parameters."""

    def __init__(self, problem: Problem) -> None:
        self.patches = [(problem.subset(rows), weight) for rows, weight in _patches(problem)]

    def at(self, covariance: Callable[[Floats], Covariance], vector: Floats) -> Floats:
        """Return the information in the search vector."""
        return np.sum([w * _dense(patch, covariance, vector) for patch, w in self.patches], axis=0)


def _patches(problem: Problem) -> Iterator[tuple[Integers, float]]:
    random, count = np.random.default_rng(0), len(problem)
    positions = problem.geometry.embed(problem.sites.coordinates)
    centres = random.choice(count, _PATCHES_A_SIZE)
    orders = [np.argsort(((positions - positions[row]) ** 2).sum(axis=1)) for row in centres]
    span = _PATCH_POINTS
    while True:
        for order in orders:
            rows = random.permutation(order[:span])[:_PATCH_POINTS]
            yield np.sort(rows), max(count / span, 1) / _PATCHES_A_SIZE
        if span >= count:
            return
        span *= _THINNING


def _dense(patch: Problem, covariance: Callable[[Floats], Covariance], vector: Floats) -> Floats:
    points = patch.points(patch.sites)

    def matrix(at: Floats) -> Floats:
        model = covariance(at)
        upper = within(make_kernel(model), points)
        return upper + np.triu(upper, 1).T + np.diag(patch.noise(model, points))

    # A patch's own level is left to the sparser patches.
    inverse = np.linalg.pinv(matrix(vector), rcond=1e-12, hermitian=True)
    pull = inverse.sum(axis=0)
    products = (inverse - np.outer(pull, pull) / pull.sum()) @ differences(matrix, vector, 1e-4)
    return np.einsum("aij,bji->ab", products, products, optimize=True) / 2
