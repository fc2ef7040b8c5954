"""The finished parts of a long run, kept beside its output until that is whole, for `--resume`."""

import logging
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import timedelta
from pathlib import Path

import numpy as np
from filelock import FileLock, Timeout

from mra_cli._version import __version__
from mra_cli.app import digests, paths
from mra_cli.app.ingest.inputs import Inputs
from mra_cli.app.stored.array_files import read_arrays, read_header, save_arrays
from mra_cli.app.stored.records import AnyRecord, Record
from mra_cli.arrays import Floats
from mra_cli.atomic import can_lock
from mra_cli.errors import ChangedInputError, ConfigError, InputError, TooLittleDataError

log = logging.getLogger(__name__)

Arrays = dict[str, Floats]

_SPARE_PARTS = 10  # for which a disk must have room, beyond as much again as is kept


class Journal:
    """With no `folder` it keeps nothing. It gives back what it kept only if it `resumes`."""

    def __init__(self, folder: Path | None = None, resumes: bool = False) -> None:
        self.folder, self.resumes, self._size = folder, resumes, 0

    def record(self, key: str, kind: type[AnyRecord]) -> AnyRecord | None:
        """Return a part's record, unless the part is absent or was cut short."""
        if not (self.resumes and self.folder):
            return None
        with suppress(InputError):
            self.arrays(key)  # whose checksums tell
            return read_header(self.folder / f"{key}.npz", kind)
        return None

    def arrays(self, key: str) -> Arrays:
        """Return those of a part that has a record."""
        assert self.folder
        arrays = read_arrays(self.folder / f"{key}.npz")
        return {name: values for name, values in arrays.items() if name != "header"}

    def keep(self, key: str, record: Record, arrays: Arrays | None = None) -> None:
        """Keep a part, if there is room. The output itself comes first."""
        size = sum(np.asarray(values).nbytes for values in (arrays or {}).values())
        with suppress(OSError):
            if (
                self.folder
                and shutil.disk_usage(self.folder).free > self._size + _SPARE_PARTS * size
            ):
                with (self.folder / f"{key}.npz").open("wb") as file:
                    save_arrays(file, record, arrays or {})
                self._size += size

    def drop(self, key: str) -> None:
        """Forget a part that has reached its output."""
        with suppress(OSError):
            if self.folder:
                size = (path := self.folder / f"{key}.npz").stat().st_size
                path.unlink()
                self._size = max(self._size - size, 0)

    def made(self, key: str, make: Callable[[], Arrays]) -> Arrays:
        """Return some arrays as they were kept, or else make and keep them."""
        if self.record(key, Record):
            return self.arrays(key)
        self.keep(key, Record(), arrays := make())
        return arrays


@contextmanager
def journal_of(
    inputs: Inputs, target: Path, resume: bool, sources: Iterable[Path] = (), options: object = None
) -> Iterator[Journal]:
    """Yield a job's journal, which outlasts a failure that the same job may get past.

    Parameters
    ----------
    target : the output, or its pattern
    resume : whether to go on from what an earlier run left
    sources, options : the further files and the further choices on which the result depends
    """
    base = next(folder for folder in target.absolute().parents if not paths.has_date(folder))
    name = digests.digest([str(target.absolute().relative_to(base)), str(inputs.dates)])
    folder, content = base / ".mra" / "resume" / name, _digest(inputs, sources, options)
    absent = [parent for parent in (base, *base.parents) if not parent.exists()]
    with ExitStack() as stack:
        if len(inputs.steps) < 2 or not _claimed(folder, stack):
            yield Journal()
            return
        is_wanted = False
        try:
            yield Journal(folder, _is_resumed(folder, content, resume))
        except (ConfigError, InputError, ChangedInputError, TooLittleDataError):
            raise  # whose remedy makes it another job
        except BaseException:
            if is_wanted := any(folder.glob("*.npz")):
                log.warning("The finished work is kept. Run again with --resume to go on from it.")
            raise
        finally:
            if not is_wanted:
                shutil.rmtree(folder, ignore_errors=True)
                with suppress(OSError):
                    for parent in (folder.parent, folder.parent.parent, *absent):
                        parent.rmdir()


def _claimed(folder: Path, stack: ExitStack) -> bool:
    """A run whose twin is at work goes without. So does one whose output will fail anyway."""
    with suppress(OSError, Timeout):
        folder.mkdir(parents=True, exist_ok=True)
        if can_lock(folder):
            stack.enter_context(FileLock(folder / "lock", timeout=0))
        return True
    return False


def _is_resumed(folder: Path, content: str, resume: bool) -> bool:
    """Say what there is to resume, and clear away what was of other inputs or settings."""
    parts, mark = list(folder.glob("*.npz")), folder / f"{content}.job"
    if parts and mark.exists():
        if resume:
            log.info("Going on from where an earlier run stopped")
        else:
            log.warning(
                "An interrupted run of this job left work to resume, and this run starts again. "
                "To go on from there instead, stop it and add --resume."
            )
        return resume
    if resume and parts:
        log.warning(
            "The inputs or settings have changed since the run stopped, so it starts again."
        )
    elif resume:
        log.info("There is nothing to resume, so the run starts from its beginning.")
    with suppress(OSError):
        for path in (*parts, *folder.glob("*.job")):
            path.unlink()
        mark.touch()
    return False


def _digest(inputs: Inputs, sources: Iterable[Path], options: object) -> str:
    config = inputs.config
    covariates = {
        paths.on_date(entry.file, step.moment and step.moment - timedelta(entry.days_before))
        for entry in config.covariates
        for step in inputs.steps
    }
    stations = (Path(station.granule.label) for station in inputs.stations)
    flags = [path for granule in inputs.granules for path in granule.quality_files]
    files = [*inputs.sources, *stations, *flags, *paths.auxiliary_files(config), *covariates]
    marks = digests.of_files(
        one for one in (*files, *sources, config.output.like) if isinstance(one, Path)
    )
    return digests.digest([__version__, digests.of_output_settings(config), marks, options])
