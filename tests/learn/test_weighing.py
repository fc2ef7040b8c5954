"""The first guess's weights follow what the other days are worth."""

import numpy as np

from tests import files
from tests.files import load
from tests.series import seen


def test_unrelated_days_teach_that_history_is_worthless(mra):
    truths = np.array([files.sea(seed=seed) for seed in range(8)])
    files.grid(
        "stack.nc", np.where(np.isnan([*map(seen, range(8))]), np.nan, truths), days=range(8)
    )
    errors = []
    for history in ("auto", "off"):
        mra("fill", "stack.nc", time__history=history, covariance__family="exponential")
        errors.append(float(np.sqrt(np.mean((load("filled.nc").sst - truths) ** 2))))
    assert errors[0] < 1.05 * errors[1]
