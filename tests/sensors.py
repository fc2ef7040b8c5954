"""The simulated series as two sensors and a buoy see it."""

from pathlib import Path

import numpy as np

from tests import series
from tests.files import LAT, LON, load
from tests.series import truth

OFFSET = 0.8
BOTH = [
    {"file": "a.nc", "sensor": "infrared"},
    {"file": "b.nc", "sensor": "microwave", "variable": "temperature", "units": "K"},
]


def second_sensor(step, offset=OFFSET):
    """Another sensor, with other clouds, more noise, and no units on its kelvin."""
    values = truth(step) + np.random.default_rng(50 + step).normal(0, 0.1, series.SHAPE)
    values[:, 3 * step % 20 :][:, :9] = np.nan
    return values + offset + 273.15


def write_both(first=None, others=None, offset=OFFSET):
    series.stack("a.nc", changed=first)
    changed = {step: second_sensor(step, offset) for step in range(8)} | (others or {})
    series.stack("b.nc", changed=changed, name="temperature", units="")


def bias(path, step, index=None):
    return float((load(path).sst[step if index is None else index] - truth(step)).mean())


def buoy(path="buoy.csv", anomaly=None, steps=range(-40, 40)):
    """It reads 0.4 too warm every three hours, and its file is far longer than the series."""
    lines = ["Time,WTMP_degC"]
    for step in steps:
        value = truth(step % 8)[12, 20] + 0.4 + (anomaly or {}).get(step, 0)
        lines += [f"{series.day(step)} {hour}:0:00,{value:.2f}" for hour in range(0, 24, 3)]
    Path(path).write_text("\n".join([*lines, "2020-1-5 1:0:00,999"]))
    return {"file": path, "sensor": "buoy", "at": [float(LON[20]), float(LAT[12])]}
