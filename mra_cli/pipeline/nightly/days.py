"""One day after another: whether it is due, its map, and what the state then remembers."""

import logging
import os
import time
from contextlib import suppress
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from mra_cli.atomic import remove_abandoned
from mra_cli.config.schema import Config
from mra_cli.errors import InputError, MraError, TooLittleDataError
from mra_cli.pipeline import paths
from mra_cli.pipeline.engine import Engine, start_engine
from mra_cli.pipeline.ingest.scene import Scene
from mra_cli.pipeline.jobs.grids import write_grids
from mra_cli.pipeline.nightly import digests
from mra_cli.pipeline.nightly.day_files import DayFiles
from mra_cli.pipeline.nightly.parameters import Decision, decide
from mra_cli.pipeline.nightly.run_records import Entry
from mra_cli.pipeline.nightly.skill import forecast_skill
from mra_cli.pipeline.nightly.state import Outcome, read_state
from mra_cli.pipeline.stored.fitted_model import FittedModel
from mra_cli.pipeline.stored.model_file import ModelFile
from mra_cli.pipeline.stored.records import write_record

log = logging.getLogger(__name__)


class Days:
    """A day's output is in place before the state says so, so a killed run can only repeat work."""

    def __init__(self, config: Config, folder: Path) -> None:
        self.config = config
        self.folder = folder
        self.state = read_state(folder)
        self.settings = digests.of_output_settings(config)
        self.entries: list[Entry] = []

    def attempt(self, day: date, is_asked: bool, force: bool) -> MraError | None:
        """Fill a day unless it is finished. A changed configuration redoes only the asked days."""
        began = time.perf_counter()
        files = DayFiles(self.config, day)
        outcome = Outcome(inputs=files.fingerprint(), settings=self.settings, output=None)
        known = self.state.days.get(day)
        if known and known.inputs == outcome.inputs and not force:
            if not is_asked:
                return None
            output = self._output_of(day)
            if output and output.exists() and known.settings == self.settings:
                self._skip(day, output)
                return None
        entry: Entry = {"date": str(day), "status": "stopped"}
        self.entries.append(entry)
        try:
            self._fill(day, files, outcome, entry)
        except MraError as error:
            entry |= {"status": "failed", "error": str(error), "exit_code": error.exit_code}
            if isinstance(error, InputError | TooLittleDataError):
                with suppress(MraError):
                    self._commit(day, outcome)
            return error
        finally:
            entry["damaged"] = list(files.damaged)
            entry.setdefault("seconds", {})["total"] = time.perf_counter() - began
        return None

    def _output_of(self, day: date) -> Path | None:
        known = self.state.days.get(day)
        return (self.folder / known.output).resolve() if known and known.output else None

    def _skip(self, day: date, output: Path) -> None:
        log.info("%s is finished already.", day)
        for path in (output, self.config.output.model):
            remove_abandoned(path.parent)
        self.entries.append({"date": str(day), "status": "skipped", "output": str(output)})

    def _fill(self, day: date, files: DayFiles, outcome: Outcome, entry: Entry) -> None:
        inputs = files.readable()
        decisions: list[Decision] = []

        def fit_of(engine: Engine, scene: Scene) -> FittedModel:
            decisions.append(self._decide(day, scene, engine, entry))
            fit = decisions[-1].fit
            entry["warnings"] = [*fit.warnings, *_shortcomings(files, scene)]
            return fit.model_copy(update={"warnings": entry["warnings"]})

        with start_engine(self.config, inputs.surface) as engine:
            result = write_grids(inputs, engine, partial(fit_of, engine))
        (decision,), (output,), (step,) = decisions, result["outputs"], result["steps"]
        model_path = paths.on_date(self.config.output.model, inputs.steps()[0].moment)
        write_record(model_path, ModelFile(variable=inputs.quantity.name, steps=[decision.fit]))
        relative = Path(os.path.relpath(Path(output).resolve(), self.folder.resolve()))
        self._commit(
            day, outcome.model_copy(update={"output": relative}), good_fit=decision.good_fit
        )
        entry.update(
            status="written", output=output, cells=step["cells"], warnings=step["warnings"]
        )

    def _decide(self, day: date, scene: Scene, engine: Engine, entry: Entry) -> Decision:
        """Choose the day's parameters, and record them with what went in."""
        began = time.perf_counter()
        settings = digests.of_model_settings(self.config)
        decision = decide(scene, day, self.state.good_fit, settings, engine)
        decided = time.perf_counter()
        skill = forecast_skill(scene, decision.fit, engine, self._output_of(day - timedelta(1)))
        entry.update(
            files=[part.granule.label for part in scene.contributions if part.kept],
            n=int(np.count_nonzero(scene.is_today)),
            n_window=len(scene),
            dropped=dict(scene.dropped),
            fit=decision.reason,
            drift=decision.drift,
            family=decision.fit.family,
            parameters=decision.fit.parameters,
            forecast=skill,
            seconds={"fit": decided - began, "forecast": time.perf_counter() - decided},
        )
        return decision

    def _commit(self, day: date, outcome: Outcome, **changes: Any) -> None:
        state = self.state.model_copy(update={"days": self.state.days | {day: outcome}, **changes})
        write_record(self.folder / "state.json", state)
        self.state = state


def _shortcomings(files: DayFiles, scene: Scene) -> list[str]:
    notes = [f"{Path(label).name} was damaged, and left out." for label in files.damaged]
    if not scene.is_today.any():
        lack = "no clear pixel" if files.has_own() else "no file"
        notes.append(f"{files.day} has {lack}, and is filled from its neighbours.")
        log.warning("%s", notes[-1])
    return notes
