"""Error bars, skill and barriers on single real days, beside each family alone.

`python -m benchmarks.fronts WORD...` runs only the named tables: `bars`, `families`, `others` or
`baja`.
"""

import logging
import sys
from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy import ndimage
from scipy.special import ndtri

from benchmarks.cloudy_days import KINDS, SCENES, CloudyDay, cloudy_day
from benchmarks.common import show
from mra_cli.app.jobs.shared import started
from mra_cli.arrays import Booleans, Floats
from mra_cli.config.loading import load_config
from mra_cli.data import coastline
from mra_cli.data.geometry import KM_PER_DEGREE
from mra_cli.data.predictive import Z_95, Predictive
from mra_cli.data.times import Dates

SEEDS, OTHER_SEEDS = range(5), range(5, 13)
FAMILIES = ("exponential", "matern", "two_scale")
NEAR_KM = 50


def days(name: str, seeds: range = SEEDS) -> list[CloudyDay]:
    return [cloudy_day(name, *seed_and_kind) for seed_and_kind in product(seeds, KINDS)]


def predicted(day: CloudyDay, **covariance: object) -> Predictive:
    """Return the hidden pixels' distributions, on the model's scale."""
    config = load_config(None, overrides={"input.files": day.cloudy, "covariance": covariance})
    with started(config, Dates()) as job:
        scene = job.scene(job.inputs.steps[0])
        posterior = job.modeller.condition(scene, job.modeller.fit_scene(scene))
        found = posterior.at(day.places()).measurement
    return Predictive(found.location, found.scale)


def crps(cloudy_days: list[CloudyDay], found: list[Predictive]) -> Floats:
    return np.array(
        [one.crps(day.truth()).mean() for day, one in zip(cloudy_days, found, strict=True)]
    )


def bars(seeds: range, with_families: bool = False) -> Iterator[list[object]]:
    for name in SCENES:
        cloudy_days = days(name, seeds)
        found = [predicted(day) for day in cloudy_days]
        sizes = [
            np.abs(one.standardise(day.truth()))
            for day, one in zip(cloudy_days, found, strict=True)
        ]
        fifths = [np.array_split(np.argsort(day.roughness()), 5) for day in cloudy_days]
        calm, rough = (
            np.concatenate([one[rows[end]] for one, rows in zip(sizes, fifths, strict=True)])
            for end in (0, -1)
        )
        whole, new = np.concatenate(sizes), crps(cloudy_days, found)
        shares = [np.mean(part <= Z_95) for part in (whole, calm, rough)]
        shares += [min(np.mean(one <= Z_95) for one in sizes), np.mean(whole <= ndtri(0.75))]
        row = [name, *(f"{share:.1%}" for share in shares), new.mean()]
        if with_families:
            alone = ([predicted(day, family=family) for day in cloudy_days] for family in FAMILIES)
            row.append(
                f"{new.mean() / min(crps(cloudy_days, one).mean() for one in alone) - 1:+.1%}"
            )
        yield row


def near_peninsula(day: CloudyDay) -> Booleans:
    """Mark the hidden pixels near Baja California: the land west of a line up the gulf."""
    y, x = np.meshgrid(day.day.lat.values, day.day.lon.values, indexing="ij")
    is_west = x < np.interp(y, [22.5, 25, 28, 29, 31.6], [-108.5, -109.8, -112, -113, -114.7])
    is_peninsula = ~coastline.is_sea(x, y) & is_west & (y > 22.5) & (y < 31.6)
    steps = np.abs([y[1, 0] - y[0, 0], (x[0, 1] - x[0, 0]) * np.cos(np.radians(27))])
    distances = ndimage.distance_transform_edt(~is_peninsula, steps * KM_PER_DEGREE)
    return distances[day.hidden] <= NEAR_KM


def baja() -> Iterator[list[object]]:
    for name in ("Baja SST", "Baja chlorophyll"):
        squares = [
            [
                (predicted(day, barriers=wish).location - day.truth())[near_peninsula(day)] ** 2
                for day in days(name)
            ]
            for wish in (False, "auto")
        ]
        without, with_them = (np.sqrt(np.concatenate(by_day).mean()) for by_day in squares)
        worst = max(np.sqrt(new.mean() / old.mean()) for old, new in zip(*squares, strict=True))
        yield [name, without, with_them, f"{with_them / without - 1:+.0%}", f"{worst - 1:+.0%}"]


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    words = sys.argv[1:] or ["families", "others", "baja"]
    header = ["scene", "inside 95%", "calmest fifth", "roughest fifth", "worst split"]
    header += ["inside 50%", "CRPS"]
    if {"bars", "families"} & set(words):
        beside = ["beside the best family"] * ("families" in words)
        show("Single days under clouds", header + beside, bars(SEEDS, "families" in words))
    if "others" in words:
        show("The same days under other clouds", header, bars(OTHER_SEEDS))
    if "baja" in words:
        header = ["scene", "RMSPE, no barriers", "RMSPE", "change", "worst split"]
        show(f"Within {NEAR_KM} km of Baja California", header, baja())
