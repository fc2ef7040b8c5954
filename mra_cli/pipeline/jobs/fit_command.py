"""`mra fit`: every step's model, written to the model file."""

import logging
import time
from collections import Counter
from datetime import date

from mra_cli.config.schema import Config
from mra_cli.errors import TooLittleDataError
from mra_cli.pipeline import paths
from mra_cli.pipeline.jobs.shared import Summary, new_fits, screened_scene, started
from mra_cli.pipeline.stored.model_file import ModelFile
from mra_cli.pipeline.stored.records import write_record

log = logging.getLogger(__name__)


def fit_steps(config: Config, day: date | None) -> Summary:
    """Fit every step, and write the model file."""
    began, seconds, fits = time.perf_counter(), Counter[str](), []
    with started(config, day) as (inputs, engine):
        steps = inputs.steps()
        fit_of = new_fits(engine, with_errors=True)
        path = paths.on_date(config.output.model, steps[0].moment)
        paths.refuse_overwriting(path, config, inputs.sources)
        for step in steps:
            scene = screened_scene(inputs, step, engine)
            seconds.update({"read": time.perf_counter() - began})
            try:
                fits.append(fit_of(scene))
                seconds.update(fits[-1].seconds)
            except TooLittleDataError as error:
                if step is steps[-1] and not fits:
                    raise
                log.warning("Did not fit %s. %s", step.label, error)
            began = time.perf_counter()
    write_record(path, ModelFile(variable=scene.quantity.name, steps=fits))
    log.info("Wrote %s", path)
    totals = {
        key: sum(getattr(fit, key) for fit in fits)
        for key in ("n", "n_fitted", "loglik", "evaluations")
    }
    overall = {
        "converged": all(fit.converged for fit in fits),
        "seconds": dict(seconds),
        "model": str(path),
    }
    return fits[0].summary() | totals | overall | {"steps": [fit.summary() for fit in fits]}
