"""Small nightly jobs: their configurations, their deliveries, and a run of one night."""

import json
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from tests import files, series
from tests.files import FIXED, cloudy, load, sea

CONFIG = """
input: {files: 'in/{date:%Y%m%d}*.nc'}
covariance: {family: exponential}
time: {window: [1, 0], history: off}
output: {grid: 'out/{date:%Y%m%d}.nc'}
"""
HISTORY_CONFIG = "input: {files: 'in/{date:%Y%m%d}*.nc'}\noutput: {grid: 'out/{date:%d}.nc'}\n"


def write_job(days=2):
    for day in range(days):
        files.grid(f"2020010{day + 1}.nc", cloudy([sea(seed=day)]), days=[day])
    settings = {"input": {"files": "{date:%Y%m%d}.nc"}, "output": {"grid": "out/{date:%d}.nc"}}
    Path("config.yaml").write_text(json.dumps(settings | {"covariance": FIXED}))


def true_day(day):
    return sea(noise=0) + (sea(seed=10 + day) - 20) / 5 + 0.3 * (day % 2)


def deliver(folder, day, values=None, suffix=""):
    (folder / "in").mkdir(exist_ok=True)
    name = f"{datetime(2020, 1, 1) + timedelta(day - 1):%Y%m%d}{suffix}.nc"
    return files.grid(
        folder / "in" / name,
        np.array([true_day(day) if values is None else values]),
        days=[day - 1],
    )


def night(mra, day, *more, **settings):
    days = mra("nightly", "--date", f"2020-01-{day:02}", "--json", *more, **settings).json["days"]
    return {int(entry["date"][-2:]): entry for entry in days}


def night_of_step(mra, step, *more, **settings):
    days = mra("nightly", "--date", series.day(step), "--json", *more, **settings).json["days"]
    return {int(entry["date"][-2:]) - 1: entry for entry in days}


def output_of_step(step):
    return load(f"out/{step + 1:02}.nc")
