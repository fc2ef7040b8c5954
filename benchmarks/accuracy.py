"""The block solver's maps against the exact solver's, on simulated scenes."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from benchmarks import fields
from benchmarks.common import OUTPUT, show
from mra_cli.arrays import Booleans, Floats
from mra_cli.data.clouds import cloud_mask, cloudiness
from mra_cli.data.geometry import Geometry
from mra_cli.data.sites import Sites
from mra_cli.model.lattice import LEAST_DEPTHS, LatticePosterior
from mra_cli.model.simulation import gaussian_field
from mra_cli.solvers.block.cuts.context import KnotLayout
from mra_cli.solvers.block.schedule import Schedule
from mra_cli.solvers.block.solver import BlockSolver
from mra_cli.solvers.covariance import Component, Covariance
from mra_cli.solvers.exact import ExactSolver
from mra_cli.solvers.interface import Approximation, Posterior
from mra_cli.solvers.parallel.workers import Workers, available_cores, one_blas_thread

DRAWS, COMPARED = 20, 3000
LONG_CUT, BAND = 8000, 50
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
    for rows, chunk_means, chunk_variances in posterior.marginals():
        means[rows], variances[rows] = chunk_means, chunk_variances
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


def against_exact(seed: int) -> Iterator[list[object]]:
    """The layouts were set on seed 0."""
    for cloud in SCENES:
        for accuracy in ("standard", "fast", "high"):
            clouded = [case for case in cases(seed) if case.cloud == cloud and case.ratio != 2]
            rms, worst, bars = np.max([case.errors(accuracy) for case in clouded], axis=0)
            yield [
                f"{cloud:.0%}, {SCENES[cloud][1]} pixels wide",
                accuracy,
                rms,
                worst,
                f"{bars:.1%}",
            ]


class _FirstCutInMiddle(BlockSolver):
    """A first cut would otherwise dodge the band, as in a whole scene it could not."""

    def plan(
        self, covariance: Covariance, targets: Sites, layout: KnotLayout, **options: bool
    ) -> Schedule:
        layout = layout if options.get("avoids_targets") else layout._replace(shift=0.0)
        return super().plan(covariance, targets, layout, **options)


def long_cut() -> Iterator[list[object]]:
    """Fill a band round the first cut of a square scene, whose corners alone are seen besides."""
    random, shape = np.random.default_rng(0), (LONG_CUT, 2 * BAND)
    y, x = (part.ravel() for part in np.indices(shape))
    places = np.column_stack([x - BAND + 0.5, y])
    corners = np.array(
        [[side * (LONG_CUT / 2 + 1), end] for side in (-1, 1) for end in (0, LONG_CUT - 1)]
    )
    for name, cloud in itertools.product(("exponential", "two_scale"), (0.3, 0.7)):
        (parts, nugget), model = MODELS[name], Case(name, cloud).covariance()
        field = sum(
            np.sqrt(v) * gaussian_field(shape, (1 / length,) * 2, nu, random)
            for v, nu, length in parts
        )
        values = field.reshape(-1, 1) + np.sqrt(nugget) * random.standard_normal((field.size, 1))
        hidden = cloud_mask(cloudiness(shape, 25, random).ravel(), cloud)
        problem = fields.problem_of(
            np.vstack([places[~hidden], corners]), np.vstack([values[~hidden], np.zeros((4, 1))])
        )
        solver = _FirstCutInMiddle(problem, Approximation(), Workers(available_cores()))
        means, sds = moments(solver.condition(model, Sites.at(places)), len(places))
        found = []
        for middle in (1500, 4000, 6200):
            offsets = np.abs(places - (0, middle)).max(axis=1)
            known, wanted = ~hidden & (offsets < BAND), hidden & (offsets < 20)
            if wanted.any():
                exact = ExactSolver(fields.problem_of(places[known], values[known])).condition(
                    model, Sites.at(places[wanted])
                )
                found.append((means[wanted], sds[wanted], *moments(exact, wanted.sum())))
        rms, worst, bars = departures(*map(np.concatenate, zip(*found, strict=True)))
        yield [name, f"{cloud:.0%}", rms, worst, f"{bars:.1%}"]


if __name__ == "__main__":
    errors = ["means, RMS in sd", "worst", "worst error bar"]
    with one_blas_thread():
        show("Along a cut of 8,000 pixels", ["model", "cloud", *errors], long_cut())
        show("Against the exact solver", ["cloud", "accuracy", *errors], against_exact(1))
