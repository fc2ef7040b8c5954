"""A layer of errors, in units of its own."""

import numpy as np
import pytest

from mra_cli.readers.granules import list_granules
from mra_cli.readers.options import Reading
from tests import files


@pytest.mark.parametrize(
    ("units", "stored", "relative"),
    [
        ("0.01%", 1000, True),
        ("mK", 100, False),
        ("K", 0.1, False),
        ("K2", 0.01, False),
        ("", 0.1, False),
    ],
)
def test_an_error_layer_has_units_of_its_own(tmp_path, units, stored, relative):
    more = {"error": (np.full((24, 30), stored), {"units": units})}
    (granule,) = list_granules(files.grid(tmp_path / "a.nc", more=more), Reading(error="error"))
    measurements = granule.read().observations
    np.testing.assert_allclose(measurements.errors, 0.1 * measurements.values if relative else 0.1)


def test_an_error_layer_of_another_quantity_is_refused(mra):
    files.grid("a.nc", more={"error": (np.ones((24, 30)), {"units": "m s-1"})})
    assert "input.error" in mra("inspect", "a.nc", input__error="error", expect=3).stderr


def test_errors_are_converted_to_units_that_only_the_user_states(tmp_path):
    more = {"error": (np.full((24, 30), 100), {"units": "mK"})}
    path = files.grid(tmp_path / "a.nc", units="", more=more)
    (granule,) = list_granules(path, Reading(error="error", units="degree_C"))
    np.testing.assert_allclose(granule.read().observations.errors, 0.1)
