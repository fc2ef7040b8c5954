"""Where a job's fits come from: the model file, or its own inputs."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property

from mra_cli.app import paths
from mra_cli.app.ingest.inputs import Inputs
from mra_cli.app.ingest.opening import open_inputs
from mra_cli.app.ingest.scene import LoadedScene
from mra_cli.app.jobs.shared import InputOpener, Job, job_of
from mra_cli.app.stored.fitted_model import FittedModel
from mra_cli.app.stored.model_file import ModelFile, read_model
from mra_cli.config.schema import Config
from mra_cli.data.observations import sensor_label
from mra_cli.data.times import Dates

log = logging.getLogger(__name__)

FitOf = Callable[[LoadedScene], FittedModel]
FitSource = Callable[[LoadedScene], FittedModel | None]  # None leaves a scene to be fitted alone


@contextmanager
def stored(config: Config, dates: Dates) -> Iterator[tuple[Job, FitOf]]:
    """Start a job that takes its fits from the model file."""
    first = open_inputs(config, dates)
    path = paths.on_date(config.output.model, first.steps[0].moment)
    model = read_model(path)
    with fitted_job(inputs_for(model, config, dates, open_inputs, first), model, path) as both:
        yield both


def inputs_for(
    model: ModelFile, config: Config, dates: Dates, opener: InputOpener, first: Inputs | None = None
) -> Inputs:
    """Open some inputs as those of a model were read, unless a `first` opening serves."""
    inputs = first or opener(config, dates)
    if changes := model.steps[0].reading_for(inputs):
        inputs = opener(config.with_input(**changes), dates)
    _as_fitted(inputs, model)
    return inputs


@contextmanager
def fitted_job(inputs: Inputs, model: ModelFile, label: object) -> Iterator[tuple[Job, FitOf]]:
    """Start a job that takes its fits from a model, and has a history only if that had."""
    with job_of(inputs) as job:
        if job.series and (fit := model.series_fit):
            job.series.keep_level(fit.sensors, fit.offsets, fit.discrepancies)
        if model.series_fit and not job.series and inputs.config.time.history != "off":
            log.warning(
                "The model is of a series, but these data hold no other day near the one that is "
                "filled, so the map is poorer. Give the whole series, and ask for a date."
            )
        stored_job = job if model.series_fit else replace(job, series=None)
        yield stored_job, lambda scene: model.fit_for(scene, label)


def _as_fitted(inputs: Inputs, model: ModelFile) -> None:
    """Give further sensors that come alone the first one's name and units, or warn of strangers."""
    fit = model.steps[0]
    if len(fit.sensors) < 2:
        return
    if strangers := [sensor for sensor in inputs.sensors if sensor not in fit.sensors]:
        log.warning(
            "The model knows the sensors %s, and not %s, so no stored offset applies to that. "
            "Name it with `sensor` in its entry of input.files.",
            ", ".join(map(sensor_label, fit.sensors)),
            sensor_label(strangers[0]),
        )
    elif fit.series and fit.sensors[0] not in inputs.sensors:
        inputs.quantity = replace(inputs.quantity, name=model.variable, units=fit.units)
        inputs.stations = inputs.open_stations(is_required=True)


class NewFits:
    """Gives every scene that has a history the series' one model, which is fitted on demand."""

    def __init__(self, job: Job, with_errors: bool = False) -> None:
        self.job, self.with_errors = job, with_errors

    @cached_property
    def of_series(self) -> FittedModel | None:
        job = self.job
        fit = job.journal.record("model", FittedModel)
        if (
            job.series
            and not fit
            and (fit := job.modeller.fit_series(job.series, self.with_errors))
        ):
            job.journal.keep("model", fit)
        return announced(fit) if fit else None

    def __call__(self, scene: LoadedScene) -> FittedModel | None:
        fit = self.of_series if scene.history else None
        return None if fit is None or fit.mismatch(scene) else fit

    def or_alone(self, scene: LoadedScene) -> FittedModel:
        """Return the series' model, or else one of the scene alone."""
        return self(scene) or announced(self.job.modeller.fit_scene(scene, self.with_errors))


def announced(fit: FittedModel) -> FittedModel:
    """Pass on a new fit's offsets, and what it warns of."""
    for line in fit.offset_lines():
        log.info("%s", line)
    for warning in fit.warnings:
        log.warning("%s", warning)
    return fit
