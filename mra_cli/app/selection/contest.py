"""`family: auto`: the model that usually wins, unless another clearly fills gaps better.

The likelihood cannot choose, since neighbouring pixels rule it and a cloud is tens of pixels wide.
"""

from contextlib import suppress

import numpy as np

from mra_cli.app.fit.candidate import Candidate
from mra_cli.app.selection.rehearsal import Rehearsal, standard_error
from mra_cli.app.stored.fitted_model import Selection
from mra_cli.arrays import Floats
from mra_cli.config.schema import Config
from mra_cli.data.predictive import Predictive
from mra_cli.errors import NumericalError, TooLittleDataError
from mra_cli.model.families import Parameters
from mra_cli.progress import report

# A model must win by this many standard errors, and by this share, to replace the usual one.
_STANDARD_ERRORS, _LEAST_GAIN = 2.0, 0.005
_LEAST_TREND_GAIN = 0.1  # hold-outs lie among the data, and a trend does its harm beyond them
# The sd of the local variance's logarithm: a stationary field shows 0.05, and real seas over 0.25.
_UNEVEN = 0.15


def choose(
    rehearsals: list[Rehearsal], simplest: Candidate, config: Config
) -> tuple[Candidate, Parameters | None, Selection]:
    """Return the winning candidate, a start for its fit, and why it won."""
    other_trends = ["constant", "quadratic"] if config.trend == "auto" else []
    contest = _Contest(rehearsals, [simplest.trend, *other_trends])
    may_localise = config.covariance.local_variance == "auto"
    is_uneven = contest.unevenness() > _UNEVEN
    usual = simplest
    if is_uneven:
        usual = usual._replace(family="two_scale", is_local=usual.is_local or may_localise)
    best = usual if contest.can_enter(usual) else simplest
    if not contest.can_enter(best):
        return simplest, None, unchallenged(simplest, "the hold-out could not be fitted")
    if simplest.family != "two_scale":
        families = [name for name in ("matern", "two_scale") if name != best.family]
        best = contest.challenge(best, [best._replace(family=name) for name in families])
    if may_localise and best.is_local:
        best = contest.challenge(best, [best._replace(is_local=False)])
    best = contest.challenge(best, [best._replace(trend=name) for name in other_trends])
    kind = "an uneven" if is_uneven else "an even"
    cause = f"it is the usual one for {kind} sea, and no other was clearly better under clouds"
    if best != usual:
        cause = f"under clouds it was clearly better than the usual {usual}"
    choice = Selection(reason=f"Chose the {best}, since {cause}.", crps=contest.first_scores())
    return best, contest.parameters(best), choice


def unchallenged(candidate: Candidate, cause: str) -> Selection:
    """Say why there was no contest."""
    return Selection(reason=f"Took the {candidate}, since {cause}.")


class _Contest:
    """Each candidate is fitted roughly, once, and scored on only as many hold-outs as it needs."""

    def __init__(self, rehearsals: list[Rehearsal], trends: list[str]) -> None:
        self.rehearsals, self.trends, self.fitter = rehearsals, trends, rehearsals[0].fitter
        self._parameters: dict[tuple[str, bool], Parameters] = {}
        self._crps: dict[tuple[Candidate, int], Floats] = {}

    def unevenness(self) -> float:
        places = self.fitter.problem.sites.coordinates
        return float(np.log(self.fitter.local_variance(places[:: len(places) // 5000 + 1])).std())

    def parameters(self, candidate: Candidate) -> Parameters:
        if (key := candidate[:2]) not in self._parameters:
            report(detail=str(candidate))
            alike = (
                own
                for (family, _), own in self._parameters.items()
                if (family == "two_scale") == (candidate.family == "two_scale")
            )
            self._parameters[key] = self.fitter.roughly(candidate, next(alike, None))
        return self._parameters[key]

    def crps(self, candidate: Candidate, number: int) -> Floats:
        if (candidate, number) not in self._crps:
            rehearsal = self.rehearsals[number]
            amplitude = rehearsal.fitter.local_variance if candidate.is_local else None
            model = candidate.family, self.parameters(candidate), amplitude
            for trend, (errors, field, noise, _) in rehearsal.misses(*model, self.trends).items():
                scores = Predictive(0 * errors, np.sqrt(field + noise)).crps(errors)
                self._crps[candidate._replace(trend=trend), number] = scores
        return self._crps[candidate, number]

    def can_enter(self, candidate: Candidate) -> bool:
        with suppress(NumericalError, TooLittleDataError):
            return bool(len(self.crps(candidate, 0)))
        return False

    def first_scores(self) -> dict[str, float]:
        """Return the mean CRPS on the first hold-out, which every candidate has met."""
        found = self._crps.items()
        return {str(own): float(crps.mean()) for (own, number), crps in found if number == 0}

    def challenge(self, holder: Candidate, candidates: list[Candidate]) -> Candidate:
        """Return the best candidate that is clearly better than the holder, or else the holder."""
        gains = {holder: 0.0} | {own: self._clear_gain(holder, own) for own in candidates}
        return max(gains, key=gains.__getitem__)

    def _clear_gain(self, holder: Candidate, candidate: Candidate) -> float:
        """Return zero as soon as a candidate is no longer ahead, or if it cannot be fitted."""
        held = gains = np.empty(0)
        least = _LEAST_GAIN if candidate.trend == holder.trend else _LEAST_TREND_GAIN
        for number in range(len(self.rehearsals)):
            try:
                own, other = self.crps(holder, number), self.crps(candidate, number)
            except (NumericalError, TooLittleDataError):
                return 0.0
            held, gains = np.append(held, own), np.append(gains, own - other)
            error = standard_error(gains, self.rehearsals[: number + 1])
            needed = _STANDARD_ERRORS * error * (number + 1) / len(self.rehearsals)
            if gains.mean() <= max(needed, least * held.mean()):
                return 0.0
        return float(gains.mean())
