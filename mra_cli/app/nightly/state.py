"""What one night leaves for the next, and the lock that keeps runs apart."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Literal

from filelock import FileLock, Timeout
from pydantic import Field

from mra_cli.app.stored.fitted_model import FittedModel
from mra_cli.app.stored.records import Record, read_record
from mra_cli.atomic import can_lock, cannot_write, remove_abandoned
from mra_cli.config.schema import Config
from mra_cli.errors import ConfigError, LockedError

FORMAT_VERSION = 3  # earlier ones lack only fields that have defaults, or that a fit migrates


class GoodFit(Record):
    """The last fit that converged."""

    day: date
    settings: str  # a digest of the configuration's keys that shape the model
    misfit: float  # the mean squared standardised residual on its own day
    fit: FittedModel
    history_days: int | None = None  # that its own day had; None if history was not in play
    is_misled: bool = False  # whether it learnt from an input that has since been taken back


class Outcome(Record):
    """A day that was tried. It has no output if its inputs would not do."""

    inputs: str
    settings: str
    output: Path | None  # from the state's folder, so that a job can be moved whole
    marks: list[str] | None = None  # of each file in `inputs`, so that one may go unnoticed
    had_own: bool = False  # whether any was of the day itself
    size: int | None = None  # of the output, in bytes
    is_held: bool = False
    stale: Literal["new", "named"] | None = None  # whether an input that it used has changed


class Known(Record):
    """A remembered day, as the maps that it entered knew it."""

    content: str = ""  # a digest of its pixels, and empty if it has none
    failures: list[str] = Field(default_factory=list)  # of the checks
    told: list[str] = Field(default_factory=list)  # the alarms that it has raised
    has_vanished: bool = False


class Withdrawal(Record):
    """A day's passes that are taken back, by their files or, if those are rewritten, by content."""

    marks: list[str]
    contents: list[str]


class State(Record):
    """The content of state.json."""

    format_version: int = FORMAT_VERSION
    good_fit: GoodFit | None = None
    days: dict[date, Outcome] = Field(default_factory=dict)
    # The first and the last of the days that have left `days`, by their settings.
    forgotten: dict[str, tuple[date, date]] = Field(default_factory=dict)
    known: dict[date, Known] | None = None
    reading: str | None = None  # a digest of the keys with which those were read
    withdrawn: dict[date, Withdrawal] = Field(default_factory=dict)
    grid: str | None = None  # of the last map, in words

    @property
    def stale(self) -> list[date]:
        return sorted(day for day, outcome in self.days.items() if outcome.stale)

    def newest(self, default: date) -> date:
        """Return the last day that had a map to make. A mistyped date leaves one that had none."""
        days = (day for day, outcome in self.days.items() if outcome.output or outcome.is_held)
        return max(days, default=default)

    def with_day(self, day: date, outcome: Outcome, keeping: int) -> "State":
        """Add a day, and forget the finished ones beyond so many, so that the file stays small."""
        days, forgotten = self.days | {day: outcome}, dict(self.forgotten)
        for old in sorted(days)[:-keeping]:
            if old != day and not days[old].stale:
                first, last = forgotten.get(settings := days.pop(old).settings, (old, old))
                forgotten[settings] = min(first, old), max(last, old)
        return self.model_copy(update={"days": days, "forgotten": forgotten})


def state_folder(config: Config, config_path: Path) -> Path:
    """Return the folder of a job's lock, state and records."""
    return config.nightly.state or config_path.absolute().parent / ".mra" / config_path.stem


def read_state(folder: Path) -> State:
    """Return the state, which on the first night is empty."""
    path = folder / "state.json"
    return (
        read_record(path, State, FORMAT_VERSION, "Delete it to start afresh.")
        if path.exists()
        else State()
    )


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold the operating system's lock on a file, which it releases however the process ends."""
    lock = FileLock(folder / "lock", timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if not can_lock(folder):
            raise ConfigError(
                f"The file system of {folder} has no locks, which keep two runs apart. Set "
                "nightly.state to a folder on a local disk."
            )
        lock.acquire()
    except Timeout as error:
        raise LockedError(
            f"Another run holds {folder / 'lock'}. Wait for it; the lock ends with its process."
        ) from error
    except OSError as error:
        raise cannot_write(folder / "lock", str(error.strerror)) from error
    try:
        for directory in (folder, folder / "runs"):
            remove_abandoned(directory)
        yield
    finally:
        lock.release()
