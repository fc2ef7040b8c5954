"""How one sensor reads against another, from place to place."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from mra_cli.learn.sensor_offsets import Comparison, Overlap
from mra_cli.model.pyramid import Pyramid
from tests.files import load
from tests.sensors import BOTH, write_both
from tests.series import NOTHING, truth


@given(st.integers(0, 1000), st.floats(-3, 3))
def test_a_constant_difference_is_found_everywhere_and_noise_is_no_discrepancy(seed, offset):
    random = np.random.default_rng(seed)
    overlaps = [
        Overlap.of(day, random.integers(40, size=2000), random.normal(offset, 0.1, 2000))
        for day in range(6)
    ]
    comparison = Comparison(overlaps, Pyramid((8, 10)), 1)
    np.testing.assert_allclose(comparison.field(2), offset, atol=0.03)
    assert comparison.discrepancy < 0.02 * 0.1**2


def test_an_offset_may_differ_from_place_to_place(mra):
    write_both({3: NOTHING}, offset=np.linspace(0, 2, 30))
    mra("fill", "--date", "2020-01-04", input__files=BOTH)
    assert np.abs((load("filled.nc").sst[0] - truth(3)).mean("lat"))[3:-3].max() < 0.25
