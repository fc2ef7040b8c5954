"""`mra nightly`: the days that are due, under the lock, and the record of the run."""

import logging
import shlex
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from mra_cli.app import paths
from mra_cli.app.jobs.grids import names_itself
from mra_cli.app.jobs.shared import Summary
from mra_cli.app.nightly import run_records
from mra_cli.app.nightly.days import Days
from mra_cli.app.nightly.state import locked, state_folder
from mra_cli.config.schema import Config
from mra_cli.errors import ConfigError, MraError

log = logging.getLogger(__name__)

_MOST_DAYS = 40_000  # over a century, so more is a mistyped year


class Request(NamedTuple):
    """What the command line asks. Without `first` it is the last day, after any that are due."""

    first: date | None = None
    last: date | None = None
    force: bool = False
    samples: int = 0
    withdraw: Sequence[date] = ()
    restore: Sequence[date] = ()
    settings: Sequence[str] = ()

    def command(self, config_path: Path) -> str:
        """Return the command that makes a day as this one does, for a message."""
        samples = ["--samples", str(self.samples)] if self.samples else []
        settings = [word for setting in self.settings for word in ("--set", setting)]
        return shlex.join(["mra", "nightly", str(config_path), *samples, *settings])


def nightly(config: Config, config_path: Path, request: Request) -> tuple[Summary, MraError | None]:
    """Return the run's record, and the first failure among the days that were asked for."""
    began = datetime.now(UTC)
    last = request.last or began.date() - timedelta(1)
    asked = _between(request.first or last, last)
    if len(asked) > 1 and not _is_dated(config):
        raise ConfigError(
            "A range of days needs a date in output.grid, such as 'out/{date:%Y%m%d}.nc'."
        )
    folder = state_folder(config, config_path)
    failures: list[MraError] = []
    with locked(folder):
        entries: list[run_records.Entry] = []
        days, is_finished = None, False
        try:
            days = Days(config, folder, request.command(config_path), entries, request.samples)
            _work(days, request, asked, failures)
            is_finished = True
        except MraError as error:
            if days is None:  # a state that cannot be read fails the night
                entries.append({"date": str(last)} | run_records.failure(error))
            failures.insert(0, error)
            raise
        finally:
            code = failures[0].exit_code if failures else 0 if is_finished else 1
            alarms, stale = (days.alarms, days.state.stale) if days else ([], [])
            record = run_records.run_record(began, code, entries, alarms, stale)
            # A disk too full for the record must not hide why the run failed.
            with suppress(MraError) if code else nullcontext():
                run_records.save(folder, began, record)
            run_records.prune(folder, config.nightly.keep_records)
    return record, failures[0] if failures else None


def _is_dated(config: Config) -> bool:
    return paths.has_date(config.output.grid) or names_itself(config)


def _work(days: Days, request: Request, asked: list[date], failures: list[MraError]) -> None:
    is_dated, newest = _is_dated(days.config), days.state.newest(asked[-1])
    for day in dict.fromkeys(request.withdraw):
        days.withdraw(day)
    for day in dict.fromkeys(request.restore):
        days.restore(day)
    if (request.withdraw or request.restore) and not (request.first or request.last):
        asked = []
        failures += _make_again(days, newest)
    elif request.first is None and is_dated:
        if asked[0] >= newest:
            with suppress(MraError):  # which the night itself will meet, and tell
                days.look_back(asked[0])
        _catch_up(days, asked[0])
    for day in asked:
        if error := days.attempt(day, is_asked=True, force=request.force):
            failures.append(error)
            if len(asked) > 1:
                log.warning("Could not fill %s. %s", day, error)
        if is_dated and (day >= newest or day == asked[-1]):
            _make_again(days, max(day, newest))
    if is_dated:
        days.name_stale()


def _catch_up(days: Days, last: date) -> None:
    """Revisit the recent days since the job began, which may be missed or have late files."""
    earliest = last - timedelta(days.config.nightly.catch_up_days)
    first = max(min([*days.state.days, last]), earliest)
    for day in _between(first, last)[:-1]:
        if error := days.attempt(day, is_asked=False, force=False):
            log.warning("Could not catch up %s. %s", day, error)


def _make_again(days: Days, newest: date) -> list[MraError]:
    """Make the stale maps within the catch-up span, unless this run has failed to already."""
    earliest = newest - timedelta(days.config.nightly.catch_up_days * _is_dated(days.config))
    failed, errors = {entry["date"] for entry in days.entries if entry["status"] == "failed"}, []
    for day in days.state.stale:
        is_due = day >= earliest and str(day) not in failed
        if is_due and (error := days.attempt(day, is_asked=False, force=False)):
            log.warning("Could not make %s again. %s", day, error)
            errors.append(error)
    return errors


def _between(first: date, last: date) -> list[date]:
    if not 0 <= (last - first).days < _MOST_DAYS:
        raise ConfigError(
            f"--from {first} must not be after --to {last}, nor over {_MOST_DAYS:,} days before it."
        )
    return [first + timedelta(number) for number in range((last - first).days + 1)]
