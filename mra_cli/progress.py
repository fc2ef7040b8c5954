"""Progress travels as log records, so that the code which works need not know who watches."""

import logging
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from itertools import count

log = logging.getLogger("mra_cli")
# Is told of each stage and each share done, whatever the logger's level.
watcher = ContextVar[Callable[[str | None, float | None], None] | None]("watcher", default=None)
_is_muted = ContextVar("is_muted", default=False)


def stage(description: str) -> None:
    """Announce the next piece of work."""
    if not _is_muted.get():
        log.info("%s", description, extra={"stage": True})
        _tell(description, None)


def report(share: float | None = None, detail: str = "") -> None:
    """Say how far the current piece of work has come, if that is known."""
    if not _is_muted.get():
        log.debug("%s", detail, extra={"share": share})
        _tell(None, share)


def _tell(description: str | None, share: float | None) -> None:
    if tell := watcher.get():
        tell(description, share)


@contextmanager
def muted() -> Iterator[None]:
    """Keep this thread's progress to itself, since it does only a part of the work."""
    token = _is_muted.set(True)
    try:
        yield
    finally:
        _is_muted.reset(token)


@contextmanager
def series_of(total: int, verb: str, noun: str = "steps") -> Iterator[Callable[[str], None]]:
    """Make many steps one piece of work. Call what it yields with each step's name as it ends.

    Whoever watches should then pass over the steps' own stages, and repeats of their warnings.
    """
    if total == 1:
        yield lambda label: None
        return
    done = count(1)
    log.info("%s %s %s", verb, f"{total:,}", noun, extra={"stage": True, "series": "start"})
    _tell(f"{verb} {total:,} {noun}", 0.0)
    tell, token = watcher.get(), watcher.set(None)

    def advance(label: str) -> None:
        share = next(done) / total
        log.debug("%s", label, extra={"share": share, "series": "step"})
        if tell:
            tell(None, share)

    try:
        yield advance
    finally:
        with suppress(ValueError):  # a generator may be closed from another thread
            watcher.reset(token)
        log.debug("", extra={"series": "end"})


def kind_of(record: logging.LogRecord) -> str:
    """Return what warnings share that differ only in their numbers, unless each one matters."""
    text = record.getMessage()
    return text if hasattr(record, "is_distinct") else re.sub(r"-?\d[\d.,e+-]*", "#", text)
