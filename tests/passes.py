"""A simulated series whose passes have errors that their pixels share."""

import numpy as np

from mra_cli.data.clouds import cloud_mask, cloudiness
from mra_cli.model.simulation import gaussian_field
from tests import files

SHAPE, DAYS = (40, 48), 12
AXES = {"lon": -40 + 0.05 * np.arange(SHAPE[1]), "lat": 30 + 0.05 * np.arange(SHAPE[0])}


def pattern(cells, random):
    return gaussian_field(SHAPE, (1 / cells, 1 / cells), 1.0, random)


def sea(days=DAYS, memory=0.93):
    random = np.random.default_rng(0)
    lasting, anomalies = 20 + pattern(15, random), [pattern(6, random)]
    while len(anomalies) < days:
        anomalies.append(memory * anomalies[-1] + np.sqrt(1 - memory**2) * pattern(6, random))
    return lasting + 0.6 * np.array(anomalies)


def seen(truth, error=0.4, seed=1, cloud=0.35):
    random = np.random.default_rng(seed)
    values = truth + error * np.array([pattern(3, random) for _ in truth])
    values += random.normal(0, 0.05, truth.shape)
    for day in values:
        day[cloud_mask(cloudiness(SHAPE, 12, random).ravel(), cloud).reshape(SHAPE)] = np.nan
    return values


def stack(values, path="stack.nc", first=0, **options):
    return files.grid(path, values, days=first + 0.5 + np.arange(len(values)), **AXES, **options)


def rms(errors):
    return float(np.sqrt(np.nanmean(np.square(errors))))


def assert_is_the_sea(result, truth, gain=0.8):
    """The analysis beats the image, and its intervals hold in seen cells and in gaps."""
    errors = (result.sst_analysis - truth).values
    assert rms(errors) < gain * rms(result.sst - truth)
    for source in (1, 2):
        sizes = np.abs(errors / result.sst_analysis_sd.values)[result.sst_source.values == source]
        assert 0.88 < np.mean(sizes < 1.96) < 0.995
