"""`family: auto`: the model that usually wins, unless another clearly fills gaps better.

The likelihood cannot choose, since neighbouring pixels rule it and a cloud is tens of pixels wide.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mra_cli.arrays import Floats
from mra_cli.data.predictive import Predictive
from mra_cli.errors import NumericalError, TooLittleDataError
from mra_cli.learn.fitting import Candidate, Fitter
from mra_cli.learn.folds import Fold, cross_validate, standard_error

LEAST_TO_CHOOSE = 500  # pixels: a tenth of them are hidden, which is one for each cluster

# A candidate must win by this many standard errors, and by this share, to replace the usual one.
_STANDARD_ERRORS, _LEAST_GAIN = 2.0, 0.005
_OTHER_TRENDS = ["constant", "quadratic"]
_LEAST_TREND_GAIN = 0.1  # folds lie among the data, and a trend does its harm beyond them
# The sd of the local variance's logarithm: a stationary field shows 0.05, and real seas over 0.25.
_UNEVEN = 0.15


class Choice(NamedTuple):
    """The winner, why it won, and each candidate's CRPS on the first fold."""

    candidate: Candidate
    reason: str
    crps: dict[str, float]


def judging(folds: Sequence[Fold]) -> list[Fold]:
    """Return the folds under clouds, of the scenes that have enough pixels to compare models."""
    clouded = (fold for fold in folds if not fold.is_blind)
    return [fold for fold in clouded if fold.scene.is_today.sum() >= LEAST_TO_CHOOSE]


def usual_candidate(fitter: Fitter, folds: Sequence[Fold]) -> Candidate:
    """Return what the user named, or else two scales for an uneven sea or for several days."""
    specification, scene = fitter.specification, fitter.scenes[0]
    family, is_local = specification.implied_family, specification.local_variance
    if specification.is_open and len(scene) >= LEAST_TO_CHOOSE:
        if scene.history or scene.has_window:  # what lasts needs a scale of its own
            family = "two_scale"
        if not scene.history and folds and _unevenness(fitter, folds[0]) > _UNEVEN:
            return Candidate("two_scale", is_local is not False, fitter.mean.trend)
    if is_local is None:  # a first guess's envelope already follows the roughness
        is_local = specification.implied_family == "two_scale" and not scene.history
    return Candidate(family, is_local, fitter.mean.trend)


def _unevenness(fitter: Fitter, fold: Fold) -> float:
    places = fold.training.sites.coordinates
    local_variance = fold.local_variance(fitter.untaught())
    return float(np.log(local_variance(places[:: len(places) // 5000 + 1])).std())


def choose(usual: Candidate, fitter: Fitter, folds: Sequence[Fold]) -> Choice:
    """Challenge the usual one with the other families, a steady variance, other trends."""
    contest, specification = _Contest(fitter, folds), fitter.specification
    if not folds:
        cause = "there are too few pixels to compare models"
        return Choice(usual, f"Took the {usual}, since {cause}.", {})
    if not contest.can_enter(usual):
        usual = Candidate("exponential", specification.local_variance is True, usual.trend)
    if not contest.can_enter(usual):
        return Choice(usual, f"Took the {usual}, since no fold could be fitted.", {})
    rounds: dict[str, list[Any]] = {
        "family": [] if fitter.scenes[0].has_window else ["matern", "two_scale"],
        "is_local": [False] if specification.local_variance is None else [],
        "trend": [] if specification.trend or fitter.mean.first_guess else _OTHER_TRENDS,
    }

    def rivals(holder: Candidate, key: str) -> list[Candidate]:
        changed = (holder._replace(**{key: value}) for value in rounds[key])
        return [candidate for candidate in changed if candidate != holder]

    # The usual one nearly always holds, so its rivals meet the first fold side by side.
    first = [candidate for key in rounds for candidate in rivals(usual, key)]
    list(fitter.engine.workers.map(contest.can_enter, first))
    best = usual
    for key in rounds:
        best = contest.challenge(best, rivals(best, key))
    cause = "it is the usual one for such a sea, and no other was clearly better under clouds"
    if best != usual:
        cause = f"under clouds it was clearly better than the usual {usual}"
    scores = {
        str(c): float(crps.mean()) for (c, n), crps in sorted(contest.scores.items()) if n == 0
    }
    return Choice(best, f"Chose the {best}, since {cause}.", scores)


class _Contest:
    """Each candidate is fitted roughly, once, and scored on only as many folds as it needs."""

    def __init__(self, fitter: Fitter, folds: Sequence[Fold]) -> None:
        self.fitter, self.folds = fitter, folds
        self.scores: dict[tuple[Candidate, int], Floats] = {}

    def crps(self, candidate: Candidate, number: int) -> Floats:
        if (candidate, number) not in self.scores:
            model = self.fitter.roughly(candidate)
            errors, field, noise, _ = cross_validate(model, self.folds[number], self.fitter.engine)
            predictive = Predictive(0 * errors, np.sqrt(field + noise))
            self.scores[candidate, number] = predictive.crps(errors)
        return self.scores[candidate, number]

    def can_enter(self, candidate: Candidate) -> bool:
        try:
            self.crps(candidate, 0)
        except (NumericalError, TooLittleDataError):
            return False
        return True

    def challenge(self, holder: Candidate, candidates: list[Candidate]) -> Candidate:
        """Return the best candidate that is clearly better than the holder, or else the holder."""
        gains = {holder: 0.0} | {rival: self._clear_gain(holder, rival) for rival in candidates}
        return max(gains, key=gains.__getitem__)

    def _clear_gain(self, holder: Candidate, candidate: Candidate) -> float:
        """Return zero as soon as a candidate is no longer ahead, or if it cannot be fitted."""
        held = gains = np.empty(0)
        least = _LEAST_GAIN if candidate.trend == holder.trend else _LEAST_TREND_GAIN
        for number in range(len(self.folds)):
            try:
                holders, rivals = self.crps(holder, number), self.crps(candidate, number)
            except (NumericalError, TooLittleDataError):
                return 0.0
            held, gains = np.append(held, holders), np.append(gains, holders - rivals)
            error = standard_error(gains, self.folds[: number + 1])
            needed = _STANDARD_ERRORS * error * (number + 1) / len(self.folds)
            if gains.mean() <= max(needed, least * held.mean()):
                return 0.0
        return float(gains.mean())
