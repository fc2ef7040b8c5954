"""The sizes that a scene sets: its units, its spacing, and the step of its values."""

import numpy as np
import pytest

from mra_cli.learn.scales import measure_scales, quantum
from mra_cli.model.simulation import gaussian_field
from tests import files
from tests.files import cloudy, load, sea
from tests.scenes import FRONT_AXES


@pytest.mark.parametrize("scale", [1e18, 1e-6])
def test_the_units_do_not_change_the_fit(mra, scale):
    for name, factor in (("plain", 1), ("scaled", scale)):
        mra(
            "fill",
            files.grid(f"{name}.nc", cloudy(sea()) * factor, "field", units="1"),
            "-o",
            f"{name}_out.nc",
        )
    for layer in ("field", "field_sd"):
        np.testing.assert_allclose(
            load("scaled_out.nc")[layer] / scale, load("plain_out.nc")[layer], rtol=2e-3
        )


@pytest.mark.parametrize("passes", [1, 3, 6])
def test_the_pixels_spacing_is_the_sensors_however_many_passes(passes):
    one = np.column_stack([*np.indices((20, 20)).reshape(2, -1), np.zeros(400)])
    shifts = np.random.default_rng(0).random((passes, 1, 3)) * (1, 1, 0)
    positions, views = (one + shifts).reshape(-1, 3), np.repeat(np.arange(passes), 400)
    assert measure_scales(positions, positions[:, 0], views).spacing == pytest.approx(1)


@pytest.mark.parametrize("step", [0.0, 0.05])
def test_an_observed_cell_has_an_error_bar_unless_the_nugget_is_held_at_zero(mra, step):
    values = 20 + gaussian_field((50, 50), (0.1, 0.1), 0.8, np.random.default_rng(0))
    values = np.round(values / step) * step if step else values
    files.grid(
        "scene.nc", files.cloudy(values), lon=FRONT_AXES["lon"][:50], lat=FRONT_AXES["lat"][:50]
    )
    outcome = mra("fill", "scene.nc", covariance__family="exponential")
    assert "nugget" not in outcome.stderr
    assert load("filled.nc").sst_sd.min() > max(0.999 * step / np.sqrt(12), 1e-3)
    mra("fill", "scene.nc", covariance={"family": "exponential", "nugget": 0})
    assert load("filled.nc").sst_sd.min() < 1e-3


def test_a_step_is_found_only_where_values_repeat():
    values = np.random.default_rng(0).normal(size=5000)
    assert quantum(values) == quantum(np.ones(9)) == 0
    assert quantum((np.round(values / 0.01) * 0.01 + 290).astype("f4")) == pytest.approx(0.01, 0.01)
