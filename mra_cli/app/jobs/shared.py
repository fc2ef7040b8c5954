"""What the jobs share: their inputs and workers, and a step's scene."""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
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
from mra_cli.config.schema import Config
from mra_cli.data.observations import sensor_label
from mra_cli.data.times import Dates
from mra_cli.progress import stage
from mra_cli.solvers.engine import Engine

log = logging.getLogger(__name__)

Summary = dict[str, Any]  # what `--json` prints
InputOpener = Callable[[Config, Dates], Inputs]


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
        return as_records([*found, *self.reported])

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
            if alarm not in self.reported:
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

    def lack_of(self, scene: LoadedScene) -> str:
        """Say why a step's map has no pixel of its own."""
        lack = scene.lack if self.inputs.near(scene.step, (0, 0)) else "no file"
        return f"{scene.step.label} has {lack}, and is filled from its neighbours."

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
