"""The Matern correlation's closed forms."""

import numpy as np
import pytest

from mra_cli.solvers.correlation import matern


@pytest.mark.parametrize("smoothness", [0.5, 1.5, 2.5])
def test_the_closed_forms_are_the_matern(smoothness):
    distances = np.linspace(0, 6, 50)
    np.testing.assert_allclose(
        matern(distances, smoothness), matern(distances, smoothness + 1e-9), atol=1e-7
    )
