"""What the jobs share: their inputs and workers, a step's scene, and its fit."""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from mra_cli.app import paths
from mra_cli.app.engine import start_engine
from mra_cli.app.ingest.alarms import Alarm, as_records
from mra_cli.app.ingest.inputs import Inputs
from mra_cli.app.ingest.loading import read_scene
from mra_cli.app.ingest.opening import open_inputs
from mra_cli.app.ingest.rasters import with_rasters
from mra_cli.app.ingest.scene import LoadedScene
from mra_cli.app.ingest.series import Series
from mra_cli.app.ingest.steps import Step
from mra_cli.app.jobs.journal import Journal, journal_of
from mra_cli.app.modelling import Modeller
from mra_cli.app.screening import without_outliers
from mra_cli.app.stored.fitted_model import FittedModel
from mra_cli.app.stored.model_file import ModelFile, read_model
from mra_cli.config.schema import Config
from mra_cli.data.observations import sensor_label
from mra_cli.data.times import Dates
from mra_cli.progress import stage
from mra_cli.solvers.engine import Engine

log = logging.getLogger(__name__)

Summary = dict[str, Any]  # what `--json` prints
InputOpener = Callable[[Config, Dates], Inputs]
FitSource = Callable[[LoadedScene], FittedModel | None]  # None leaves a scene to be fitted alone


@dataclass(frozen=True)
class Job:
    """Inputs, the engine that computes on them, and the series that informs each step."""

    inputs: Inputs
    engine: Engine
    series: Series | None = None
    journal: Journal = field(default_factory=Journal)
    reported: list[Alarm] = field(default_factory=list)  # of the scenes that have been read

    @classmethod
    def with_history(cls, inputs: Inputs, engine: Engine) -> "Job":
        """Return a job whose steps inform each other, if they can."""
        screen = partial(without_outliers, config=inputs.config, engine=engine)
        return cls(inputs, engine, Series.of(inputs, screen))

    @property
    def config(self) -> Config:
        return self.inputs.config

    @property
    def modeller(self) -> Modeller:
        return Modeller(self.config, self.engine)

    @property
    def alarms(self) -> list[Summary]:
        """What the checks have found, in the mapped steps and in those that inform them."""
        found = self.series.checks.alarms if self.series and self.series.checks else []
        return as_records(dict.fromkeys([*found, *self.reported]))

    @contextmanager
    def resumable(
        self, target: Path, resume: bool, sources: Iterable[Path] = (), options: object = None
    ) -> Iterator["Job"]:
        """Yield the job with a journal, as `journal_of` takes it."""
        with journal_of(self.inputs, target, resume, sources, options) as journal:
            yield replace(self, journal=journal)

    @property
    def model_path(self) -> Path:
        return paths.on_date(self.config.output.model, self.inputs.steps[0].moment)

    def read(self, step: Step) -> LoadedScene:
        """Return a step's observations, before any outliers are dropped."""
        stage(f"Reading {step.label}")
        return read_scene(self.inputs, step)

    def screened(self, scene: LoadedScene) -> LoadedScene:
        """Return some observations without their outliers, and with their mask and covariates."""
        scene = with_rasters(without_outliers(scene, self.config, self.engine), self.inputs)
        for alarm in scene.alarms:
            alarm.announce()
            self.reported.append(alarm)
        return scene

    def prepared(self, scene: LoadedScene) -> LoadedScene:
        """Return what fitting and prediction both see of some observations."""
        scene = self.screened(scene)
        if self.series:
            self.series.require_memory(self.engine)
            scene = self.series.inform(scene)
        self.warn_of_other_level(scene)
        return scene

    def warn_of_other_level(self, scene: LoadedScene) -> None:
        """Say if a map is not on the first sensor's level, for want of any way to it."""
        inputs = self.inputs
        first = inputs.config.input.files[0].sensor_name or inputs.sensors[0]
        if len(scene) and first not in scene.sensor_names:
            log.warning(
                "The map of %s is on the level of %s, since %s did not see it. With time.history, "
                "other days that both saw keep the level.",
                scene.step.label,
                sensor_label(scene.sensor_names[0]),
                sensor_label(first),
            )

    def scene(self, step: Step) -> LoadedScene:
        """Return a step's scene, prepared."""
        return self.prepared(self.read(step))


@contextmanager
def started(config: Config, dates: Dates) -> Iterator[Job]:
    """Open the inputs and start the workers."""
    with job_of(open_inputs(config, dates)) as job:
        yield job


@contextmanager
def job_of(inputs: Inputs) -> Iterator[Job]:
    """Start the workers for inputs that are open."""
    with start_engine(inputs.config, inputs.surface, inputs.placing) as engine:
        yield Job.with_history(inputs, engine)


@contextmanager
def stored(
    config: Config, dates: Dates
) -> Iterator[tuple[Job, Callable[[LoadedScene], FittedModel]]]:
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
def fitted_job(
    inputs: Inputs, model: ModelFile, label: object
) -> Iterator[tuple[Job, Callable[[LoadedScene], FittedModel]]]:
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
