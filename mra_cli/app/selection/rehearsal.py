"""Hold-outs of one scene, and any model's predictions of the pixels that each hides."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from mra_cli.app.detrend import detrend
from mra_cli.app.engine import Engine, Purpose
from mra_cli.app.fit.candidate import LEAST_OBSERVATIONS, Fitter
from mra_cli.app.ingest.scene import Scene
from mra_cli.app.selection import holdouts
from mra_cli.arrays import Floats, Integers
from mra_cli.data.geometry import Geometry
from mra_cli.errors import TooLittleDataError
from mra_cli.lazy import lazy
from mra_cli.learn.tiles import sample_tiles, tile_indices
from mra_cli.model.calibration import Misses
from mra_cli.model.families import Parameters
from mra_cli.model.kriging import Kriging, Terms
from mra_cli.solvers.interface import Marginals

_HOLDOUTS = 4  # two of each kind, so that their spread can be seen
# A larger scene is judged on tiles 110 pixels wide, each of which holds several whole clouds.
_MOST_POINTS, _TILE_POINTS = 100_000, 12_500
_TESTED = 1500  # pixels of a hold-out, well beyond how many independent errors it has
_CLUSTERS = 50  # of hidden pixels, taken as independent: enough to estimate a standard error
_SIMULATED_SHARE = 0.3


class _Solved(NamedTuple):
    """Marginals that are already known, as a posterior."""

    gram: Floats
    pieces: list[Marginals]

    def marginals(self) -> Iterator[Marginals]:
        return iter(self.pieces)

    def columns(self, own: slice) -> "_Solved":
        return _Solved(
            self.gram[own, own],
            [piece._replace(means=piece.means[:, own]) for piece in self.pieces],
        )


class Rehearsal:
    """One hold-out. A solver kriges every column alike, so one prediction serves several trends."""

    def __init__(self, training: Scene, test: Scene, geometry: Geometry, engine: Engine) -> None:
        self.training, self.test, self.geometry, self.engine = training, test, geometry, engine

    @lazy
    def fitter(self) -> Fitter:
        trend = self.engine.config.trend
        return Fitter.of(
            self.training, self.geometry, "linear" if trend == "auto" else trend, self.engine
        )

    def misses(
        self,
        family: str,
        parameters: Parameters,
        amplitude: Callable[[Floats], Floats] | None,
        trends: list[str],
    ) -> dict[str, Misses]:
        """Return a model's errors by trend, on the model's scale."""
        test, covariance = self.test, self.fitter.model(family).covariance(parameters)
        by_trend = {name: detrend(self.training, name, self.geometry) for name in trends}
        columns = np.hstack([own.problem.columns for own in by_trend.values()])
        problem = replace(self.fitter.problem, columns=columns, amplitude=amplitude)
        noise = np.take(covariance.nuggets, test.sensors)
        noise = noise * (amplitude(test.sites.coordinates) ** 2 if amplitude else 1)
        posterior = self.engine.quick_solver(problem, len(test)).condition(covariance, test.sites)
        solved = _Solved(posterior.gram, list(posterior.marginals()))
        prior_variance = sum(part.variance for part in covariance.components)
        found, start = {}, 0
        for name, own in by_trend.items():
            stop = start + own.problem.columns.shape[1]
            terms = partial(_terms, own.trend.columns(test.sites, test.sensors))
            own_solved = solved.columns(slice(start, stop))
            kriging = Kriging(own_solved, len(test), terms, own.removed, prior_variance)
            means, variances = kriging.marginals()
            found[name] = Misses(test.values - means, variances, noise + test.error_variance, {})
            start = stop
        return found


def _terms(columns: Floats, rows: Integers) -> Terms:
    return Terms(columns[rows], np.zeros(len(rows)), np.ones(len(rows)), np.empty((len(rows), 0)))


def rehearsals_of(scene: Scene, geometry: Geometry, engine: Engine) -> list[Rehearsal]:
    """Hide today's pixels under its own gaps, shifted, and under simulated clouds, by turns."""
    random = engine.random(Purpose.CHOICE)
    gaps = holdouts.gaps_of(scene[scene.is_today] if scene.has_window else scene, engine.config)
    scene = scene[
        np.sort(
            sample_tiles(scene.sites.coordinates, _MOST_POINTS, random, _TILE_POINTS, scattered=0)
        )
    ]
    today, found = np.flatnonzero(scene.is_today), []
    places = holdouts.flat(scene.sites.coordinates[today], scene.surface)
    for number in range(_HOLDOUTS if len(today) else 0):
        if number % 2:
            hidden = today[holdouts.simulated_clouds(places, _SIMULATED_SHARE, random)]
        else:
            hidden = today[holdouts.clouds(places, gaps, [], random).hidden]
        is_kept = np.ones(len(scene), bool)
        is_kept[hidden] = False
        training, test = scene[is_kept], scene[np.sort(random.permutation(hidden)[:_TESTED])]
        try:
            training.require(LEAST_OBSERVATIONS)
            test.require(_CLUSTERS // 2)
        except TooLittleDataError:
            continue
        found.append(Rehearsal(training, test, geometry, engine))
    return found


def standard_error(values: Floats, rehearsals: list[Rehearsal]) -> float:
    """Return that of a mean over hidden pixels, of which near ones are alike."""
    places = np.concatenate([own.test.sites.coordinates for own in rehearsals])
    tiles = tile_indices(places, len(places) // _CLUSTERS + 1).astype(np.int64)
    clusters = np.unique(tiles[:, 0] << 32 | tiles[:, 1], return_inverse=True)[1]
    return float(np.linalg.norm(np.bincount(clusters, values - values.mean())) / len(values))
