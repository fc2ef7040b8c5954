"""The files of buoys, as they come."""

import numpy as np
import pytest

from tests.files import rows_of
from tests.stations import CELSIUS, LAYOUTS, TIMES, kelvin_days, station


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_buoys_file_is_read_as_it_comes(mra, layout):
    kelvin_days(mra)
    result = mra("validate", *station(layout), "--matchups", "pairs.csv", "--json").json
    pairs, kept = rows_of("pairs.csv"), [8, 9, *range(11, 24)]
    assert [row["time"] for row in pairs] == [f"{TIMES[k]:%Y-%m-%dT%H:%M:%SZ}" for k in kept]
    truth, mean = (np.array([float(row[key]) for row in pairs]) for key in ("truth", "mean"))
    np.testing.assert_allclose(truth - 273.15, np.take(CELSIUS, kept))
    assert result["scores"]["truth"]["rmspe"] == pytest.approx(
        np.sqrt(np.mean((mean - truth) ** 2))
    )
    assert result["scores"]["truth"]["rmspe"] < 0.3
    assert all(0 < float(row["sd"]) < float(row["predictive_sd"]) for row in pairs)
