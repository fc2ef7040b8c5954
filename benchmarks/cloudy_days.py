"""Single real days with some of their pixels under simulated or borrowed clouds."""

import functools
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray
from scipy import ndimage

from benchmarks.common import OUTPUT, real
from mra_cli.arrays import Booleans, Floats
from mra_cli.data.clouds import cloud_mask, cloudiness

# Each scene's file, variable and part. The constants were set on the first four, with other seeds.
SCENES = {
    "Gulf Stream": ("stacks/sst_hatteras_goes19_23utc.nc", None, {}),
    "Atlantic corner": (
        "level3/modis_aqua_sst_8day_atlantic.nc",
        "sstMasked",
        {"latitude": slice(20, 200), "longitude": slice(90, 330)},
    ),
    "Baja SST": ("coastal/baja_modis_sst_8day_2013.nc", "sst", {}),
    "Terra": ("stacks/terra_daily/*.nc", "sst", {}),
    "Alboran": ("stacks/alboranSST_small.nc", "SST", {}),
    "Baja chlorophyll": ("coastal/baja_modis_chlor_a_8day_2013.nc", "chlor_a", {}),
    "Cape Cod": (
        "coastal/capecod_acspo_20241014-17.nc",
        "sst",
        {"lat": slice(200, 620), "lon": slice(150, 550)},
    ),
}
KINDS = ("simulated", "borrowed")
SIMULATED_SHARE, BORROWED_SHARES = 0.35, (0.15, 0.65)


class CloudyDay(NamedTuple):
    """A day, the pixels that are hidden, and files of the day with and without them."""

    day: xarray.DataArray
    hidden: Booleans
    cloudy: Path
    whole: Path

    def places(self) -> Floats:
        y, x = np.meshgrid(*(self.day[name].values for name in self.day.dims), indexing="ij")
        return np.column_stack([x[self.hidden], y[self.hidden]]).astype(float)

    def truth(self) -> Floats:
        """Return the hidden values, on the model's scale."""
        return self._scaled()[self.hidden]

    def roughness(self) -> Floats:
        return roughness(self._scaled())[self.hidden]

    def _scaled(self) -> Floats:
        values = self.day.values.astype(float)
        return np.log(values) if self.day.name == "chlor_a" else values


def roughness(values: Floats) -> Floats:
    """Return an image's mean squared step between neighbours, over 12 pixels."""
    steps = sum(np.diff(values, axis=axis, append=np.nan) ** 2 for axis in (0, 1))
    sums, counts = (
        ndimage.gaussian_filter(part, 12)
        for part in (np.nan_to_num(steps), np.isfinite(steps) * 1.0)
    )
    return sums / (counts + 1e-12)


@functools.cache
def days_of(name: str) -> list[xarray.DataArray]:
    pattern, variable, part = SCENES[name]
    days = []
    for path in sorted(real(pattern).parent.glob(real(pattern).name)):
        dataset = xarray.load_dataset(path)
        array = dataset[variable or max(dataset.data_vars, key=lambda key: dataset[key].size)]
        array = array.isel(part).drop_encoding()
        array.attrs = {
            key: value for key, value in array.attrs.items() if not key.startswith("valid")
        }
        days += [day.squeeze(drop=True) for day in (array if array.ndim > 2 else [array])]
    return days


def cloudy_day(name: str, seed: int, kind: str) -> CloudyDay:
    """Draw one of the better-seen half of a scene's days, and its clouds."""
    random, days = np.random.default_rng([seed, KINDS.index(kind)]), days_of(name)
    counts = np.array([int(day.count()) for day in days])
    day = days[random.choice(np.flatnonzero(counts >= np.median(counts)))]
    seen = day.notnull().values
    if kind == "simulated":
        hidden = seen & cloud_mask(cloudiness(seen.shape, 25, random), SIMULATED_SHARE)
    else:
        hidden = _borrowed(seen, days if len(days) > 1 else days_of("Gulf Stream"), random)
    paths = [OUTPUT / f"{name} {seed} {kind} {part}.nc" for part in ("cloudy", "whole")]
    for path, array in zip(paths, (day.where(~hidden), day), strict=True):
        if not path.exists():
            array.to_netcdf(path)
    return CloudyDay(day, hidden, *paths)


def _borrowed(
    seen: Booleans, lenders: list[xarray.DataArray], random: np.random.Generator
) -> Booleans:
    """Take another day's gaps, mirrored to fill the scene if they are another sea's."""
    is_sea = np.any([lender.notnull().values for lender in lenders], axis=0)
    while True:
        gaps = is_sea & lenders[random.integers(len(lenders))].isnull().values
        if gaps.shape != seen.shape:
            gaps = np.pad(gaps, [(0, 2 * size) for size in seen.shape], "symmetric")
            row, column = (random.integers(size) for size in seen.shape)
            gaps = gaps[row:, column:][: len(seen), : seen.shape[1]]
        if BORROWED_SHARES[0] <= gaps[seen].mean() <= BORROWED_SHARES[1]:
            return seen & gaps
