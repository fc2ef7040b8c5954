"""The taper M-RA behind the solver interface."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array

from mra_cli.arrays import Floats
from mra_cli.data.sites import Sites
from mra_cli.solvers.covariance import Component, Covariance
from mra_cli.solvers.interface import Approximation, Marginals, Problem
from mra_cli.solvers.linalg.sparse.cholesky import Cholesky
from mra_cli.solvers.linalg.sparse.pattern import gather, scatter
from mra_cli.solvers.parallel.workers import Workers
from mra_cli.solvers.taper.levels import choose_levels
from mra_cli.solvers.taper.plan import Plan, Tile
from mra_cli.solvers.taper.prior import Basis, Prior

# Of the variance. An observation on a knot has no remainder, and may have no nugget either.
_LEAST_NOISE = 1e-8


class Weights(NamedTuple):
    """The posterior of the basis functions' weights, and what it says of the likelihood."""

    gram: Floats
    log_determinant: float
    means: Floats
    precision: Cholesky | None  # None without noise, when the weights are known exactly


class TaperSolver:
    """Plans once for the likelihood, and again for targets, which bring knots into the gaps."""

    has_gradient = False

    def __init__(self, problem: Problem, approximation: Approximation, workers: Workers) -> None:
        self.problem, self.options, self.workers = problem, approximation, workers
        self.points = problem.points(problem.sites)
        self._planned: tuple[Plan, list[Tile]] | None = None

    def _plan(self, targets: Floats) -> tuple[Plan, list[Tile]]:
        problem = self.problem
        is_noise_free = self.options.is_noise_free and not problem.error_variance.any()
        plan = Plan(
            choose_levels(
                problem.geometry, problem.sites.coordinates, targets, self.options, is_noise_free
            ),
            problem,
        )
        return plan, plan.tiles(self.points)

    def prepare(self, covariance: Covariance) -> None:
        if self._planned is None:
            self._planned = self._plan(np.empty((0, 2)))
            self._planned[0].analyse()
            self._load_compiled_code()

    def _load_compiled_code(self) -> None:
        """Solve a tiny problem, so that the first likelihood is timed like the others."""
        few = self.problem.subset(np.arange(min(len(self.problem), 30)))
        tiny = TaperSolver(few, Approximation("taper", "fast"), Workers())
        tiny.condition(
            Covariance((Component(1.0, 0.5, np.eye(3)),), (1.0,) * (int(few.sensors.max()) + 1)),
            few.sites,
        )

    def factor(self, covariance: Covariance) -> "TaperPosterior":
        self.prepare(covariance)
        assert self._planned is not None
        return self._solve(*self._planned, covariance, self.points[:0])

    def condition(self, covariance: Covariance, targets: Sites) -> "TaperPosterior":
        return self._solve(
            *self._plan(targets.coordinates), covariance, self.problem.points(targets)
        )

    def _solve(
        self, plan: Plan, tiles: list[Tile], covariance: Covariance, targets: Floats
    ) -> "TaperPosterior":
        prior = Prior(plan, covariance, self.options.taper, self.workers)
        weights = self._interpolate(prior) if plan.is_tied else self._update(prior, tiles)
        return TaperPosterior(prior, weights, targets, self.options.remainder, self.workers)

    def _update(self, prior: Prior, tiles: list[Tile]) -> Weights:
        """Add B' inverse(V) B to the prior's precision, tile by tile with dense products."""
        plan, columns = prior.plan, self.problem.columns
        least = _LEAST_NOISE * prior.covariance.variance(self.points)
        observation_noise = self.problem.noise(prior.covariance, self.points)

        def terms(tile: Tile) -> tuple[Basis, Floats, float]:
            basis = prior.basis(self.points[tile.rows], tile, self.options.remainder)
            noise = np.maximum(
                observation_noise[tile.rows] + basis.remainder * self.options.remainder,
                least[tile.rows],
            )
            white = np.vstack([basis.values, columns[tile.rows].T]) / np.sqrt(noise)
            return basis, white @ white.T, float(np.log(noise).sum())

        width, precision = columns.shape[1], prior.precision
        gram = np.zeros((width, width))
        pulls = np.zeros((len(plan.knots), width))
        log_noise = 0.0
        for basis, products, tile_log_noise in self.workers.map(terms, tiles):
            scatter(plan.meetings, precision, basis.ids, basis.ids, products)
            pulls[basis.ids] += products[:-width, -width:]
            gram, log_noise = gram + products[-width:, -width:], log_noise + tile_log_noise
        factor = plan.posterior.factor(precision)
        white = factor.whiten(pulls)
        log_determinant = factor.log_determinant - prior.log_determinant + log_noise
        return Weights(gram - white.T @ white, log_determinant, factor.colour(white), factor)

    def _interpolate(self, prior: Prior) -> Weights:
        """With knots on the observations, B is block triangular, its diagonal the Lambda_m."""
        plan, columns = prior.plan, self.problem.columns
        gram = np.zeros((columns.shape[1],) * 2)
        means = np.zeros((len(plan.knots), columns.shape[1]))
        for level, factor in prior.factors.items():
            resolution = plan.resolutions[level]
            left = columns[resolution.rows]
            for tile, _ in plan.knot_tiles[level] if level else ():
                basis = prior.basis(
                    resolution.points[tile.rows],
                    Tile(tile.rows, tile.near[:level]),
                    with_remainder=False,
                )
                left[tile.rows] -= basis.values.T @ means[basis.ids]
            white = factor.whiten(left)
            gram += white.T @ white
            means[resolution.first : resolution.first + len(resolution)] = factor.colour(white)
        return Weights(gram, prior.log_determinant, means, None)


class TaperPosterior:
    """The field is b(s)' eta, and with the remainder on, independent noise besides."""

    def __init__(
        self, prior: Prior, weights: Weights, targets: Floats, remainder: bool, workers: Workers
    ) -> None:
        self.prior, self.weights, self.targets = prior, weights, targets
        self.remainder, self.workers = remainder, workers
        self.gram, self.log_determinant = weights.gram, weights.log_determinant
        self.tiles = prior.plan.tiles(targets)

    def gradient(self, combination: Floats, with_smoothness: bool) -> Floats:
        raise TypeError("The taper has no analytic gradient: see `has_gradient`.")

    def _basis(self, tile: Tile) -> Basis:
        basis = self.prior.basis(self.targets[tile.rows], tile, self.remainder)
        return basis._replace(remainder=basis.remainder * self.remainder)

    def _bases(self) -> Iterator[tuple[Tile, Basis]]:
        return zip(self.tiles, self.workers.map(self._basis, self.tiles), strict=True)

    def marginals(self) -> Iterator[Marginals]:
        precision, meetings = self.weights.precision, self.prior.plan.meetings
        inverse = precision.selected_inverse(self.workers) if precision else meetings.zeros()

        def on_tile(tile: Tile) -> Marginals:
            ids, values, remainder = self._basis(tile)
            lower = gather(meetings, inverse, ids, ids)
            variances = np.einsum(
                "ij,ij->j", 2 * lower @ values - np.diag(lower)[:, None] * values, values
            )
            return Marginals(tile.rows, values.T @ self.weights.means[ids], variances + remainder)

        return self.workers.map(on_tile, self.tiles)

    def combinations(self, weights: csr_array) -> tuple[Floats, Floats]:
        by_target = csc_array(weights)
        remainders = np.empty(len(self.targets))
        loadings = np.zeros((len(self.weights.means), weights.shape[0]))
        for tile, basis in self._bases():
            loadings[basis.ids] += (by_target[:, tile.rows] @ basis.values.T).T
            remainders[tile.rows] = basis.remainder
        covariance = (weights.multiply(remainders) @ weights.T).toarray()
        if self.weights.precision:
            white = self.weights.precision.whiten(loadings)
            covariance += white.T @ white
        return loadings.T @ self.weights.means, covariance

    def deviations(self, count: int, random: np.random.Generator) -> Floats:
        normals = random.standard_normal((len(self.weights.means), count))
        weights = self.weights.precision.colour(normals) if self.weights.precision else 0 * normals
        draws = random.standard_normal((len(self.targets), count))
        for tile, basis in self._bases():
            draws[tile.rows] = (
                np.sqrt(basis.remainder)[:, None] * draws[tile.rows]
                + basis.values.T @ weights[basis.ids]
            )
        return draws
