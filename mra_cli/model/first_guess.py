"""The first guess g at any places, from a scene's history and its covariates."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from mra_cli.arrays import Floats, Integers
from mra_cli.data.geometry import Geometry
from mra_cli.data.raster import interpolated
from mra_cli.data.scene import Scene
from mra_cli.data.sites import Sites
from mra_cli.model.background import SEASON_WEIGHTS, Background
from mra_cli.model.effects import Effect
from mra_cli.model.footprints import SIGMAS, cell_sides
from mra_cli.model.persistence import Persistence
from mra_cli.model.staleness import Staleness, staleness_of

_SAMPLED_PLACES = 2000  # at which the mean or the variance of an image is taken


@dataclass(frozen=True)
class FirstGuess:
    """g = level + sum of w_k h_k (eq. 27), and the envelope e on what it leaves (eq. 28).

    Parameters
    ----------
    weights : w, by the name of the background's part or of the covariate
    usual_spread, usual_front : of the background's images, which count relative to these
    usual_error_variance : as the pixels state it, for a day that has none
    level_variance : of a day's mean departure from g
    scale_variance : between days, of the logarithm of their misfit
    persistence : how the series changes with time. A model without it knows no other years.
    detail_variance : of the weight that a day may give to each other step's fine detail
    """

    weights: Mapping[str, float]
    usual_spread: float = 1.0
    usual_front: float = 1.0
    usual_error_variance: float = 0.0
    level_variance: float = 1.0
    scale_variance: float = 0.01  # a few alike days must not make every later one a drift
    persistence: Persistence | None = None
    detail_variance: float = 0.0


class Guessed(NamedTuple):
    """g and e at some places, the covariates' share of g, and features for the error bars.

    `stale` is the least variance that a place has for having gone unseen, lately or ever.
    """

    offset: Floats
    envelope: Floats
    from_covariates: Floats
    features: dict[str, Floats]
    stale: Floats


class Guess:
    """One scene's first guess. With no `FirstGuess` it is zero, and its envelope is one."""

    def __init__(self, scene: Scene, first_guess: FirstGuess | None) -> None:
        self.scene, self.first_guess = scene, first_guess
        self.staleness = Staleness()
        if first_guess:
            assert scene.history
            persistence, weights = first_guess.persistence, SEASON_WEIGHTS | {**first_guess.weights}
            history = scene.history if persistence else scene.history.this_year
            self._background = Background.of(history)
            self.staleness = staleness_of(self._background, persistence)
            self._image = np.zeros(history.grid.shape, np.float32)
            self._image += self.staleness.shift
            for name, part in self._background.parts():
                self._image += np.float32(weights[name]) * part

    def at(self, sites: Sites) -> Guessed:
        """Look it up."""
        zeros, guess = np.broadcast_to(0.0, len(sites)), self.first_guess
        if guess is None:
            return Guessed(np.zeros(len(sites)), np.broadcast_to(1.0, len(sites)), zeros, {}, zeros)
        features = self._background.features
        images = [features[name] for name in ("spread", "count", "staleness", "front", "age")]
        images += [] if self.staleness.variance is None else [self.staleness.variance]
        values, spread, count, staleness, front, age, *stale = interpolated(
            self.scene.grid(), [self._image, *images], sites.coordinates
        )
        terms = (guess.weights[name] * part for name, part in covariate_parts(self.scene, sites))
        from_covariates = sum(terms, zeros) if self.scene.covariates else zeros
        # A cell that one day saw has no spread of its own to show.
        trust = np.maximum(count - 1, 0) / (count + 1)
        relative = 1 + trust * (spread / guess.usual_spread - 1)
        least = stale[0] * relative if stale else zeros
        return Guessed(
            self._background.level + values.astype(float) + from_covariates,
            np.sqrt(relative * _growth(guess.persistence, age)),
            from_covariates,
            {
                "spread": np.log(relative),
                "staleness": staleness - np.float32(0.5),
                "age": age - np.float32(1),
                "unseen": 1 / (1 + count),
                "background front": np.log(0.25 + front / guess.usual_front),
            },
            least + self._beyond(sites.coordinates),
        )

    def _beyond(self, places: Floats) -> Floats | float:
        """Return the variance of holding g level past its grid's edge.

        It grows with distance, until it is that between two places of the grid drawn at random.
        """
        grid, history = self.scene.grid(), self.scene.history
        if not (history and (is_beyond := grid.locate(places) < 0).any()):
            return 0.0
        embed = Geometry(grid.surface, is_global=True).embed
        seen, outside = history.sample(_SAMPLED_PLACES), places[is_beyond]
        distances = np.linalg.norm(
            embed(outside) - embed(grid.centres(grid.nearest(outside))), axis=1
        )
        usual = np.sqrt(2 * embed(seen).var(axis=0).sum()) or 1.0
        between = 2 * float(interpolated(grid, [self._image], seen)[0].var())
        variances = np.zeros(len(places))
        variances[is_beyond] = between * np.minimum(distances / usual, 1)
        return variances

    def effects(self) -> Iterator[Effect]:
        """On land, a day shows the ground's detail more like some other days than like others."""
        if self.first_guess and (variance := self.first_guess.detail_variance):
            details = self._background.details

            def columns(sites: Sites, sensors: Integers) -> Floats:
                found = interpolated(self.scene.grid(), details, sites.coordinates)
                return np.column_stack(found).astype(float)

            yield Effect("other days' details", columns, variance)

    def unresolved(self) -> Floats | float:
        """Return at the scene's rows the detail of g that their sensor's footprint blurs away."""
        scene = self.scene
        if self.first_guess is None or scene.is_sharp.all():
            return 0.0
        detail, grid = np.zeros(len(scene)), scene.grid()
        for number, name in enumerate(scene.sensor_names):
            if width := scene.prior_of(name).footprint:
                sigmas = width / SIGMAS / cell_sides(grid)
                modes = "nearest", "wrap" if grid.closes else "nearest"
                image = self._image - ndimage.gaussian_filter(self._image, sigmas, mode=modes)
                rows = scene.sensors == number
                detail[rows] = interpolated(grid, [image], scene.sites.coordinates[rows])[0]
        return detail


def _growth(persistence: Persistence | None, ages: Floats) -> Floats | float:
    """Return how the first guess's error follows the logarithm of the gap in time (eq. 28)."""
    if persistence is None:
        return 1.0
    variogram, steps = persistence.pattern, np.array([1.0, 2, 4, 8, 16, 32])
    lags = steps * variogram.step
    between = np.maximum.accumulate(2 * variogram(lags) - variogram(2 * lags) / 2)
    return np.interp(ages, np.log(steps), between / between[1]) if between[0] > 0 else 1.0


def covariate_parts(scene: Scene, sites: Sites) -> Iterator[tuple[str, Floats]]:
    """Yield each covariate less its mean, since the first guess has a level already."""
    for number, covariate in enumerate(scene.covariates, 1):
        assert scene.history
        mean = covariate(Sites.at(scene.history.sample(_SAMPLED_PLACES))).mean()
        yield f"covariate {number}", covariate(sites) - mean
