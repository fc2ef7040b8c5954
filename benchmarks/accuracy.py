"""The block solver's maps against the exact solver's, on simulated scenes."""

from typing import NamedTuple

import numpy as np

from benchmarks import fields
from benchmarks.common import OUTPUT
from mra_cli.arrays import Booleans, Floats
from mra_cli.core.inference.lattice import LEAST_DEPTHS, LatticePosterior
from mra_cli.core.parallel.workers import Workers
from mra_cli.core.solvers.exact import ExactSolver
from mra_cli.core.solvers.interface import Posterior
from mra_cli.model.covariance import Component, Covariance
from mra_cli.model.geometry import Geometry
from mra_cli.model.simulation import cloud_mask, cloudiness
from mra_cli.model.sites import Sites

DRAWS, COMPARED = 20, 3000
# Each component's variance, smoothness and range in pixels, then the nugget.
MODELS = {
    "exponential": ([(0.95, 0.5, 9.6)], 0.05),
    "exponential, long": ([(1.0, 0.5, 100.0)], 1e-4),
    "two_scale": ([(0.1, 0.5, 5.0), (1.0, 1.5, 40.0)], 0.003),
}
# The scene's side and its clouds' width, by the share of cloud, for some 5,000 observations.
SCENES = {0.3: (90, 25), 0.7: (128, 40), 0.96: (360, 90), 0.6: (100, 6)}
ANISOTROPIES = ((1, 0), (2, 45), (4, 0), (4, 35))


class Case(NamedTuple):
    model: str
    cloud: float
    ratio: float = 1
    angle: float = 0
    seed: int = 0

    def covariance(self) -> Covariance:
        (parts, nugget), stretch = (
            MODELS[self.model],
            Geometry("plane").stretch(self.ratio, self.angle),
        )
        return Covariance(
            tuple(Component(v, nu, stretch / length) for v, nu, length in parts), (nugget,)
        )

    def scene(self) -> tuple[Floats, Booleans]:
        """Return every cell's place, and which are under cloud."""
        side, width = SCENES[self.cloud]
        random = np.random.default_rng(
            [self.seed, int(self.ratio), int(self.angle), len(self.model)]
        )
        cover = cloudiness((side, side), width, random).ravel()
        return fields.places("clear", side), cloud_mask(cover, self.cloud)

    def exact(self) -> dict[str, Floats]:
        """Return draws of the observations, and the exact posterior in gaps. Both are kept."""
        path = OUTPUT / f"exact {' '.join(map(str, self))}.npz"
        if not path.exists():
            places, hidden = self.scene()
            draws = fields.exact_draws(places[~hidden], self.covariance(), DRAWS)[0]
            cells = np.random.default_rng(0).permutation(np.flatnonzero(hidden))[:COMPARED]
            solver = ExactSolver(fields.problem_of(places[~hidden], draws))
            means, sds = moments(
                solver.condition(self.covariance(), Sites.at(places[cells])), len(cells)
            )
            np.savez(path, draws=draws, cells=cells, means=means, sds=sds)
        return dict(np.load(path))

    def errors(self, accuracy: str = "standard") -> tuple[float, float, float]:
        """Fill the whole grid, as `mra fill` does."""
        (places, hidden), exact, model = self.scene(), self.exact(), self.covariance()
        problem = fields.problem_of(places[~hidden], exact["draws"])
        solver, axis = fields.solver_of(problem, accuracy=accuracy), np.unique(places)
        posterior = LatticePosterior(
            lambda sites: solver.condition(model, sites),
            problem,
            model,
            (axis, axis),
            np.arange(len(places)),
            LEAST_DEPTHS[accuracy],
            Workers(),
        )
        means, sds = (part[exact["cells"]] for part in moments(posterior, len(places)))
        return departures(means, sds, exact["means"], exact["sds"])


def moments(posterior: Posterior, count: int) -> tuple[Floats, Floats]:
    means, variances = np.empty((count, len(posterior.gram))), np.empty(count)
    for rows, own_means, own_variances in posterior.marginals():
        means[rows], variances[rows] = own_means, own_variances
    return means, np.sqrt(variances)


def departures(
    means: Floats, sds: Floats, exact: Floats, exact_sds: Floats
) -> tuple[float, float, float]:
    """Return the RMS and the worst error of the means, in exact sd, and the worst error bar's."""
    errors = (means - exact) / exact_sds[:, None]
    return (
        float(np.sqrt(np.mean(errors**2))),
        float(np.abs(errors).max()),
        float(np.abs(sds / exact_sds - 1).max()),
    )


def cases(seed: int) -> list[Case]:
    return [
        Case(model, cloud, *shape, seed)
        for model in MODELS
        for cloud in SCENES
        for shape in ANISOTROPIES
    ]
