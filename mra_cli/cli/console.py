"""Messages and progress on standard error: live on a terminal, and plain lines elsewhere."""

import logging
import re
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from mra_cli.progress import kind_of

_SECONDS_BETWEEN_LINES = 30  # shows life in a log without filling it


def printable(text: object) -> str:
    """Keep a file's own text from steering the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", str(text))


def _line(record: logging.LogRecord) -> str:
    return ("Warning: " if record.levelno >= logging.WARNING else "") + printable(
        record.getMessage()
    )


class _Sieve(logging.Filter):
    """Gives each warning once, and shows the steps of a series as one piece of work.

    Within a series, warnings that differ only in their numbers and dates are one.
    """

    def __init__(self) -> None:
        super().__init__()
        self.given: set[str] = set()
        self.is_in_series, self.withheld = False, 0

    def filter(self, record: logging.LogRecord) -> bool:
        if part := getattr(record, "series", None):
            self.is_in_series = part != "end"
            return part != "end" or self._sum_up(record)
        if record.levelno < logging.WARNING:
            return not self.is_in_series
        text = record.getMessage()
        kind = kind_of(record)
        is_new = text not in self.given and not (self.is_in_series and kind in self.given)
        self.withheld += not is_new and text not in self.given
        self.given |= {text, kind}
        return is_new

    def _sum_up(self, record: logging.LogRecord) -> bool:
        count, self.withheld = self.withheld, 0
        record.levelno = logging.INFO
        record.msg = f"Other steps gave {count:,} more warnings like those above."
        return count > 0


class _Lines(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.last = time.monotonic()

    def emit(self, record: logging.LogRecord) -> None:
        line = _line(record)
        if record.levelno < logging.INFO:
            if time.monotonic() - self.last < _SECONDS_BETWEEN_LINES:
                return
            share = getattr(record, "share", None)
            line = f"  {line}" if share is None else f"  {share:.0%}"
        self.last = time.monotonic()
        print(line, file=sys.stderr, flush=True)


class _Live(logging.Handler):
    def __init__(self) -> None:
        from rich import console, progress

        super().__init__()
        columns = (
            progress.SpinnerColumn(),
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TextColumn("{task.fields[detail]}", markup=False),
            progress.TimeElapsedColumn(),
        )
        self.bar = progress.Progress(
            *columns, console=console.Console(stderr=True), transient=True, redirect_stdout=False
        )
        self.task = self.bar.add_task("Starting", total=None, detail="")
        self.bar.start()

    def emit(self, record: logging.LogRecord) -> None:
        if hasattr(record, "stage"):
            self.bar.remove_task(self.task)
            self.task = self.bar.add_task(_line(record), total=None, detail="")
        elif record.levelno < logging.INFO:
            share = getattr(record, "share", None)
            self.bar.update(self.task, total=share and 1.0, completed=share, detail=_line(record))
        else:
            style = "yellow" if record.levelno >= logging.WARNING else None
            self.bar.console.print(
                _line(record), style=style, markup=False, highlight=False, emoji=False
            )

    def close(self) -> None:
        self.bar.stop()
        super().close()


@contextmanager
def reporting(quiet: bool, listener: logging.Handler) -> Iterator[None]:
    """Show the package's log records while a command runs.

    A quiet run still shows its alarms, since cron's mail may be all that its operator reads.
    """
    logger = logging.getLogger("mra_cli")
    handler = _Live() if sys.stderr.isatty() and not quiet else _Lines()
    if quiet:
        handler.addFilter(lambda record: hasattr(record, "is_alarm"))
    handler.addFilter(_Sieve())
    logger.setLevel(logging.DEBUG)
    logger.addHandler(listener)
    logger.addHandler(handler)
    logger.propagate = False
    try:
        yield
    finally:
        logger.removeHandler(listener)
        logger.removeHandler(handler)
        handler.close()
