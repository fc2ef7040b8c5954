"""Files of arrays that cannot be read."""

import errno

import numpy as np
import pytest

from mra_cli.app.stored.array_files import read_arrays
from mra_cli.errors import InputError


def test_only_a_damaged_file_is_deleted(tmp_path, monkeypatch):
    def busy(path):
        raise OSError(errno.EMFILE, "Too many open files")

    np.savez(path := tmp_path / "day.npz", values=np.ones(3))
    with monkeypatch.context() as patch, pytest.raises(InputError, match="Too many open files"):
        patch.setattr(np, "load", busy)
        read_arrays(path)
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(InputError, match="damaged"):
        read_arrays(path)
    assert not path.exists()
