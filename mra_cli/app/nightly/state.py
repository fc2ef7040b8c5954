"""What one night leaves for the next, and the lock that keeps runs apart."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path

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


class Outcome(Record):
    """A day that was tried. It has no output if its inputs would not do."""

    inputs: str
    settings: str
    output: Path | None  # from the state's folder, so that a job can be moved whole
    marks: list[str] | None = None  # of each file in `inputs`, so that one may go unnoticed
    had_own: bool = False  # whether any was of the day itself
    size: int | None = None  # of the output, in bytes


class State(Record):
    """The content of state.json."""

    format_version: int = FORMAT_VERSION
    good_fit: GoodFit | None = None
    days: dict[date, Outcome] = Field(default_factory=dict)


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
