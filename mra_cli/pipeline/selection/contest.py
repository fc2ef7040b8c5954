"""`family: auto`: the model that best fills gaps shaped like the scene's own.

The likelihood cannot choose, since neighbouring pixels rule it and a cloud is tens of pixels wide.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from mra_cli.arrays import Booleans, Floats, Integers
from mra_cli.core.inference.tiles import sample_tiles, tile_indices
from mra_cli.errors import NumericalError, TooLittleDataError
from mra_cli.lazy import lazy
from mra_cli.model.families import Parameters
from mra_cli.model.geometry import Geometry
from mra_cli.model.predictive import LEVEL, Z_95
from mra_cli.pipeline.engine import Engine, Purpose
from mra_cli.pipeline.fit.candidate import Candidate
from mra_cli.pipeline.ingest.scene import Scene
from mra_cli.pipeline.selection import holdouts
from mra_cli.pipeline.selection.rehearsal import Rehearsal
from mra_cli.pipeline.stored.fitted_model import Selection
from mra_cli.progress import report, stage

_LEAST_POINTS = 500  # a tenth of them are hidden, which is one for each cluster below
# A larger scene is judged on tiles 160 pixels wide, each of which holds several whole clouds.
_MOST_POINTS, _TILE_POINTS = 200_000, 25_000
_CLUSTERS = 50  # of hidden pixels, taken as independent: enough to estimate a standard error
# A model must win by this many standard errors, and by this share, to replace a simpler one.
_STANDARD_ERRORS, _LEAST_GAIN = 2.0, 0.005
_GREATEST_WIDENING = 1.5  # one hold-out is too noisy a judge to be trusted with more


_Outcome = tuple[Candidate, Parameters | None, Selection]


class _Entry(NamedTuple):
    candidate: Candidate
    parameters: Parameters
    crps: Floats
    misses: Floats  # each error, in standard deviations


def choose(scene: Scene, geometry: Geometry, simplest: Candidate, engine: Engine) -> _Outcome:
    """Return the winning candidate, a start for its fit, and why it won.

    The contest tries a local variance, then the other families, then the other trends.
    """
    config = engine.config
    may_localise = config.covariance.local_variance == "auto"
    has_time = scene.has_window and len(scene) >= _LEAST_POINTS
    if has_time:
        # Several days need a scale that lasts beside one that does not.
        simplest = simplest._replace(family="two_scale")
    if np.count_nonzero(scene.is_today) < _LEAST_POINTS:
        return _unchallenged(simplest, "there are too few pixels to compare models")
    stage("Choosing a model")
    other_trends = ["constant", "quadratic"] if config.trend == "auto" else []
    contest = _Contest(scene, geometry, [simplest.trend, *other_trends], engine)
    if (first := contest.enter(simplest, None)) is None:
        return _unchallenged(simplest, "the hold-out could not be fitted")
    best = contest.challenge(first, [simplest._replace(is_local=True)]) if may_localise else first
    if not has_time:
        families = [best.candidate._replace(family=name) for name in ("matern", "two_scale")]
        if may_localise and contest.is_uneven and not best.candidate.is_local:
            # A local variance may suit the fine scale alone, and not the whole field.
            families.append(families[-1]._replace(is_local=True))
        best = contest.challenge(best, families)
    best = contest.challenge(best, [best.candidate._replace(trend=name) for name in other_trends])
    widening = contest.widening(best)
    reason = _reason(best, first, contest.origin, widening)
    choice = Selection(reason=reason, crps=contest.scores, widening=widening)
    return best.candidate, best.parameters, choice


def _unchallenged(candidate: Candidate, cause: str) -> _Outcome:
    return candidate, None, Selection(reason=f"Took the {candidate}, since {cause}.")


def _reason(best: _Entry, first: _Entry, origin: str, widening: float) -> str:
    reason = f"Chose the {best.candidate}: on {len(best.crps):,} pixels under clouds ({origin}), "
    if best is first:
        reason += "no other model's CRPS was clearly lower."
    else:
        reason += f"its CRPS was {1 - best.crps.mean() / first.crps.mean():.1%} below the simplest."
    if widening > 1:
        reason += (
            f" Its 95% intervals held {np.mean(best.misses <= Z_95):.1%} of them, so its error "
            f"bars are widened by {widening - 1:.0%}."
        )
    return reason


class _Contest:
    """One hold-out, on which every candidate is fitted and scored."""

    def __init__(self, scene: Scene, geometry: Geometry, trends: list[str], engine: Engine) -> None:
        self.geometry, self.trends, self.engine = geometry, trends, engine
        random = engine.random(Purpose.CHOICE)
        today = scene[scene.is_today] if scene.has_window else scene
        places = holdouts.flat(today.sites.coordinates, scene.surface)
        clouds = holdouts.clouds(places, holdouts.gaps_of(today, engine.config), [], random)
        hidden, kept = np.zeros(len(scene), bool), np.zeros(len(scene), bool)
        hidden[np.flatnonzero(scene.is_today)[clouds.hidden]] = True
        tiles = sample_tiles(
            scene.sites.coordinates, _MOST_POINTS, random, _TILE_POINTS, scattered=0
        )
        kept[tiles] = True
        self.training, self.test, self.origin = (
            scene[kept & ~hidden],
            scene[kept & hidden],
            clouds.origin,
        )
        self.scores: dict[str, float] = {}
        self.is_uneven = False
        self._entries: dict[Candidate, _Entry] = {}

    @lazy
    def _rehearsal(self) -> Rehearsal:
        self.test.require(_CLUSTERS // 2)
        return Rehearsal(self.training, self.test, self.geometry, self.trends, self.engine)

    def enter(self, candidate: Candidate, guess: Parameters | None) -> _Entry | None:
        """Fit and score a candidate, with every trend. One that cannot be fitted drops out."""
        report(detail=str(candidate))
        with suppress(NumericalError, TooLittleDataError):
            if candidate not in self._entries:
                parameters, by_trend = self._rehearsal.predict(candidate, guess)
                for trend, predictive in by_trend.items():
                    own, truth = candidate._replace(trend=trend), self.test.values
                    misses = np.abs(predictive.standardise(truth))
                    self._entries[own] = _Entry(own, parameters, predictive.crps(truth), misses)
            self.scores[str(candidate)] = float(self._entries[candidate].crps.mean())
            if candidate.is_local:
                # Error bars that vary by less than 15% cannot change the ranking of families.
                self.is_uneven = bool(np.log(self._rehearsal.test_amplitudes).std() > 0.15)
            return self._entries[candidate]
        return None

    def challenge(self, holder: _Entry, candidates: list[Candidate]) -> _Entry:
        """Return the best candidate that is clearly better than the holder, or else the holder."""
        winners = []
        for candidate in candidates:
            has_same_scales = (candidate.family == "two_scale") == (
                holder.candidate.family == "two_scale"
            )
            if entry := self.enter(candidate, holder.parameters if has_same_scales else None):
                gains = holder.crps - entry.crps
                if gains.mean() > max(
                    _STANDARD_ERRORS * self._standard_error(gains), _LEAST_GAIN * holder.crps.mean()
                ):
                    winners.append(entry)
        return min(winners, key=lambda entry: entry.crps.mean(), default=holder)

    def widening(self, entry: _Entry) -> float:
        """Return the factor that makes the intervals hold, if they clearly do not."""
        missed: Booleans = entry.misses > Z_95
        if missed.mean() - (1 - LEVEL) <= _STANDARD_ERRORS * self._standard_error(missed):
            return 1.0
        return float(np.clip(np.quantile(entry.misses, LEVEL) / Z_95, 1, _GREATEST_WIDENING))

    @lazy
    def _clusters(self) -> Integers:
        places = self.test.sites.coordinates
        tiles = tile_indices(places, len(places) // _CLUSTERS + 1).astype(np.int64)
        return np.unique(tiles[:, 0] << 32 | tiles[:, 1], return_inverse=True)[1]

    def _standard_error(self, values: Floats) -> float:
        """Return that of the mean, allowing for the likeness of pixels under one cloud."""
        return float(
            np.linalg.norm(np.bincount(self._clusters, values - values.mean())) / len(values)
        )
