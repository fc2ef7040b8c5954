"""What the scores come to, in plain words."""

from pathlib import Path
from typing import Any

import numpy as np

from mra_cli.app.validation.trials import Pooled, Trial, has_analysis, pooled, score
from mra_cli.data.predictive import LEVEL, Z_95

# The hold-outs, those most like real use first.
TESTED_ON = {
    "truth": "true values",
    "clouds": "pixels hidden under clouds",
    "areal": "pixels hidden in large boxes",
    "random": "pixels hidden one by one",
}
# What validation can and cannot show: on hidden pixels, and on true values.
_LIMITS = (
    "Hidden pixels show how well the sensor's own image is redrawn. They share that day's errors, "
    "so they cannot show how near the map is to the sea. For that, give another instrument with "
    "--truth.",
    "Another instrument shows how near the map is to the sea. But its own errors count against "
    "the map, as does any difference in depth, hour or footprint. An error that the two share "
    "stays unseen, and a product that took in these true values has an unfair lead.",
)
_HOLDING = 0.90, 0.985  # coverages between which the bars are within about a quarter of right
_NOTABLE_BIAS = 0.5  # of the typical error
_ALIKE = 0.03  # a smaller share between two errors is within what another split would give
_FEW = 30  # independent values, which know a coverage to some 8 points


def verdict(trials: dict[str, list[Trial]], rivals: list[dict[str, Any]]) -> list[str]:
    """Return a few paragraphs on the first configuration, and on any others beside it."""
    first = next(iter(trials.values()))
    kinds = tested_kinds(first)
    paragraphs = [" ".join(_on_holdout(first, kind)) for kind in kinds]
    if has_analysis(first):
        paragraphs.append(_on_analysis(first))
    paragraphs += map(_on_rival, rivals)
    if len(trials) > 1 and kinds:
        paragraphs.append(_ranking(trials, kinds[0]))
    return [*paragraphs, *([_LIMITS["truth" in kinds]] if kinds else [])]


def tested_kinds(trials: list[Trial]) -> list[str]:
    """Return the hold-outs that some trials have, those most like real use first."""
    return [kind for kind in TESTED_ON if any(kind in trial.split.kinds for trial in trials)]


def _on_holdout(trials: list[Trial], kind: str) -> list[str]:
    held_out, units = pooled(trials, kind), trials[0].split.test.quantity.unit_label
    errors = _errors(held_out)
    typical, bias = float(np.sqrt(np.mean(errors**2))), float(errors.mean())

    def size(value: float) -> str:
        if held_out.predictive.is_log:
            return f"a factor of {np.exp(value):.2f}"
        return f"{value:.2g} {units}".rstrip() if value < 10 else f"{value:,.0f} {units}".rstrip()

    baseline = float(np.sqrt(np.mean(_errors(pooled(trials, kind, "nearest")) ** 2)))
    sentences = [
        f"On {len(errors):,} {TESTED_ON[kind]}, the fill is typically off by {size(typical)}, "
        f"which is {_beside(typical, baseline)} copying the nearest pixel."
    ]
    if abs(bias) > _NOTABLE_BIAS * typical:
        sentences.append(
            f"It is too {'high' if bias > 0 else 'low'} by {size(abs(bias))} on average."
        )
    sentences += _on_error_bars(held_out, kind)
    cases = sum(
        len(np.unique(trial.split.test.sites.coordinates[rows][: 100 * _FEW], axis=0))
        for trial in trials
        if (rows := trial.split.kinds.get(kind)) is not None
    )
    if cases < _FEW:
        sentences.append(
            f"These are only {cases} pairs of a place and a step, so take the figures as rough."
        )
    return sentences


def _on_analysis(trials: list[Trial]) -> str:
    image, sea = (pooled(trials, "truth", which) for which in ("predictive", "best"))
    errors = (float(np.sqrt(np.mean(_errors(found) ** 2))) for found in (sea, image))
    coverage = sea.predictive.scores(sea.truth)["coverage"]
    return (
        f"The analysis, which takes out the passes' errors, is {_beside(*errors)} that image. "
        f"Its 95% intervals held {coverage:.0%} of the values."
    )


def _on_rival(rival: dict[str, Any]) -> str:
    name = "analysis" if "analysis" in rival else "image"
    ours, theirs = (scores.get("log", scores) for scores in (rival[name], rival))
    return (
        f"On the {rival['n']:,} of them that {Path(rival['name']).name} has a value for, the "
        f"{name} is {_beside(ours['rmspe'], theirs['rmspe'])} it. With each one's bias taken out, "
        f"it is {_beside(ours['sd'], theirs['sd'])} it."
    )


def _errors(held_out: Pooled) -> np.ndarray:
    """Return the errors on the model's scale, where a few blooms do not outweigh all the rest."""
    centre = held_out.predictive.centre()
    return (
        np.log(centre / held_out.truth) if held_out.predictive.is_log else centre - held_out.truth
    )


def _beside(error: float, baseline: float) -> str:
    if abs(error - baseline) <= _ALIKE * baseline:
        return "no better than"
    if not baseline:
        return "worse than"
    return f"{abs(error / baseline - 1):.0%} {'better' if error < baseline else 'worse'} than"


def _on_error_bars(held_out: Pooled, kind: str) -> list[str]:
    coverage = held_out.predictive.scores(held_out.truth)["coverage"]
    held = f"their 95% intervals held {coverage:.0%} of the values"
    needed = np.quantile(np.abs(held_out.predictive.standardise(held_out.truth)), LEVEL) / Z_95
    if coverage > _HOLDING[1]:
        return [f"The error bars are on the wide side: {held}."]
    if coverage >= _HOLDING[0]:
        return [f"The error bars hold: {held}."]
    advice = (
        "They leave out the true values' own error, and any difference between what the two "
        "instruments measure."
        if kind == "truth"
        else "Look for unflagged cloud among the errors, and try input.outliers."
    )
    return [
        f"The error bars are too narrow: {held}, and would have to be {min(needed, 999):.1f} times "
        "as wide.",
        advice,
    ]


def _ranking(trials: dict[str, list[Trial]], kind: str) -> str:
    crps = {
        name: score(configuration_trials)[kind]["crps"]
        for name, configuration_trials in trials.items()
    }
    best, second = sorted(crps, key=crps.__getitem__)[:2]
    lead = 1 - crps[best] / crps[second] if crps[second] else 0.0
    start = f"That is for {next(iter(trials))}. On the {TESTED_ON[kind]},"
    if lead < _ALIKE:
        return f"{start} {best} and {second} do best, and about equally well."
    return f"{start} {best} does best, with a CRPS {lead:.0%} below that of {second}."
