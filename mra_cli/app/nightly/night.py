"""One night's map: its scene, its history, its model and its file."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np

from mra_cli.app.engine import start_engine
from mra_cli.app.ingest.alarms import REPORTED, Alarm, as_records
from mra_cli.app.ingest.covering import output_grid
from mra_cli.app.ingest.inputs import Inputs
from mra_cli.app.ingest.scene import LoadedScene
from mra_cli.app.ingest.steps import Step
from mra_cli.app.jobs.grids import write_grids
from mra_cli.app.jobs.shared import Job
from mra_cli.app.nightly.memory import Memory
from mra_cli.app.nightly.parameters import Decision, decide
from mra_cli.app.nightly.past_years import add_past_years
from mra_cli.app.nightly.run_records import Entry
from mra_cli.app.nightly.skill import forecast_skill
from mra_cli.app.nightly.state import GoodFit
from mra_cli.app.nightly.withdrawals import without_withdrawn
from mra_cli.app.stored.model_file import ModelFile
from mra_cli.app.stored.records import write_record
from mra_cli.data.times import day_number
from mra_cli.errors import HeldError, TooLittleDataError


@dataclass(frozen=True, kw_only=True)
class _OneStep(Job):
    """A job whose scene is read before its model is decided."""

    tonight: LoadedScene

    def scene(self, step: Step) -> LoadedScene:
        return self.tonight


class Night:
    """It reads and remembers its pixels first, so that they can be judged with all the others."""

    def __init__(self, day: date, job: Job, memory: Memory, marks: list[str]) -> None:
        self.day, self.job, self.memory = day, job, memory
        scene = job.screened(job.read(job.inputs.steps[0]))
        memory.take_in(scene, day, marks)
        self.scene = self._alone = without_withdrawn(scene, day, memory.withdrawn, memory.headers)

    @classmethod
    @contextmanager
    def of(cls, day: date, inputs: Inputs, memory: Memory, marks: list[str]) -> Iterator["Night"]:
        """Start the workers. The `marks` are of the day's own files."""
        with start_engine(inputs.config, inputs.surface, inputs.placing) as engine:
            yield cls(day, Job(inputs, engine), memory, marks)

    def inform(
        self, last: GoodFit | None, settings: str, reported: Sequence[Alarm], entry: Entry
    ) -> None:
        """Give the scene its history and its alarms, and begin its entry in the run's record."""
        self._last, self._settings, self._entry = last, settings, entry
        day, job, memory = self.day, self.job, self.memory
        scene = self._alone = replace(self.scene, alarms=(*self.scene.alarms, *reported))
        if series := memory.series_for(day, job):
            if last and last.settings == settings:
                series.keep_level(last.fit.sensors, last.fit.offsets, last.fit.discrepancies)
            if job.config.time.uses_other_years:
                add_past_years(series, memory, day, job)
            self._alone = series.checks.cleared(scene, day_number(day)) if series.checks else scene
            scene = series.inform(scene)
        job.warn_of_other_level(scene)
        self.scene, self.job = scene, _OneStep(job.inputs, job.engine, series, tonight=scene)
        entry["newest_pixel_age"] = _newest_pixel_age(scene, memory.newest_pixel_age(day))
        entry["alarms"] = as_records(scene.alarms)

    def write(
        self, notes: list[str], yesterday: Path | None, samples: int
    ) -> tuple[Path, GoodFit | None]:
        """Write the map and the model file. Return the map's path, and the fit to remember."""
        scene, job = self.scene, self.job
        if job.config.nightly.on_alarm == "hold" and any(one.is_failure for one in scene.alarms):
            raise HeldError(
                f"The map of {self.day} is held back, since its input failed a check. Replace the "
                "file, or publish the day with --set nightly.on_alarm=write."
            )
        decision = self._decide(yesterday)
        if not scene.is_today.any():
            notes = [*notes, job.lack_of(scene)]
        self._entry["warnings"] = warnings = [*decision.fit.warnings, *notes]
        fit = decision.fit.model_copy(update={"warnings": warnings})
        if not decision.uses_history:
            job = _OneStep(job.inputs, job.engine, tonight=self._alone)
        result = write_grids(job, lambda _: fit, samples)
        (output,), (step,) = result["outputs"], result["steps"]
        write_record(job.model_path, ModelFile(variable=scene.quantity.name, steps=[decision.fit]))
        self._entry.update(output=output, cells=step["cells"], warnings=step["warnings"])
        return Path(output), decision.good_fit

    def _decide(self, yesterday: Path | None) -> Decision:
        """Choose the day's parameters, and record them with what went in."""
        began, scene = time.perf_counter(), self.scene
        decision = decide(scene, self.day, self._last, self._settings, self.job)
        decided = time.perf_counter()
        skill = forecast_skill(scene, decision.fit, self.job.modeller, yesterday)
        self._entry.update(
            files=[granule.label for granule in scene.granules],
            n=int(np.count_nonzero(scene.is_today)),
            n_window=len(scene),
            history_days=len(scene.history.days) if scene.history and decision.fit.series else 0,
            dropped=dict(scene.dropped),
            fit=decision.reason,
            drift=decision.drift,
            family=decision.fit.family,
            parameters=decision.fit.parameters,
            offsets=dict(scene.offsets) or decision.fit.offsets,
            forecast=skill,
            seconds={"fit": decided - began, "forecast": time.perf_counter() - decided},
        )
        return decision


def fixed_grid(inputs: Inputs) -> str | None:
    """Describe the map's grid, unless it follows the swaths from night to night."""
    output, region = inputs.config.output, inputs.config.input.region
    if output.like or (region and output.resolution) or all(one.map_cells for one in inputs.mapped):
        with suppress(TooLittleDataError):  # which the day's scene will tell
            return output_grid(inputs).description
    return None


def changed_grid(day: date, before: str | None, now: str | None) -> list[Alarm]:
    """Return an alarm if a day's grid is not that of the last map."""
    if not before or not now or before == now:
        return []
    message = (
        f"The grid of {day} has {now}, where the earlier maps have {before}. If that is not meant, "
        "check input.region and the files, or fix the grid with output.like."
    )
    return [Alarm(str(day), "output.grid", "new grid", REPORTED, message)]


def _newest_pixel_age(scene: LoadedScene, remembered: float | None) -> float | None:
    ages = -scene.sites.days[scene.sites.days <= 0]
    ages = ages if remembered is None else np.append(ages, remembered)
    return abs(float(ages.min())) if len(ages) else None
