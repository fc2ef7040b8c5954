"""A window of days, beside one day alone and DINEOF, under another day's clouds."""

import contextlib
import io
import warnings
from collections.abc import Iterator

import numpy as np
import pydineof
import xarray

from benchmarks.common import OUTPUT, configured, mra, real, show
from mra_cli.arrays import Floats
from mra_cli.model.predictive import Predictive

# The step to test, and the step whose clouds hide it.
PAIRS = {"Alboran": [(3, 4), (3, 8), (6, 5), (6, 9)], "Terra": [(8, 1), (13, 18)]}
MODES = (1, 2, 3, 4, 6, 8)


def stack_of(name: str) -> xarray.DataArray:
    if name == "Alboran":
        return xarray.load_dataset(real("stacks/alboranSST_small.nc")).SST
    folder = real("stacks/terra_daily")
    return xarray.concat(
        [xarray.load_dataset(path).sst for path in sorted(folder.glob("*.nc"))], "time"
    )


def ours(cloudy: xarray.DataArray, step: int, before: int) -> Predictive:
    cloudy.drop_encoding().to_dataset(name="sst").to_netcdf(OUTPUT / "stack.nc")
    mra(
        "fill",
        "stack.nc",
        "-o",
        "stack_out.nc",
        "--date",
        str(cloudy.time.values[step])[:10],
        time__window=[before, 0],
    )
    result = xarray.load_dataset(OUTPUT / "stack_out.nc")
    return Predictive(result.sst.values[0], result.sst_predictive_sd.values[0])


def dineof(cloudy: xarray.DataArray, step: int) -> list[Floats]:
    """Return its fill with each number of modes. It sees every day, the later ones too."""
    fills, kelvin = [], cloudy.drop_encoding().astype(float) + 273.15  # it takes logarithms
    for modes in (count for count in MODES if count + 6 < len(cloudy)):  # as it demands
        with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
            fill = pydineof.run_2D(
                kelvin, kelvin.notnull().any("time"), nev=modes, ncv=modes + 6, seed=0
            )
        fills.append(fill.reindex_like(cloudy).transpose(*cloudy.dims).values[step] - 273.15)
    return fills


def rows() -> Iterator[list[object]]:
    results = []
    for name, pairs in PAIRS.items():
        stack = stack_of(name)
        for step, lender in pairs:
            truth, cloudy = stack.values[step], stack.copy()
            hidden = np.isfinite(truth) & np.isnan(stack.values[lender])
            cloudy.values[step][hidden] = np.nan
            alone = ours(cloudy, step, 0)
            window = ours(cloudy, step, 2)
            fills = dineof(cloudy, step)
            # DINEOF leaves out pixels that no day saw, so all are scored on those that all fill.
            hidden &= np.isfinite([window.location, *fills]).all(axis=0)
            errors = [np.sqrt(np.mean((fill - truth)[hidden] ** 2)) for fill in fills]
            scores = [predictive[hidden].scores(truth[hidden]) for predictive in (alone, window)]
            results.append(
                [min(errors), scores[0]["rmspe"], scores[1]["rmspe"], scores[1]["coverage"]]
            )
            yield [
                f"{name} {step}, {lender}",
                int(hidden.sum()),
                MODES[np.argmin(errors)],
                *map(float, results[-1]),
            ]
    yield ["mean", "", "", *np.mean(results, axis=0)]


def costs() -> Iterator[list[object]]:
    fixed = {"variance": 0.3, "range": 60, "nugget": 1e-3, "time_range": 2, "fixed": "all"}
    for before in (0, 2, 6):
        settings = {
            "input__files": real("stacks/alboran*"),
            "covariance": fixed,
            "time__window": [before, 0],
        }
        fit = configured("fit", "--date", "2017-05-20", **settings).result
        yield [before + 1, fit["n"], fit["seconds"]["optimise"]]


if __name__ == "__main__":
    show("The cost of a window", ["days", "observations", "one likelihood, s"], costs())
    show(
        "Under another day's clouds",
        [
            "step, and the clouds'",
            "pixels",
            "DINEOF's best modes",
            "RMSPE, DINEOF",
            "one day",
            "with two days before",
            "its coverage",
        ],
        rows(),
    )
