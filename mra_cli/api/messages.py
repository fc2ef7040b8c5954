"""What a command prints, for Python: warnings as warnings, and progress as a bar."""

import logging
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from tqdm import tqdm

from mra_cli.errors import MraWarning
from mra_cli.progress import kind_of, watcher

_heard = ContextVar[dict[str, str] | None]("heard", default=None)  # by this thread's own call
_CALLER = 4  # frames up from here: the context manager's two, and the public function's


class _Listener(logging.Handler):
    """Keeps one of the warnings that differ only in their numbers, unless they are alarms."""

    def emit(self, record: logging.LogRecord) -> None:
        text, heard = record.getMessage(), _heard.get()
        kind = kind_of(record)
        if heard is not None:
            heard.setdefault(kind, text)


logging.getLogger("mra_cli").addHandler(_Listener(logging.WARNING))


@contextmanager
def reporting(progress: bool | None) -> Iterator[None]:
    """By default a bar is shown on a terminal or in a notebook, once a call has taken a second."""
    is_watched = sys.stderr is not None and (sys.stderr.isatty() or "ipykernel" in sys.modules)
    bar = tqdm(
        total=1.0,
        disable=not (is_watched if progress is None else progress),
        delay=0 if progress else 1,
        leave=False,
        miniters=0,
        bar_format="{desc:<50.50} {percentage:3.0f}% |{bar:20}| {elapsed}",
    )

    def show(description: str | None, share: float | None) -> None:
        if description:
            bar.set_description_str(description, refresh=bool(progress))
        if description or share is not None:
            bar.update((share or 0.0) - bar.n)

    heard: dict[str, str] = {}
    tokens = _heard.set(heard), watcher.set(None if bar.disable else show)
    try:
        yield
    finally:
        _heard.reset(tokens[0])
        watcher.reset(tokens[1])
        bar.close()
        for text in heard.values():
            warnings.warn(text, MraWarning, stacklevel=_CALLER)
