"""How a command runs and ends: signals, errors, exit codes and its result."""

import json
import logging
import signal
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import FrameType
from typing import Any

import typer

from mra_cli.cli.console import printable, reporting
from mra_cli.errors import MraError


class StoppedError(BaseException):
    """A signal asked the process to end. No handler of ordinary errors may swallow it."""


class _Stopper(logging.Handler):
    """Raises at the signal, and again at each log record in case a library swallowed it."""

    signal_name: str | None = None

    def stop(self, number: int, frame: FrameType | None) -> None:
        signal.signal(number, signal.SIG_IGN)  # a second one must not cut the tidying short
        self.signal_name = signal.Signals(number).name
        raise StoppedError(self.signal_name)

    def emit(self, record: logging.LogRecord) -> None:
        if self.signal_name:
            raise StoppedError(self.signal_name)


@contextmanager
def running(quiet: bool, debug: bool) -> Iterator[None]:
    """Report progress, and turn any failure into a sentence and an exit code."""
    from mra_cli.atomic import watching  # its lock is slow to load, and `--help` needs none

    stopper = _Stopper()
    signal.signal(signal.SIGTERM, stopper.stop)
    with watching() as written:
        try:
            with reporting(quiet, stopper):
                yield
        except (Exception, StoppedError, KeyboardInterrupt) as error:
            if debug or "--debug" in sys.argv:
                traceback.print_exc()
            message = _explain(error) + _changes(written, error)
            print(f"Error: {printable(message)}", file=sys.stderr)
            raise typer.Exit(error.exit_code if isinstance(error, MraError) else 1) from None


def _changes(written: list[Path], error: BaseException) -> str:
    """Say which outputs a failed run had already put in place."""
    outputs = [*dict.fromkeys(written)]
    if not outputs:
        return "" if isinstance(error, Exception) else " Earlier outputs are as they were."
    named = outputs[0] if len(outputs) == 1 else f"{len(outputs):,} files, up to {written[-1]},"
    return f" This run had already written {named} and left all other outputs as they were."


def _explain(error: BaseException) -> str:
    if isinstance(error, MraError):
        return str(error)
    if isinstance(error, StoppedError | KeyboardInterrupt):
        return f"Stopped by {str(error) or 'an interrupt'}."
    if isinstance(error, MemoryError):
        return "Ran out of memory. Set compute.memory to what is free, or crop with input.region."
    if isinstance(error, OSError):
        return f"{error}. Check the free space and the permissions."
    return (
        f"An unexpected fault, {type(error).__name__}: {error}. Run again with --debug, and "
        "report it."
    )


def show(
    result: dict[str, Any], as_json: bool, as_text: Callable[[dict[str, Any]], None] | None = None
) -> None:
    """Print a result on standard output."""
    if as_json:
        print(json.dumps(result, indent=2, allow_nan=False))
    elif as_text:
        as_text(result)
