"""A small simulated series: a pattern that lasts, an anomaly that drifts, and clouds that move."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np

from tests import files

SHAPE = (24, 30)
NOTHING = np.full(SHAPE, np.nan)
DAY_4 = ("--date", "2020-01-05")
WINDOW = {"time__window": [1, 1], "covariance__family": "exponential"}


def truth(step, warming=0.05):
    """The anomaly turns from one random field to another over about a week."""
    first, second = (files.sea(seed=seed, noise=0) - 20 for seed in (1, 2))
    turn = step / 5
    anomaly = 0.3 * (np.cos(turn) * first + np.sin(turn) * second)
    fleeting = 0.1 * (files.sea(seed=100 + step, noise=0) - 20)
    return files.sea(noise=0) + anomaly + fleeting + warming * step


def seen(step, **options):
    values = truth(step, **options) + np.random.default_rng(step).normal(0, 0.03, SHAPE)
    row, column = 5 * step % 13, 7 * step % 17
    values[row : row + 12, column : column + 14] = np.nan
    return values


def stack(path="stack.nc", steps=range(8), days=None, changed=None, **options):
    """`changed` gives some steps other values."""
    values = np.array([(changed or {}).get(step, seen(step)) for step in steps])
    return files.grid(path, values, days=np.add(steps, 0.5) if days is None else days, **options)


def day(step):
    return date(2020, 1, 1) + timedelta(step)


def daily(folder="in", steps=range(8), changed=None, **options):
    Path(folder).mkdir(exist_ok=True)
    for step in steps:
        stack(f"{folder}/{day(step):%Y%m%d}.nc", [step], changed=changed, **options)
    return f"{folder}/*.nc"


def mapped(name, values, first_hour, last_hour, **attributes):
    """A Level-3 map in OB.DAAC's manner: no time axis, and its period in attributes."""
    Path(name).parent.mkdir(exist_ok=True)
    start, end = (
        f"{np.datetime64('2020-01-01') + np.timedelta64(int(60 * hour), 'm')}:00Z"
        for hour in (first_hour, last_hour)
    )
    header = {"instrument": "MODIS", "time_coverage_start": start, "time_coverage_end": end}
    return files.grid(name, values, attributes=header | attributes)


def gap_error(result, step, index=None):
    result = result.isel(time=step if index is None else index)
    return float(np.sqrt(np.mean((result.sst.values - truth(step))[result.sst_source == 2] ** 2)))


def assert_bars_hold(result, steps, least, first_index=0):
    """Most errors lie inside the 95% intervals, and yet many lie outside the 50% ones."""
    sizes = []
    for index, step in enumerate(steps, first_index):
        day = result.isel(time=index)
        errors = (day.sst - truth(step)) / day.sst_predictive_sd
        sizes.append(np.abs(errors.values[day.sst_source == 2]))
    wide, narrow = (np.mean([np.mean(day < z) for day in sizes]) for z in (1.96, 0.674))
    assert wide > least and narrow < 0.9, (wide, narrow)


def steps_of(mra, *words, **settings):
    outcome = mra("inspect", *words, "--json", **settings)
    return [(step["n"], step["files"]) for step in outcome.json["steps"]], outcome.stderr
