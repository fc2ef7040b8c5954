"""One split, fitted and predicted, and the scores of many."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from mra_cli.app.ingest.scene import LoadedScene
from mra_cli.app.ingest.steps import Step
from mra_cli.app.jobs.fits import NewFits
from mra_cli.app.stored.fitted_model import FittedModel
from mra_cli.app.validation.pairs import pairs_by_lag
from mra_cli.app.validation.splits import Split
from mra_cli.arrays import Floats, Integers
from mra_cli.data.predictive import UNBOUNDED, Predictive
from mra_cli.progress import stage


@dataclass(frozen=True)
class Trial:
    """What was predicted for a split's test rows."""

    split: Split
    fit: FittedModel
    field: Predictive
    predictive: Predictive  # of a measurement
    nearest: Predictive  # the baseline
    distances: Floats  # to the nearest training observation
    analysis: Predictive | None = None  # of a true value, with any error that it states

    @property
    def best(self) -> Predictive:
        """The analysis, or on a step that has none the image, so that both meet the same values."""
        return self.analysis or self.predictive


def run_trial(split: Split, step: Step, whole: NewFits) -> Trial:
    """Screen and fit without the hidden rows, which reach no other day's history either.

    `whole` gives the fits of all the data, which serve if nothing is hidden.
    """
    job, fits, test = whole.job, whole, split.test
    if split.hides and job.series:
        job = replace(job, series=job.series.hiding(step, split.is_tested))
        fits = NewFits(job)
    training = job.prepared(split.training(job.read(step)))
    fit = fits(training) or job.modeller.fit_scene(training)
    stage(f"Predicting {len(test):,} held-out values")
    posterior = job.modeller.condition(training, fit)
    errors = _error_variance(test, training.is_log)
    sensors, offsets = _sensors_of(split, training), np.zeros(1)
    if split.hides and job.series and (matchups := job.series.matchups):
        offsets = matchups.offsets_of(test, job.series.time_of(step))
        errors = matchups.discrepancies_of(test) + (0.0 if errors is None else errors)
    image, analysis = posterior.at(test.sites.coordinates, errors, sensors), None
    field, measurement = (
        replace(predictive, location=predictive.location + offsets) for predictive in image[:2]
    )
    if (
        image.analysed and not split.hides
    ):  # a hidden pixel holds its pass's error, so cannot judge it
        sea = image.analysed().field
        analysis = replace(sea, scale=np.sqrt(sea.scale**2 + (0.0 if errors is None else errors)))
    nearest, distances = _nearest_neighbour(training, test, fit)
    nearest = replace(nearest, location=nearest.location + offsets)
    return Trial(split, fit, field, measurement, nearest, distances, analysis)


def _sensors_of(split: Split, training: LoadedScene) -> Integers | int:
    """Number the test rows' sensors as the training does. True values count as the first's."""
    known = training.sensor_names if split.hides else ()
    numbers = [known.index(sensor) if sensor in known else 0 for sensor in split.test.sensor_names]
    return np.array(numbers)[split.test.sensors]


def _error_variance(test: LoadedScene, is_log: bool) -> Floats | None:
    """Return the test rows' own errors on a model's scale, which may not be the split's."""
    if not test.error_variance.any():
        return None
    if is_log == test.is_log:
        return test.error_variance
    return test.error_variance * test.measured() ** (-2 if is_log else 2)


def _nearest_neighbour(
    training: LoadedScene, test: LoadedScene, fit: FittedModel
) -> tuple[Predictive, Floats]:
    """Copy the nearest value, with the spread that training pairs show at that distance."""
    if len(training):
        known = training[np.abs(training.sites.days) == np.abs(training.sites.days).min()]
        places, values = known.sites.coordinates, known.values
    else:
        assert training.history
        day = training.history.views[0]
        places, values = training.history.grid.centres(day.cells), day.departures + day.level
    positions = fit.geometry.embed(places)
    tree = KDTree(positions, balanced_tree=False)
    distances, nearest = tree.query(fit.geometry.embed(test.sites.coordinates))
    lags, scales = [], []
    for lag, first, second in pairs_by_lag(tree, float(distances.max())):
        lags.append(lag)
        scales.append(np.sqrt(np.mean((values[first] - values[second]) ** 2)))
    scale = np.interp(distances, lags or [0], scales or [values.std()])
    return Predictive(values[nearest], scale, training.is_log), distances


class Pooled(NamedTuple):
    """One hold-out's rows, over all splits."""

    predictive: Predictive
    truth: Floats
    distances: Floats


def pooled(trials: list[Trial], kind: str, which: str = "predictive") -> Pooled:
    """Join the rows of one hold-out, with the image's predictions, or those of `which`."""
    pieces = []
    for trial in trials:
        if (rows := trial.split.kinds.get(kind)) is not None:
            predictive = getattr(trial, which)[rows]
            truth = trial.split.test.measured()[rows]
            pieces.append((predictive.location, predictive.scale, truth, trial.distances[rows]))
    location, scale, truth, distances = map(np.concatenate, zip(*pieces, strict=True))
    return Pooled(replace(predictive, location=location, scale=scale), truth, distances)


def score(trials: list[Trial], which: str = "predictive") -> dict[str, dict[str, Any]]:
    """Score each hold-out in the input's units, and under a log transform on that scale too."""
    kinds = dict.fromkeys(kind for trial in trials for kind in trial.split.kinds)
    result = {kind: _scores(pooled(trials, kind, which)) for kind in kinds}
    if which == "predictive" and has_analysis(trials):
        result["analysis"] = _scores(pooled(trials, "truth", "best"))
    return result


def has_analysis(trials: list[Trial]) -> bool:
    """Say whether true values tested an analysis on any step."""
    return any(trial.analysis for trial in trials)


def _scores(found: Pooled) -> dict[str, Any]:
    predictive, truth, _ = found
    scores: dict[str, Any] = predictive.scores(truth)
    if predictive.is_log:
        scores["log"] = replace(predictive, is_log=False, bounds=UNBOUNDED).scores(np.log(truth))
    return scores
