"""Outputs are neither read as inputs nor written over what a job needs."""

from pathlib import Path

from tests import files
from tests.files import FIXED


def test_a_glob_passes_over_the_jobs_own_output(mra):
    files.grid("a.nc")
    Path("config.yaml").write_text("input:\n  files: '*.nc'\n")
    mra("fit", covariance=FIXED)
    mra("predict", "--grid")
    assert mra("fit", "--json", covariance=FIXED).json["n"] == 664


def test_a_grid_is_written_over_neither_the_model_nor_its_pattern(mra):
    mra("init", files.grid("scene.nc"), covariance=FIXED)
    mra("fit")
    assert "would be lost" in mra("predict", "--grid", "-o", "model.json", expect=2).stderr
    like = files.grid("like.nc")
    assert "would be lost" in mra("predict", "--grid", "--like", like, "-o", like, expect=2).stderr
