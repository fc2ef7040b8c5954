"""Runs of time steps, kept from one read to the next.

A stack's chunks often span a hundred steps. Reading each step alone would decompress them all a
hundred times.
"""

from collections import OrderedDict
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mra_cli.readers.containers.archive import Archive, Index, RawArray

_RUN_BYTES = 5e7  # a longer chunk is read in several runs
_KEPT_BYTES = 2e8  # two runs each of a variable and its quality: the day's, and its history's

_runs: OrderedDict[tuple[object, ...], NDArray[Any]] = OrderedDict()


def read_step(archive: Archive, array: RawArray, index: Index, axis: int) -> NDArray[Any]:
    """Return `array.read(index)`, where the index has one step along an axis."""
    step, spans = index[axis], [part for part in index if isinstance(part, slice)]
    assert isinstance(step, int)
    size = array.dtype.itemsize * np.prod([span.stop - span.start for span in spans], dtype=float)
    chunk = array.chunks[axis] if array.chunks else 1
    length = int(min(chunk, _RUN_BYTES // size))
    if length < 2:
        return np.asarray(array.read(index))
    first = step - step % chunk % length
    run = slice(first, min(first + length, step - step % chunk + chunk, array.shape[axis]))
    whole, status = (*index[:axis], run, *index[axis + 1 :]), Path(archive.label).stat()
    key = (status.st_ino, status.st_size, status.st_mtime_ns, archive.label, array.path, str(whole))
    if key not in _runs:
        _runs[key] = np.asarray(array.read(whole))
    _runs.move_to_end(key)
    while sum(kept.nbytes for kept in _runs.values()) > _KEPT_BYTES:
        _runs.popitem(last=False)
    return _runs[key].take(step - first, sum(isinstance(part, slice) for part in index[:axis]))
