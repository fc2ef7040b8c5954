"""`mra fit`: the series' model, or every step's, written to the model file."""

import logging
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress

from mra_cli.app import paths
from mra_cli.app.ingest.scene import LoadedScene
from mra_cli.app.ingest.training_steps import best_seen
from mra_cli.app.jobs.fits import NewFits
from mra_cli.app.jobs.shared import Job, Summary, started
from mra_cli.app.modelling import Modeller
from mra_cli.app.stored.fitted_model import FittedModel
from mra_cli.app.stored.model_file import ModelFile, settings_to_keep
from mra_cli.app.stored.records import write_record
from mra_cli.config.schema import Config
from mra_cli.data.times import Dates
from mra_cli.errors import NumericalError, TooLittleDataError
from mra_cli.progress import series_of

log = logging.getLogger(__name__)


def fit_model(
    job: Job, each: Callable[[FittedModel, LoadedScene], None] | None = None
) -> ModelFile:
    """Fit the series, and each step that has no history. `each` is shown every step's fit."""
    new_fits, series = NewFits(job, with_errors=True), job.series
    shared = new_fits.of_series
    fits, steps = [shared] if shared else [], job.inputs.steps
    if shared and series and not each:  # only a step with no other near it need be read
        steps = [step for step in steps if not series.has_others(step)]
    with series_of(len(steps) or 1, "Fitting") as advance:
        for step in steps:
            scene = job.scene(step)
            try:
                fit = new_fits.or_alone(scene)
            except TooLittleDataError as error:
                if step is steps[-1] and not fits:
                    raise
                log.warning("Did not fit %s. %s", step.label, error)
                continue
            fits += [] if fit is shared else [fit]
            if each:
                each(fit, scene)
            advance(step.label)
    alone = None
    if series and len(fits) == 1 and shared:
        log.info("Also fitting the best-seen step alone, for an input that has no other days")
        with suppress(TooLittleDataError, NumericalError):
            alone = job.modeller.fit_scene(series.scene(best_seen(series, 1)[0]))
    variable, settings = job.inputs.quantity.name, settings_to_keep(job.config)
    return ModelFile(variable=variable, steps=fits, alone=alone, settings=settings)


def fit_steps(config: Config, dates: Dates) -> Summary:
    """Fit, and write the model file. Steps that share the series' model report their likelihood."""
    began, seconds, entries = time.perf_counter(), Counter[str](), []
    with started(config, dates) as job:
        path = job.model_path
        paths.refuse_overwriting(path, config, job.inputs.sources)
        model = fit_model(job, lambda fit, scene: entries.append(_entry(fit, scene, job.modeller)))
    write_record(path, model)
    log.info("Wrote %s", path)
    for fit in (fits := model.steps):
        seconds.update(fit.seconds)
    seconds.update({"read": time.perf_counter() - began - seconds.total()})
    overall = {
        "n": sum(entry["n"] for entry in entries),
        "loglik": sum(entry["loglik"] for entry in entries),
        "n_fitted": sum(fit.n_fitted for fit in fits),
        "evaluations": sum(fit.evaluations for fit in fits),
        "converged": all(fit.converged for fit in fits),
        "seconds": dict(seconds),
        "model": str(path),
    }
    learnt = fits[0].model_dump(mode="json", include={"series", "calibration", "pass_errors"})
    return fits[0].summary() | learnt | overall | {"steps": entries, "alarms": job.alarms}


def _entry(fit: FittedModel, scene: LoadedScene, modeller: Modeller) -> Summary:
    entry = fit.summary(scene)
    if fit.series:
        scene = modeller.surrounded(scene, fit)
        entry["loglik"] = fit.model.log_likelihood(scene, modeller.engine) if len(scene) else 0.0
    return entry
