"""`mra validate --matchups`: each true or hidden value, beside its prediction."""

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from mra_cli.app.validation.trials import Trial
from mra_cli.arrays import Floats
from mra_cli.data.times import to_text
from mra_cli.readers.text.table import COORDINATE_NAMES
from mra_cli.writers.csv_file import write_tables

log = logging.getLogger(__name__)


def write_matchups(trials: dict[str, list[Trial]], path: Path) -> None:
    """Write a row for each value, and for each configuration if there are several."""
    is_analysed = any(trial.analysis for some in trials.values() for trial in some)
    tables = [
        _columns(trial, is_analysed)
        | ({"configuration": [name] * len(trial.split.test)} if len(trials) > 1 else {})
        for name, configuration_trials in trials.items()
        for trial in configuration_trials
    ]

    def rows() -> Iterator[tuple[Any, ...]]:
        for table in tables:
            yield from zip(*table.values(), strict=True)

    write_tables({path: ([*tables[0]], rows())})
    log.info("Wrote %s", path)


def times_of(trial: Trial) -> Floats:
    """Return each test row's own time, or else its step's. It is NaN if neither has one."""
    split = trial.split
    step = np.full(len(split.test), np.nan if split.step.time is None else split.step.time)
    return step if split.times is None else np.where(np.isfinite(split.times), split.times, step)


def _columns(trial: Trial, has_analysis: bool) -> dict[str, Any]:
    split, test = trial.split, trial.split.test
    times, rows = np.unique(times_of(trial), return_inverse=True)
    texts = np.array([to_text(time) if np.isfinite(time) else "" for time in times], object)
    lower, upper = trial.predictive.interval()
    columns = {
        "time": texts[rows],
        **dict(zip(COORDINATE_NAMES[test.surface], test.sites.coordinates.T, strict=False)),
        "truth": test.measured(),
        "mean": trial.field.centre(),
        "sd": trial.field.sd(),
        "predictive_sd": trial.predictive.sd(),
        "predictive_lower": lower,
        "predictive_upper": upper,
        "distance": trial.distances,
        "step": [split.step.stamp] * len(test),
    }
    if has_analysis:
        columns |= {"analysis": trial.best.centre(), "analysis_sd": trial.best.sd()}
    if split.hides:
        columns["holdout"] = np.array([*split.kinds], object)[np.argmax([*split.kinds.values()], 0)]
        columns["sensor"] = np.array(test.sensor_names, object)[test.sensors]
    return columns
