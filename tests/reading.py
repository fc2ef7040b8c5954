"""Layouts of files for the readers, and checks of what is read from a file."""

import json
from pathlib import Path

import numpy as np
import pytest
from compliance_checker.runner import CheckSuite, ComplianceChecker

from mra_cli.readers.granules import list_granules
from mra_cli.readers.options import Reading
from tests import files
from tests.files import LAT, LON, cloudy, sea

PLANE, SEEN = ("lat", "lon"), 24 * 30 - 56
PLACES = dict(
    zip(
        ("Longitude", "Latitude"),
        ((coordinate.astype("f4"), {}) for coordinate in files.swath()),
        strict=True,
    )
)
COLUMN = np.broadcast_to(np.arange(30), (24, 30))


def inspected(mra, path, **settings):
    result = mra("inspect", path, "--json", **settings).json
    return result["n"], result["min"], result["max"]


def count_and_ends(values):
    ends = np.nanmin(values), np.nanmax(values)
    return pytest.approx((np.isfinite(values).sum(), *ends), abs=0.01)


def kept_columns(mra, path, **settings):
    """Return the columns of thirty that each quality keeps."""
    return [
        mra("inspect", path, "--json", input__quality=quality, **settings).json["n"] // 24
        for quality in ("best", "good", "any")
    ]


def timed_stack(path, times, bounds=None, **attributes):
    """Step k holds the level 11 + k."""
    levels = 11 + np.arange(len(times))[:, None, None]
    variables = files.axes() | {"sst": (("time", *PLANE), cloudy(levels + (sea() - 20) / 20), {})}
    variables["time"] = (("time",), np.array(times, float), attributes)
    if bounds:
        attributes["bounds"], variables["ends"] = (
            "ends",
            (("time", "two"), np.array(bounds, float), {}),
        )
    return files.write(path, variables)


def cf_errors(path):
    CheckSuite.load_all_available_checkers()
    ComplianceChecker.run_checker(
        str(path), ["cf:1.8"], 0, "lenient", output_filename="check.json", output_format="json"
    )
    return [
        text
        for item in json.loads(Path("check.json").read_text())["cf:1.8"]["high_priorities"]
        for text in item["msgs"]
    ]


def read(path, **options):
    return list_granules(Path(path), Reading(**options))[0].read()


def assert_is_the_scene(path, **options):
    measurements = read(path, **options).observations
    order = np.lexsort(measurements.coordinates.T)
    expected = np.stack([*np.meshgrid(LON, LAT), cloudy(sea())], axis=-1).reshape(-1, 3)
    found = np.column_stack([measurements.coordinates, measurements.values])[order]
    np.testing.assert_allclose(found, expected[np.isfinite(expected[:, 2])], atol=6e-3)
