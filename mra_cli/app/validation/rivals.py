"""`mra validate --against`: another product, scored on the same true values."""

from pathlib import Path
from typing import Any

import numpy as np

from mra_cli.app.ingest.inputs import Inputs
from mra_cli.app.validation.trials import Trial, has_analysis
from mra_cli.app.validation.truth import maps_of
from mra_cli.arrays import Floats
from mra_cli.data.predictive import error_scores
from mra_cli.errors import TooLittleDataError


def rival_values(inputs: Inputs, path: Path, trials: list[Trial]) -> list[Floats]:
    """Return for each trial the product's value in each true value's cell, or NaN."""
    values_at = maps_of(inputs, path)
    found = [values_at(trial.split.step, trial.split.test.sites.coordinates) for trial in trials]
    if not any(np.isfinite(values).any() for values in found):
        raise TooLittleDataError(
            f"{path} has no value where and when there is a true one. Give --against a product of "
            "the same region and days."
        )
    return found


def rival_scores(path: Path, values: list[Floats], trials: list[Trial]) -> dict[str, Any]:
    """Score a product, and beside it our own maps, on the true values that it has a value for."""
    truth = np.concatenate([trial.split.test.measured() for trial in trials])
    theirs, is_log = np.concatenate(values), trials[0].predictive.is_log
    is_common = theirs > 0 if is_log else np.isfinite(theirs)

    def scored(centres: Floats) -> dict[str, Any]:
        centres, true = centres[is_common], truth[is_common]
        return _errors(centres - true) | (
            {"log": _errors(np.log(centres / true))} if is_log else {}
        )

    ours = {"image": [trial.predictive for trial in trials]}
    ours |= {"analysis": [trial.best for trial in trials]} if has_analysis(trials) else {}
    return {"name": str(path), **scored(theirs)} | {
        name: scored(np.concatenate([predictive.centre() for predictive in predictives]))
        for name, predictives in ours.items()
    }


def _errors(errors: Floats) -> dict[str, Any]:
    """`sd` is what is left without the bias, which two kinds of instrument nearly always have."""
    return error_scores(errors) | {"sd": float(errors.std())}
