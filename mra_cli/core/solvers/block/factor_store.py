"""Where the branches' factors wait between the upward pass and the downward one."""

import tempfile
import threading
import weakref
from typing import IO

import numpy as np

from mra_cli.arrays import Floats
from mra_cli.errors import MraError


class FactorStore:
    """Holds arrays in memory up to a budget, and the rest in a nameless temporary file."""

    def __init__(self, budget: float) -> None:
        self._room, self._lock = budget, threading.Lock()
        self._held: dict[int, Floats | None] = {}
        self._filed: dict[int, tuple[int, int]] = {}  # offset and length
        self._file: IO[bytes] | None = None

    def put(self, key: int, array: Floats | None) -> None:
        """Keep an array, or note that there is none."""
        if array is None or array.nbytes <= self._room:
            self._held[key] = array
            self._room -= 0 if array is None else array.nbytes
            return
        try:
            if self._file is None:
                self._file = tempfile.TemporaryFile()  # noqa: SIM115 (it lives as long as the store)
                weakref.finalize(self, self._file.close)
            self._filed[key] = self._file.tell(), len(array)
            self._file.write(array.data)
            self._file.flush()
        except OSError as error:
            raise MraError(
                f"Cannot write a scratch file in {tempfile.gettempdir()}: {error.strerror}. "
                "Set TMPDIR to a folder with a few gigabytes free."
            ) from error

    def get(self, key: int) -> Floats | None:
        """Return what was put. Any thread may ask."""
        if self._file is None or key not in self._filed:
            return self._held.get(key)
        offset, length = self._filed[key]
        with self._lock:
            self._file.seek(offset)
            return np.frombuffer(self._file.read(8 * length)).copy()
