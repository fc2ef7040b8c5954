"""One day after another: whether it is due, and what the state then remembers."""

import logging
import os
import time
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path
from typing import Any

from mra_cli.app import digests, paths
from mra_cli.app.ingest import own_units
from mra_cli.app.ingest.alarms import REPORTED, Alarm
from mra_cli.app.ingest.inputs import Inputs
from mra_cli.app.jobs.grids import target_of
from mra_cli.app.nightly import review
from mra_cli.app.nightly.day_files import DayFiles
from mra_cli.app.nightly.ledger import Ledger
from mra_cli.app.nightly.memory import Memory
from mra_cli.app.nightly.night import Night, changed_grid, fixed_grid
from mra_cli.app.nightly.past_years import forget_day
from mra_cli.app.nightly.remembered_day import HISTORY
from mra_cli.app.nightly.run_records import Entry, failure
from mra_cli.app.nightly.state import FORMAT_VERSION, Outcome, State, Withdrawal, read_state
from mra_cli.app.nightly.withdrawals import withdrawal_of
from mra_cli.app.stored.records import write_record
from mra_cli.atomic import remove_abandoned
from mra_cli.config.schema import Config
from mra_cli.data.times import day_number
from mra_cli.errors import ConfigError, HeldError, InputError, MraError, TooLittleDataError
from mra_cli.readers.containers import open_archive

log = logging.getLogger(__name__)


class Days:
    """A day's output is in place before the state says so, so a killed run can only repeat work."""

    def __init__(
        self, config: Config, folder: Path, command: str, entries: list[Entry], samples: int
    ) -> None:
        self.config, self.samples = config, samples
        self.folder, self.command = folder, command  # which starts this job, for messages
        self.state = read_state(folder)
        self.settings = digests.of_output_settings(config, samples)
        self.model_settings = digests.of_model_settings(config)
        self.ledger = Ledger(folder)
        self.memory = Memory(folder / HISTORY, config, self.ledger, self.state.withdrawn)
        self.entries = entries
        self.alarms: list[Alarm] = []  # that are news in this run

    def look_back(self, day: date) -> None:
        """Take in whatever files came or changed, for a night and the days that it catches up."""
        if inputs := DayFiles(self.config, day, self.ledger).inputs:
            self._read_as_stored(inputs)
        earliest = day - timedelta(self.config.nightly.catch_up_days)
        first = min((then for then in self.state.days if then >= earliest), default=day)
        self.memory.catch_up(min(first, day), through=day)
        self._review(day)

    def withdraw(self, day: date) -> None:
        """Take a day's input out of the history, for as long as its pixels stay the same."""
        marks = DayFiles(self.config, day, self.ledger).own_marks()
        withdrawal = withdrawal_of(self.memory.headers.get(day_number(day)), marks)
        if not (withdrawal.marks or day in self.state.days):
            raise ConfigError(f"This job knows no input of {day} to withdraw. Check the date.")
        self._set_withdrawn(day, self.state.withdrawn | {day: withdrawal})
        log.info("The input of %s is withdrawn.", day)

    def restore(self, day: date) -> None:
        """Undo a withdrawal."""
        if day not in self.state.withdrawn:
            raise ConfigError(
                f"{day} is not withdrawn. `{self.command} --status` lists those that are."
            )
        self._set_withdrawn(day, {n: one for n, one in self.state.withdrawn.items() if n != day})

    def _set_withdrawn(self, day: date, withdrawn: dict[date, Withdrawal]) -> None:
        self.memory.withdrawn = withdrawn
        forget_day(self.memory, day)
        state = review.outdated(self.state, day, self.config, self.memory.span, has_misled=True)
        self._save(state, withdrawn=withdrawn)

    def name_stale(self) -> None:
        """Warn, once, of the maps that are out of date and were not made again."""
        if days := [day for day, outcome in self.state.days.items() if outcome.stale == "new"]:
            message = (
                f"The maps of {review.as_spans(days)} are stale: an input that they used has since "
                f"changed. Make them again with `{self.command} --from {min(days)} "
                f"--to {max(days)}`."
            )
            self._tell(
                [Alarm(str(min(days)), "output.grid", "stale", REPORTED, message, len(days))]
            )
            named = {
                day: self.state.days[day].model_copy(update={"stale": "named"}) for day in days
            }
            self._save(self.state, days=self.state.days | named)

    def attempt(self, day: date, is_asked: bool, force: bool) -> MraError | None:
        """Fill a day unless it is finished. A changed configuration redoes only the asked days."""
        began = time.perf_counter()
        files = DayFiles(self.config, day, self.ledger)
        if files.inputs and self._read_as_stored(files.inputs):
            files = DayFiles(self.config, day, self.ledger)
        outcome, known = files.outcome(self.settings), self.state.days.get(day)
        if known and self._is_cut_short(day, known):
            log.warning("The output of %s is damaged, and is made again.", day)
        elif known and not (force or known.stale or self._has_news(day, known, outcome, files)):
            if not is_asked:
                return None
            output = self._output_of(day)
            if output and output.exists() and known.settings == self.settings:
                self._skip(day, output)
                return None
        elif not (known or force) and (output := self._made_long_ago(day, files)):
            self._skip(day, output)
            return None
        entry: Entry = {"date": str(day), "status": "stopped"}
        self.entries.append(entry)
        try:
            self._fill(day, files, outcome, entry, is_asked)
        except MraError as error:
            entry |= failure(error)
            entry.setdefault("newest_pixel_age", self.memory.newest_pixel_age(day))
            is_held = isinstance(error, HeldError)
            is_refused = isinstance(error, InputError | TooLittleDataError)
            if is_held or (is_refused and not (known and known.stale)):
                with suppress(MraError):
                    self._commit(day, outcome.model_copy(update={"is_held": is_held}))
            return error
        finally:
            entry["damaged"] = list(files.damaged)
            entry.setdefault("seconds", {})["total"] = time.perf_counter() - began
        return None

    def _read_as_stored(self, inputs: Inputs) -> bool:
        """Go on in the units and on the scale of the stored model. Say if that changes anything."""
        last, changes = self.state.good_fit, {}
        if own_units.needs_plane(inputs.granules, self.config):
            changes = {"coordinates": "grid"}
        elif last and last.settings == self.model_settings:
            changes = last.fit.reading_for(inputs)
        self.config = self.memory.config = self.config.with_input(**changes)
        return bool(changes)

    def _has_news(self, day: date, known: Outcome, now: Outcome, files: DayFiles) -> bool:
        """Say whether a file came or changed since a day was tried. One that went is no news."""
        output = self._output_of(day)
        if known.marks is None:  # format 1 kept only one digest of them all
            is_changed = known.inputs != now.inputs
            return is_changed and not (
                output and output.exists() and not files.are_newer_than(output)
            )
        if output is None:
            return known.marks != now.marks
        # Without its own files, a day would be done worse than it was.
        return not {*known.marks}.issuperset(now.marks or ()) and now.had_own >= known.had_own

    def _is_cut_short(self, day: date, known: Outcome) -> bool:
        """One that its user has edited or compressed is left alone."""
        output = self._output_of(day)
        if not (output and output.exists()) or output.stat().st_size == known.size:
            return False
        try:
            with open_archive(output) as archive:
                last = archive.variables[-1]
                last.read(tuple(size - 1 for size in last.shape))
        except InputError:
            return True
        return False

    def _output_of(self, day: date) -> Path | None:
        known = self.state.days.get(day)
        return (self.folder / known.output).resolve() if known and known.output else None

    def _made_long_ago(self, day: date, files: DayFiles) -> Path | None:
        """Return the output of a day that the state has forgotten, if no input is newer."""
        first, last = self.state.forgotten.get(self.settings, (date.max, date.min))
        if not (files.inputs and first <= day <= last):
            return None
        output = paths.on_date(target_of(files.inputs), files.inputs.steps[0].moment)
        return output if output.exists() and not files.are_newer_than(output) else None

    def _skip(self, day: date, output: Path) -> None:
        log.info("%s is finished already.", day)
        for path in (output, self.config.output.model):
            remove_abandoned(path.parent)
        self.entries.append({"date": str(day), "status": "skipped", "output": str(output)})

    def _fill(
        self, day: date, files: DayFiles, outcome: Outcome, entry: Entry, is_asked: bool
    ) -> None:
        known, memory = self.state.days.get(day), self.memory
        remembered = None
        if (
            known
            and known.stale
            and (memory.lacks_files(day, files.own_marks()) or not files.inputs)
        ):
            remembered = memory.inputs_of(day)
        inputs = remembered or self._readable(day, files)
        grid = None if remembered else fixed_grid(inputs)
        with Night.of(day, inputs, memory, [] if remembered else files.own_marks()) as night:
            self._review(day)
            self._tell(changed_grid(day, self.state.grid, grid))
            # The night's own map also says what was found amiss with the job as a whole.
            reported = [alarm for alarm in self.alarms if alarm.action == REPORTED and is_asked]
            night.inform(self.state.good_fit, self.model_settings, reported, entry)
            self._tell(night.scene.alarms if is_asked else ())
            notes = [f"{Path(label).name} was damaged, and left out." for label in files.damaged]
            output, good_fit = night.write(notes, self._output_of(day - timedelta(1)), self.samples)
        if remembered and known:
            outcome = known.model_copy(update={"stale": None, "is_held": False})
        relative = Path(os.path.relpath(output.resolve(), self.folder.resolve()))
        changes = {"output": relative, "size": output.stat().st_size, "settings": self.settings}
        self._commit(
            day, outcome.model_copy(update=changes), good_fit=good_fit, grid=grid or self.state.grid
        )
        memory.forget_before(day, self.state.newest(day))
        entry["status"] = "written"

    def _readable(self, day: date, files: DayFiles) -> Inputs:
        try:
            inputs = files.readable()
        except InputError:
            with suppress(MraError):  # so that the record can say how long the feed has been dead
                self.memory.catch_up(day)
            raise
        inputs.quantity = self.memory.quantity_for(inputs, day)
        return inputs

    def _review(self, day: date) -> None:
        if self.memory.span:
            state, alarms = review.review(self.state, self.memory, day, self.command)
            self._tell(alarms)
            if state != self.state and (self.state.days or self.memory.headers):
                self._save(state)

    def _tell(self, alarms: Iterable[Alarm]) -> None:
        for alarm in alarms:
            if alarm not in self.alarms:
                self.alarms.append(alarm)
                alarm.announce()

    def _commit(self, day: date, outcome: Outcome, **changes: Any) -> None:
        keeping = self.config.nightly.keep_records + self.memory.depth
        self._save(self.state.with_day(day, outcome, keeping), **changes)

    def _save(self, state: State, **changes: Any) -> None:
        state = state.model_copy(update=changes | {"format_version": FORMAT_VERSION})
        write_record(self.folder / "state.json", state, is_output=False)
        self.state = state
        self.ledger.save()
