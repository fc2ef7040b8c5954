"""Where the branches' panels wait between the upward pass and the downward one."""

import shutil
import tempfile
import threading
import weakref
from contextlib import suppress
from typing import IO

import numpy as np

from mra_cli.arrays import Floats
from mra_cli.errors import MraError

# More goes to a scratch file. The system keeps that in whatever memory is free, at nearly the same
# speed, but takes the memory back if another program needs it.
_MOST_HELD_BYTES = 6e8


def capacity(budget: float) -> float:
    """Return how much of a budget of memory a store can take, given the space for its file."""
    free = 0.0
    with suppress(OSError):
        free = shutil.disk_usage(tempfile.gettempdir()).free if budget > _MOST_HELD_BYTES else 0.0
    return min(budget, _MOST_HELD_BYTES + free / 2)


class FactorStore:
    """Holds arrays in memory up to a budget, and the rest in a nameless temporary file.

    Any thread may put and get.
    """

    def __init__(self, budget: float) -> None:
        self._room, self._lock = min(budget, _MOST_HELD_BYTES), threading.Lock()
        self._held: dict[int, Floats] = {}
        self._filed: dict[int, tuple[int, int]] = {}  # offset and length
        self._file: IO[bytes] | None = None

    def put(self, key: int, array: Floats) -> None:
        """Keep an array."""
        with self._lock:
            if array.nbytes <= self._room:
                self._held[key] = array
                self._room -= array.nbytes
                return
            try:
                if self._file is None:
                    self._file = tempfile.TemporaryFile()  # noqa: SIM115 (it lives as long as the store)
                    weakref.finalize(self, self._file.close)
                self._filed[key] = self._file.seek(0, 2), len(array)
                self._file.write(array.data)
                self._file.flush()
            except OSError as error:
                raise MraError(
                    f"Cannot write a scratch file in {tempfile.gettempdir()}: {error.strerror}. "
                    "Set TMPDIR to a folder with a few gigabytes free."
                ) from error

    def get(self, key: int) -> Floats | None:
        """Return what was put, if anything was."""
        if self._file is None or key not in self._filed:
            return self._held.get(key)
        offset, length = self._filed[key]
        with self._lock:
            self._file.seek(offset)
            return np.fromfile(self._file, count=length)
