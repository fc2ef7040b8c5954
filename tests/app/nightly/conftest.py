"""Nightly jobs that are set up in the folder of a test."""

from pathlib import Path

import pytest

from tests.nights import CONFIG, HISTORY_CONFIG, deliver


@pytest.fixture
def job(tmp_path):
    (tmp_path / "config.yaml").write_text(CONFIG)
    for day in (1, 2, 3):
        deliver(tmp_path, day)
    return tmp_path


@pytest.fixture
def history_job(mra):
    Path("config.yaml").write_text(HISTORY_CONFIG)
