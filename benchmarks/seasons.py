"""Other years: a simulated hole of 60 days, and land temperature beside SSGP-toolbox.

`python -m benchmarks.seasons [SEED] [hole] [land]`
"""

import sys
from collections.abc import Iterator

import numpy as np
import xarray

from benchmarks.common import OUTPUT, mra, real, show
from benchmarks.simulated_seas import labelled, rms
from mra_cli.arrays import Floats
from mra_cli.data.clouds import cloud_mask, cloudiness
from mra_cli.model.simulation import gaussian_field

SIDE, HOLE = 40, 60
# The cycle's amplitude in K, the anomaly's correlation from day to day, and the hole's first day.
HOLES = [(4, 0.9, 30), (4, 0.9, 150), (4, 0.97, 230), (1.5, 0.8, 90), (0, 0.9, 150)]
PLACES = "madrid", "stpetersburg"


def years_of_sea(amplitude: float, memory: float, seed: int) -> tuple[Floats, Floats]:
    """Return three years' truth and pixels. The cycle's size and phase vary from place to place."""
    random, shape = np.random.default_rng(seed), (SIDE, SIDE)

    def field(cells: float, smoothness: float = 1.5) -> Floats:
        return gaussian_field(shape, (1 / cells, 1 / cells), smoothness, random)

    phases = 2 * np.pi * np.arange(3 * 365)[:, None, None] / 365.25 + 0.1 * field(20)
    truth = 18 + field(15) + amplitude * (1 + 0.15 * field(20)) * np.cos(phases)
    anomaly = field(8, 1.0)
    for day in truth:
        anomaly = memory * anomaly + np.sqrt(1 - memory**2) * field(8, 1.0)
        day += 0.4 * anomaly
    cloudy = [cloud_mask(cloudiness(shape, 15, random).ravel(), 0.5) for _ in truth]
    noisy = truth + 0.1 * random.normal(size=truth.shape)
    return truth, np.where(np.reshape(cloudy, truth.shape), np.nan, noisy)


def holes(seed: int) -> Iterator[list[object]]:
    for amplitude, memory, start in HOLES:
        truth, seen = years_of_sea(amplitude, memory, seed)
        stack, hole = labelled(seen), 365 + start + np.arange(HOLE)
        ends = (str(stack.time.values[day])[:10] for day in hole[[0, -1]])
        dates, row = ["--from", next(ends), "--to", next(ends)], [amplitude, memory, start]
        for days in (np.arange(365, 730), np.arange(len(seen))):
            stack[np.setdiff1d(days, hole)].to_netcdf(OUTPUT / "years.nc")
            mra("fill", "years.nc", *dates, "-o", "hole.nc")
            result = xarray.load_dataset(OUTPUT / "hole.nc")
            errors = result.sst.values - truth[hole]
            row += [rms(errors), rms(result.sst_sd.values)]
            row += [f"{np.mean(np.abs(errors) < 1.96 * result.sst_sd.values):.1%}"]
        yield row


def land_errors(place: str, day: str | None = None, **settings: object) -> Floats:
    """Return the mean absolute error in each of the eight gaps, by default on the test day."""
    stack, gaps = (xarray.load_dataset(real(f"land/{place}{end}.nc")) for end in ("", "_gaps"))
    day, errors = day or gaps.test_day, []
    truth = stack.lst.sel(time=day).values.copy()
    for hidden in gaps.hidden.values == 1:
        stack.lst.loc[day] = np.where(hidden, np.nan, truth)
        stack[["lst"]].drop_encoding().to_netcdf(OUTPUT / "land.nc")
        mra("fill", "land.nc", "--date", day, "-o", "land filled.nc", **settings)
        filled = xarray.load_dataset(OUTPUT / "land filled.nc").lst.values[0]
        errors.append(np.nanmean(np.abs(filled - truth)[hidden]))
    return np.array(errors)


def land() -> Iterator[list[object]]:
    for place in PLACES:
        source, gaps = real(f"land/{place}.nc"), xarray.load_dataset(real(f"land/{place}_gaps.nc"))
        misses = np.abs(gaps.ssgp - xarray.load_dataset(source).lst.sel(time=gaps.test_day))
        theirs = misses.where(gaps.hidden == 1).mean(["lat", "lon"]).values
        widest = int(np.argmax(gaps.hidden.sum(["lat", "lon"]).values))
        yield [place, "SSGP-toolbox", theirs.mean(), "", theirs[widest]]
        for name, settings in {
            "defaults": {},
            "this year alone": {"time__other_years": False},
            "with elevation": {"covariates": [{"file": source, "variable": "elevation"}]},
        }.items():
            ours = land_errors(place, **settings)
            yield [
                place,
                name,
                ours.mean(),
                f"{ours.mean() / theirs.mean() - 1:+.1%}",
                ours[widest],
            ]


if __name__ == "__main__":
    words = {word for word in sys.argv[1:] if not word.isdigit()} or {"hole", "land"}
    chosen_seed = next((int(word) for word in sys.argv[1:] if word.isdigit()), 3)
    if "hole" in words:
        header = ["cycle, K", "memory", "first day"]
        header += [f"{years}: {s}" for years in ("1 year", "3") for s in ("RMSE", "sd", "coverage")]
        show("A hole of 60 days (simulated)", header, holes(chosen_seed))
    if "land" in words:
        show("Land temperature", ["place", "fill", "MAE, K", "change", "widest gap"], land())
