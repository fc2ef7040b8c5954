"""The grids of the larger simulated scenes, and clouds to lay over them."""

import numpy as np

from mra_cli.data.clouds import cloudiness

COAST_SHAPE = 120, 90
COAST_ROW, COAST_COLUMN = np.indices(COAST_SHAPE)
FRONT_SHAPE = 130, 150
FRONT_AXES = {
    "lon": -45 + 0.05 * np.arange(FRONT_SHAPE[1]),
    "lat": 25 + 0.05 * np.arange(FRONT_SHAPE[0]),
}
WIDE_AXES = {"lon": -45 + 0.1 * np.arange(100), "lat": 25 + 0.1 * np.arange(80)}


def with_clouds(values, seed=0):
    cover = cloudiness(values.shape, 12, np.random.default_rng(seed))
    return np.where(cover > np.quantile(cover, 0.75), np.nan, values)
