"""The analysis on simulated seas whose passes' errors are known, and a coarse sensor's footprint.

`python -m benchmarks.simulated_seas [SEED] [passes] [wake] [footprints]`
"""

import sys
from collections.abc import Iterator
from itertools import product

import numpy as np
import xarray
from scipy import ndimage

import mra_cli
from benchmarks.common import show
from mra_cli.arrays import Booleans, Floats
from mra_cli.data.clouds import cloud_mask, cloudiness
from mra_cli.data.geometry import KM_PER_DEGREE
from mra_cli.model.footprints import SIGMAS
from mra_cli.model.simulation import gaussian_field

SHAPE, DAYS, CELL_KM, NOISE = (96, 96), 20, 4.0, 0.1
# The sd in K and the range in cells of a pass's error, and the sea's correlation from day to day.
PASSES = [(0, 1, 0.95), (0, 1, 0.8), (0.2, 3, 0.9), (0.5, 3, 0.9), (0.5, 10, 0.9), (0.3, 30, 0.95)]


def field(cells: float, smoothness: float, random: np.random.Generator) -> Floats:
    return gaussian_field(SHAPE, (1 / cells, 1 / cells), smoothness, random)


def sea_of(memory: float, random: np.random.Generator) -> Floats:
    """Return a pattern that lasts, and an anomaly of 0.7 K that changes."""
    lasting, anomalies = 20 + field(30, 1.5, random), [field(12, 1.0, random)]
    for _ in range(DAYS - 1):
        anomalies.append(memory * anomalies[-1] + np.sqrt(1 - memory**2) * field(12, 1.0, random))
    return lasting + 0.7 * np.array(anomalies)


def clouds(share: float, random: np.random.Generator) -> Booleans:
    covers = (cloudiness(SHAPE, 20, random).ravel() for _ in range(DAYS))
    return np.array([cloud_mask(cover, share).reshape(SHAPE) for cover in covers])


def labelled(values: Floats, stride: int = 1) -> xarray.DataArray:
    lat, lon = (np.arange(size)[::stride] * CELL_KM / KM_PER_DEGREE for size in values.shape[1:])
    days = np.datetime64("2024-06-01T12") + np.arange(len(values)).astype("m8[D]")
    axes = {"time": days.astype("M8[ns]"), "lat": lat, "lon": lon - 140}
    return xarray.DataArray(
        values[:, ::stride, ::stride], axes, name="sst", attrs={"units": "degC"}
    )


def observed(truth: Floats, sd: float, cells: float, random: np.random.Generator) -> Floats:
    errors = sd * np.array([field(cells, 1.0, random) for _ in truth])
    values = truth + errors + NOISE * random.normal(size=truth.shape)
    return np.where(clouds(0.45, random), np.nan, values)


def rms(errors: Floats) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def passes(seed: int) -> Iterator[list[object]]:
    for sd, cells, memory in PASSES:
        random = np.random.default_rng(seed)
        truth = sea_of(memory, random)
        result = mra_cli.fill(labelled(values := observed(truth, sd, cells, random)))
        image, errors = result.sst.values, result.sst_analysis.values - truth
        means = (
            ndimage.uniform_filter1d(image, days, 0, mode="reflect") for days in range(3, 12, 2)
        )
        is_inside, is_gap = np.abs(errors) < 1.96 * result.sst_analysis_sd.values, np.isnan(values)
        yield [
            *(f"{sd} K, {cells} cells" if sd else "none", memory, rms(image - truth)),
            *(min(rms(mean - truth) for mean in means), rms(errors)),
            *(
                f"{rms(errors[part]) / rms((image - truth)[part]) - 1:+.0%}"
                for part in (~is_gap, is_gap)
            ),
            *(f"{is_inside[part].mean():.1%}" for part in (~is_gap, is_gap)),
        ]


def wake(seed: int) -> Iterator[list[object]]:
    """A storm cools a band by 2 K for good. Each day is mapped from the days before it alone."""
    for sd in (0.2, 0.5):
        random = np.random.default_rng(seed)
        calm, band = sea_of(0.95, random), np.exp(-(((np.arange(SHAPE[1]) - 48) / 12) ** 2))
        truth = calm - 2 * band * (np.arange(DAYS) >= 14)[:, None, None]
        result = mra_cli.fill(labelled(observed(truth, sd, 10, random)), time={"history": [30, 0]})
        cooled = (calm - result.sst_analysis.values)[14:18, :, band > 0.8].mean(axis=(1, 2))
        yield [sd, *(f"{share:.0%}" for share in cooled / (2 * band[band > 0.8].mean()))]


def footprints(seed: int, width: float = 45.0) -> Iterator[list[object]]:
    """A 4 km sensor under 55% of cloud, and an all-weather one that is sampled every few cells."""
    for days, stride in product((1, 10), (2, 6)):
        random = np.random.default_rng(seed)
        truth, is_gap = sea_of(0.8, random)[:days], clouds(0.55, random)[:days]
        fine = np.where(is_gap, np.nan, truth + NOISE * random.normal(size=truth.shape))
        coarse = ndimage.gaussian_filter(truth, [0, *[width / SIGMAS / CELL_KM] * 2])
        coarse += NOISE * random.normal(size=truth.shape)
        data = {"fine": labelled(fine), "coarse": labelled(coarse, stride)}
        row: list[object] = [days, f"{stride * CELL_KM:g} km"]
        for footprint in (0, width):
            data["coarse"].attrs["footprint"] = footprint
            result = mra_cli.fill(data, output={"like": data["fine"]})
            errors = result.sst.values - truth
            is_inside = np.abs(errors) < 1.96 * result.sst_sd.values
            row += [rms(errors[~is_gap]), rms(errors[is_gap]), f"{is_inside[is_gap].mean():.1%}"]
        yield row


if __name__ == "__main__":
    words = sys.argv[1:]
    seed = next((int(word) for word in words if word.isdigit()), 3)  # constants were set on 1 and 2
    chosen = [word for word in words if not word.isdigit()] or ["passes", "wake", "footprints"]
    if "passes" in chosen:
        header = ["pass error", "memory", "RMSE, image", "best running mean", "analysis"]
        header += ["beside the image, seen", "in gaps", "coverage, seen", "in gaps"]
        show("Known pass errors", header, passes(seed))
    if "wake" in chosen:
        show("The share of a cold wake shown", ["pass error", "day 0", "1", "2", "3"], wake(seed))
    if "footprints" in chosen:
        header = ["RMSE, seen", "in gaps", "coverage in gaps"]
        header = ["days", "sampled every", *(f"points: {name}" for name in header), *header]
        show("A coarse sensor, as points and with its footprint", header, footprints(seed))
