"""Answers over time: draws that persist, period means, and intervals of a half.

`python -m benchmarks.over_time [SEED] [simulated] [real] [halves] [time]`
"""

import json
import sys
from collections.abc import Iterator

import numpy as np
import pandas
import xarray

from benchmarks import series
from benchmarks.common import OUTPUT, configured, mra, real, show, warm_up
from benchmarks.simulated_seas import labelled, rms
from mra_cli.arrays import Booleans, Floats
from mra_cli.data.clouds import cloud_mask, cloudiness
from mra_cli.data.predictive import Z_95
from mra_cli.model.simulation import gaussian_field

SIDE, DAYS, BOX, DRAWS = 64, 84, 16, 20
# The sea's correlation from day to day, the cloud's share and its days, and a pass's error in K.
SEAS = [(0.9, 0.5, 1, 0), (0.7, 0.6, 1, 0), (0.97, 0.7, 2, 0), (0.9, 0.5, 6, 0), (0.9, 0.5, 2, 0.3)]
RUNS = {"chlorophyll 2020": 8, "Gulf Stream": 5}  # days, of a period
LEAST_HIDDEN = 2  # pixels of a cell, for its mean over them to be scored


def simulated_sea(
    memory: float, cover: float, lasting: int, pass_error: float, seed: int
) -> tuple[Floats, Floats, Floats]:
    """Return the sea, its images, and their pixels."""
    random, shape = np.random.default_rng(seed), (SIDE, SIDE)

    def field(cells: float, smoothness: float = 1.0) -> Floats:
        return gaussian_field(shape, (1 / cells, 1 / cells), smoothness, random)

    anomalies = [field(8)]
    for _ in range(DAYS - 1):
        anomalies.append(memory * anomalies[-1] + np.sqrt(1 - memory**2) * field(8))
    sea = 20 + field(30, 1.5) + 0.6 * np.array(anomalies)
    images = sea + pass_error * np.array([field(5) for _ in sea])
    clouds = [cloud_mask(cloudiness(shape, 20, random).ravel(), cover) for _ in sea]
    is_cloudy = np.reshape(clouds, sea.shape)[np.arange(DAYS) // lasting]
    return sea, images, np.where(is_cloudy, np.nan, images + 0.1 * random.normal(size=sea.shape))


def lag_one(errors: Floats, is_cloudy: Booleans) -> float:
    """Return the correlation from day to day, in cells that are cloudy on both."""
    both = is_cloudy[1:] & is_cloudy[:-1]
    before, after = errors[..., :-1, :, :][..., both], errors[..., 1:, :, :][..., both]
    return float(np.mean(before * after) / (rms(before) * rms(after)))


def write_areas(stack: xarray.DataArray, boxes: list[tuple[slice, slice]]) -> None:
    """Write a rectangle round each run of rows and of columns."""
    features = []
    for number, (rows, columns) in enumerate(boxes):
        (south, north), (west, east) = (
            (run.min() - abs(run[1] - run[0]) / 2, run.max() + abs(run[1] - run[0]) / 2)
            for run in (
                stack.lat.values[rows].astype(float),
                stack.lon.values[columns].astype(float),
            )
        )
        ring = [[west, south], [east, south], [east, north], [west, north], [west, south]]
        geometry = {"type": "Polygon", "coordinates": [ring]}
        features.append({"type": "Feature", "properties": {"name": number}, "geometry": geometry})
    text = json.dumps({"type": "FeatureCollection", "features": features})
    (OUTPUT / "boxes.geojson").write_text(text)


def covered(errors: Floats, sds: Floats) -> str:
    return f"{np.mean(np.abs(errors) <= Z_95 * sds):.1%}"


def simulated(seed: int) -> Iterator[list[object]]:
    runs = [slice(start, start + BOX) for start in range(0, SIDE, BOX)]
    boxes = [(rows, columns) for rows in runs for columns in runs]
    for case in SEAS:
        sea, images, pixels = simulated_sea(*case, seed)
        (stack := labelled(pixels)).to_netcdf(OUTPUT / "sea.nc")
        write_areas(stack, boxes)
        configured("fit", input__files="sea.nc")
        kinds = [("image", "sst", images), *[("analysis", "sst_analysis", sea)] * bool(case[-1])]
        for estimate, name, truth in kinds:
            settings = {"input__files": "sea.nc", "output__estimate": estimate}
            configured("predict", "--grid", "--samples", DRAWS, **settings)
            daily = xarray.load_dataset(OUTPUT / "filled.nc")
            errors, drawn = (part - daily[name].values for part in (truth, daily.sst_sample.values))
            row = [*case, estimate, *(lag_one(one, np.isnan(pixels)) for one in (errors, drawn))]
            row += [covered(errors, daily[f"{name}_sd"].values)]
            for days in (7, 28):
                true_means = truth.reshape(-1, days, SIDE, SIDE).mean(axis=1)
                configured("predict", "--grid", "--mean-over", days, **settings)
                means = xarray.load_dataset(OUTPUT / "filled.nc")
                words = "--areas", "boxes.geojson", "-o", "boxes.csv", "--mean-over", days
                configured("predict", *words, **settings)
                table = pandas.read_csv(OUTPUT / "boxes.csv")
                of_areas = [mean[box].mean() for mean in true_means for box in boxes]
                row += [covered(means[name].values - true_means, means[f"{name}_sd"].values)]
                row += [covered(table["mean"].values - of_areas, table.sd.values)]
            yield row


def hidden_runs(stack: xarray.DataArray, days: int, seed: int) -> tuple[Booleans, Floats]:
    """Hide a run of days in each period under the clouds of one other day. Number the periods."""
    seen, random = stack.notnull().values, np.random.default_rng(seed)
    since = (stack.time.values - stack.time.values[0]) // np.timedelta64(1, "D")
    periods, hidden = since // days, np.zeros(seen.shape, bool)
    for period in np.unique(periods):
        start, length = random.integers(days // 2 + 1), (days + 1) // 2
        run = (periods == period) & (since % days >= start) & (since % days < start + length)
        cloud = cloud_mask(cloudiness(seen.shape[1:], 120, random).ravel(), 0.5)
        hidden[run] = seen[run] & cloud.reshape(seen.shape[1:])
    return hidden, periods


def real_means(seed: int) -> Iterator[list[object]]:
    """The true mean is of a cell's hidden pixels. Our mean and our draws are of the same days."""
    for name, days in RUNS.items():
        stack = series.load(name)
        hidden, periods = hidden_runs(stack, days, seed)
        stack.where(~hidden).to_netcdf(OUTPUT / "runs.nc")
        mra("fill", "runs.nc", "--samples", 30, "-o", "runs filled.nc")
        result, layer = xarray.open_dataset(OUTPUT / "runs filled.nc"), str(stack.name)
        scale, found = np.log10 if layer == "chlor_a" else np.asarray, []
        for period in np.unique(periods):
            steps = np.flatnonzero(periods == period)
            is_hidden, values, one = hidden[steps], stack.values[steps], result.isel(time=steps)
            is_hidden = is_hidden & one[layer].notnull().values
            cells = is_hidden.sum(axis=0) >= LEAST_HIDDEN
            weights = is_hidden[:, cells] / is_hidden[:, cells].sum(axis=0)
            truth, ours, draws = (
                np.nansum(weights * part[..., cells], axis=-2)
                for part in (values, one[layer].values, one[f"{layer}_sample"].values)
            )
            noise = (one[f"{layer}_predictive_sd"] ** 2 - one[f"{layer}_sd"] ** 2).values[:, cells]
            noise = (
                np.sum(weights**2 * noise, axis=0)
                / (ours * np.log(10) if layer == "chlor_a" else 1) ** 2
            )
            left = np.ma.masked_invalid(np.where(hidden[steps], np.nan, values)[:, cells])
            plain = left.mean(axis=0).filled(np.nan)
            sds = np.sqrt(scale(draws).var(axis=0, ddof=1) + noise)
            found.append([scale(ours) - scale(truth), sds, scale(plain) - scale(truth)])
        errors, sds, plain = np.hstack(found)
        both = np.isfinite(plain)
        yield [name, len(errors), covered(errors, sds), rms(errors[both]), rms(plain[both])]


def halves(seed: int) -> Iterator[list[object]]:
    series.SEED = seed
    for name in series.SERIES:
        trial, inside = series.Trial(name), []
        for days in trial.groups:
            trial.without(days).to_netcdf(OUTPUT / "cloudy.nc")
            date = ["--date", str(trial.stack.time.values[days[0]])[:10]] * (len(days) == 1)
            mra("fill", "cloudy.nc", *date, "-o", "halves.nc")
            with xarray.open_dataset(OUTPUT / "halves.nc") as result:
                for day in days:
                    one, truth = result.isel(time=day * (not date)), trial.stack.values[day]
                    low, high = (
                        one[f"{trial.stack.name}_predictive_q{q}"].values for q in (25, 75)
                    )
                    inside.append(((low <= truth) & (truth <= high))[trial.hidden[day]])
        shares = [day.mean() for day in inside]
        pooled = np.concatenate(inside).mean()
        yield [name, *(f"{one:.1%}" for one in (pooled, np.mean(shares), min(shares), max(shares)))]


def times() -> Iterator[list[object]]:
    warm_up()
    for name in ("chlorophyll 2020", "Gulf Stream", "Terra"):
        words = "fill", real(series.SERIES[name][0]), "-o", "timed.nc"
        plain, *others = (
            mra(*words, *more).seconds for more in ((), ("--samples", 10), ("--mean-over", "month"))
        )
        yield [name, plain, *(seconds / plain for seconds in others)]


if __name__ == "__main__":
    parts = {word for word in sys.argv[1:] if not word.isdigit()}
    chosen_seed = next((int(word) for word in sys.argv[1:] if word.isdigit()), 3)
    if "simulated" in parts or not parts:
        header = [
            "memory",
            "cloud",
            "its days",
            "pass error",
            "estimate",
            "lag one: errors",
            "draws",
        ]
        header += ["coverage: days", "weeks: cells", "areas", "four weeks: cells", "areas"]
        show("Simulated series", header, simulated(chosen_seed))
    if "real" in parts or not parts:
        header = ["series", "means", "coverage", "RMSE", "of the plain mean"]
        show("Means over hidden runs of days", header, real_means(chosen_seed))
    if "halves" in parts or not parts:
        header = ["series", "of pixels", "mean day", "least", "most"]
        show("Coverage of 50% intervals", header, halves(chosen_seed))
    if "time" in parts or not parts:
        show("Time", ["series", "plain, s", "ten draws, times", "monthly means, times"], times())
