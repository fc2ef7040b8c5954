"""Inputs and requests that are too large are refused early."""

import resource

import netCDF4
import numpy as np
import pytest

from mra_cli import limits
from mra_cli.readers import screening
from tests import files


@pytest.mark.parametrize("samples", [900_000, 500_000_000, 10**23])
def test_too_many_samples_are_refused(mra, samples):
    assert (
        "fewer --samples" in mra("fill", files.grid("a.nc"), "--samples", samples, expect=3).stderr
    )


def test_a_tiny_resolution_is_refused_within_the_ulimit(mra_process, tmp_path):
    files.grid(tmp_path / "a.nc")
    options = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9,) * 2)}
    for step, words in ((0.0004, "GB"), (0.0002, "limit")):
        message = mra_process(
            "fill", "a.nc", "--resolution", step, expect=3, options=options
        ).stderr
        assert "--resolution" in message and words in message


@pytest.mark.parametrize("is_swath", [False, True])
def test_a_vast_empty_file_is_refused_from_its_header(mra, monkeypatch, is_swath):
    with netCDF4.Dataset("a.nc", "w") as file:
        for name in ("lat", "lon"):
            file.createDimension(f"{name}s", 40_000)
        for name in ("lat", "lon", "sst"):
            axes = ("lats", "lons") if is_swath or name == "sst" else (f"{name}s",)
            layer = file.createVariable(name, "f8", axes, chunksizes=[1000] * len(axes))
            if len(axes) == 1:
                layer[:] = np.linspace(-80, 80, 40_000)
    monkeypatch.delattr(screening, "_Block")
    assert "1,600,000,000" in mra("fill", "a.nc", expect=3).stderr


def test_too_many_pixels_are_counted_before_any_is_kept(mra, monkeypatch):
    monkeypatch.setattr(limits, "OBSERVATIONS", 500)
    monkeypatch.setattr("mra_cli.readers.hyperslab._BLOCK_CELLS", 60)
    monkeypatch.delattr(screening._Block, "screen")
    assert "input.region" in mra("inspect", files.grid("a.nc"), expect=3).stderr


def test_a_file_past_the_limit_is_refused_unread(mra):
    with netCDF4.Dataset("a.nc", "w") as dataset:
        for name in ("lat", "lon"):
            dataset.createDimension(name, 200_000)
            dataset.createVariable(name, "f8", (name,))[:] = np.linspace(0, 50, 200_000)
        dataset.createVariable("sst", "f4", ("lat", "lon"), zlib=True)
    assert "limit" in mra("inspect", "a.nc", expect=3).stderr
