"""The colour scale of a logarithm's error."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mra_cli.data.predictive import Predictive
from mra_cli.writers.pictures.colours import sd_factor
from tests import files
from tests.files import FIXED
from tests.pictures import texts


@given(st.floats(-5, 5), st.floats(0.01, 4))
def test_the_factor_is_that_of_one_standard_deviation(location, scale):
    field = Predictive(np.array([location]), np.array([scale]), is_log=True)
    assert sd_factor(field.sd(), field.centre()) == pytest.approx(np.exp(scale))


def test_a_logarithms_error_is_drawn_as_a_factor(mra):
    files.grid("chl.nc", files.cloudy(np.exp(files.sea() - 20)), "chlor_a", units="mg m-3")
    mra("fill", "chl.nc", covariance=FIXED | {"variance": 50})
    mra("plot", "filled.nc", "-o", "map.svg")
    labels = texts("map.svg")
    assert "factor, up or down" in labels
    assert max(float(label) for label in labels if re.fullmatch(r"[\d.]+", label)) <= 100
