"""Error bars set right on hidden pixels: a factor on the model's variance that follows some cues.

This is equation (29) of docs/method.md.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mra_cli.arrays import Floats
from mra_cli.data.predictive import LEVEL, Z_95

Cues = Mapping[str, Floats | float]

_FREEDOM = 6.0  # of the Student's t that is scored, so that a few wild pixels set no weight
_GREATEST_LOG = 5.0  # of a factor, beyond which the cues lie far outside what was learnt from
_INDEPENDENT = 100  # a hold-out counts as at most so many pixels, since neighbours err alike


class Misses(NamedTuple):
    """One hold-out's errors, the model's variances for them, and their cues."""

    errors: Floats
    field: Floats
    noise: Floats
    cues: Cues


def weighted(weights: Mapping[str, float], cues: Cues) -> Floats:
    """Return the logarithm of the factor."""
    total = sum(weight * cues[name] for name, weight in weights.items())
    return np.clip(total, -_GREATEST_LOG, _GREATEST_LOG)


def scaled(logarithm: Floats, field: Floats, noise: Floats) -> Floats:
    """Return the field's variance with its factor."""
    return field + np.expm1(logarithm) * _scalable(field, noise)


def _scalable(field: Floats, noise: Floats) -> Floats:
    """Hidden pixels say nothing of an observed cell, whose variance is below the noise's."""
    return np.maximum(field - noise, 0)


def calibrate(
    holdouts: list[Misses], usual: Mapping[str, float], prior_sd: float
) -> dict[str, float]:
    """Return the weights of the cues that `usual` names, whose values are their prior means."""
    from scipy.optimize import minimize  # slow to load, and only a fit needs it

    table = np.concatenate([_table(own, usual) for own in holdouts])
    errors, field, noise, shares = _pooled(holdouts)
    prior = np.array([*usual.values()])

    def score(weights: Floats) -> tuple[float, Floats]:
        own = field * np.exp(np.clip(table @ weights, -20, 20))
        variances = own + noise
        squares = errors**2 / variances / (_FREEDOM - 2)
        values = np.log(variances) + (_FREEDOM + 1) * np.log1p(squares)
        slopes = (1 - (_FREEDOM + 1) * squares / (1 + squares)) * own / variances
        away = (weights - prior) / prior_sd
        return shares @ values + away @ away, (shares * slopes) @ table + 2 * away / prior_sd

    found = minimize(score, prior, jac=True, method="L-BFGS-B").x
    return dict(zip(usual, found.tolist(), strict=True))


def covering(
    weights: dict[str, float], cue: str, holdouts: list[Misses], caution: float = 0.0
) -> dict[str, float]:
    """Move the weight of a cue that is about one on some hold-outs, until their intervals hold.

    Then add `caution` times the standard deviation of the moves that each alone would need.
    """
    shift = _needed_shift(weights, holdouts)
    if caution and len(holdouts) > 1:
        shift += caution * float(
            np.std([_needed_shift(weights, [own]) for own in holdouts], ddof=1)
        )
    return weights | {cue: weights[cue] + shift}


def _needed_shift(weights: dict[str, float], holdouts: list[Misses]) -> float:
    errors, field, noise, shares = _pooled(holdouts)
    field = field * np.exp(
        np.concatenate([weighted(weights, own.cues) + 0 * own.errors for own in holdouts])
    )
    needed = np.log(np.maximum((errors / Z_95) ** 2 - noise, 1e-12 * field) / field)
    shift = np.quantile(needed, LEVEL, weights=shares, method="inverted_cdf")
    # A few pixels cannot show where a twentieth of the errors begin.
    count = len(errors) / 5
    return float(count / (count + _INDEPENDENT / 2) * np.clip(shift, -1, 2))


def _table(own: Misses, names: Mapping[str, float]) -> Floats:
    return np.column_stack([np.broadcast_to(own.cues[name], len(own.errors)) for name in names])


def _pooled(holdouts: list[Misses]) -> tuple[Floats, Floats, Floats, Floats]:
    """Return the errors, the variances that can be scaled and the rest, and each pixel's worth."""
    errors, field, noise = (np.concatenate([own[i] for own in holdouts]) for i in range(3))
    scalable = _scalable(field, noise)
    field, noise = scalable, noise + field - scalable
    sizes = np.array([len(own.errors) for own in holdouts])
    shares = np.repeat(np.minimum(_INDEPENDENT / sizes, 1.0), sizes)
    return errors, np.maximum(field, 1e-12 * field.max() + 1e-300), noise, shares
