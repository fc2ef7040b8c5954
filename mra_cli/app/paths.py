"""File names: date patterns, globs, and files given twice."""

import filecmp
import glob
import logging
import re
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path, PurePath

from mra_cli import remote
from mra_cli.atomic import is_zarr_store
from mra_cli.config.schema import Config
from mra_cli.data.named_dates import date_in
from mra_cli.data.times import DAY, to_datetime
from mra_cli.errors import ConfigError, InputError

log = logging.getLogger(__name__)

_DATE = re.compile(r"\{date(?::([^{}]*))?\}")
_MOST_LISTED = 5


def has_date(pattern: Path) -> bool:
    """Say whether a path holds `{date:...}`."""
    return bool(_DATE.search(str(pattern)))


def on_date(pattern: Path, day: datetime | None) -> Path:
    """Write a day into a path."""
    if not has_date(pattern):
        return pattern
    if day is None:
        raise needs_day(pattern)
    return Path(_DATE.sub(lambda found: day.strftime(found[1] or "%Y-%m-%d"), str(pattern)))


def day_in_name(label: str) -> int | None:
    """Return the day that a file's name gives."""
    named = date_in(PurePath(label).name)
    return named.day if named else None


def listed(labels: Iterable[object]) -> str:
    """Name some files in a message."""
    names = list(dict.fromkeys(PurePath(str(label)).name for label in labels))
    rest = len(names) - _MOST_LISTED
    return ", ".join(names[:_MOST_LISTED]) + (f" and {rest:,} more" if rest > 0 else "")


def needs_day(pattern: Path) -> ConfigError:
    """Return the error for a date pattern with no day to write into it."""
    return ConfigError(
        f"{pattern} holds a date pattern, but no day is known. Give one with --date, or a range if "
        "the command takes --from and --to."
    )


def matching(pattern: Path, outputs: Iterable[Path] = ()) -> list[Path]:
    """Return the files that a path or a glob names. A glob passes over this job's own outputs."""
    if remote.address_of(pattern) or pattern.exists() or not glob.has_magic(str(pattern)):
        return [pattern]
    # A folder that exists is meant as it is spelled, brackets and all.
    root = next(parent for parent in pattern.absolute().parents if parent.is_dir())
    relative = str(pattern.absolute().relative_to(root))
    found = (root / name for name in glob.glob(relative, root_dir=root, recursive=True))  # noqa: PTH207
    output_patterns = [
        re.compile(".+".join(map(re.escape, _DATE.split(str(path.resolve()))[::2])))
        for path in outputs
    ]
    return sorted(
        p
        for p in found
        if (p.is_file() or is_zarr_store(p))
        and not any(o.fullmatch(str(p.resolve())) for o in output_patterns)
    )


def flag_file(pattern: Path, day: int | None, time: float | None) -> Path:
    """Return the one file of flags for a step. The day in its own name outranks its time."""
    time = time if day is None else day * DAY
    wanted = on_date(pattern, None if time is None else to_datetime(time))
    found = [path for path in matching(wanted) if path.exists()]
    if len(found) != 1:
        raise InputError(
            f"{len(found) or 'No'} files match {wanted}, and one must hold the flags. Check "
            "input.flag.file, and that their download ran."
        )
    return found[0]


def without_repeats(paths: list[Path]) -> list[Path]:
    """Keep the first of files that hold the same bytes."""
    by_fingerprint: dict[tuple[int, bytes], list[Path]] = {}
    kept = []
    for path in paths:
        alike = by_fingerprint.setdefault(_fingerprint(path), [])
        twins = (other for other in alike if path.is_file() and filecmp.cmp(other, path, False))
        if twin := next(twins, None):
            log.warning("%s repeats %s, and is used once.", path, twin)
        else:
            alike.append(path)
            kept.append(path)
    return kept


def _fingerprint(path: Path) -> tuple[int, bytes]:
    try:
        size = path.stat().st_size
        with path.open("rb") as file:
            file.seek(size // 2)
            return size, file.read(4096)
    except OSError:  # reading it will say why
        return -1, bytes(path)


def auxiliary_files(config: Config) -> list[Path]:
    """Return the files of the mask, the flags, the knots and the climatology, if there are any."""
    options = config.input
    sections = options.mask, options.flag, config.approximation.knots, config.time.climatology
    return [section.file for section in sections if section and not isinstance(section, str)]


def refuse_overwriting(target: Path, config: Config, inputs: Iterable[object]) -> None:
    """Stop a job that would write over something that it reads."""
    named = (entry.file for entries in (config.covariates, config.input.files) for entry in entries)
    for source in (*inputs, *auxiliary_files(config), *named, config.output.like):
        if isinstance(source, Path):
            refuse_same_file(target, source)


def is_same_file(one: Path, other: Path) -> bool:
    """Say whether two names are of one file that exists, or are one address."""
    if remote.address_of(one) or remote.address_of(other):
        return one == other
    return one.exists() and other.exists() and one.samefile(other)


def refuse_same_file(target: Path, source: Path) -> None:
    """Stop if an output is this input, under any name."""
    if is_same_file(target, source):
        raise ConfigError(f"{target} is also an input, and would be lost. Name another output.")
