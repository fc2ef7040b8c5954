"""The whole command, from a first run to a global day at 4 km.

`python -m benchmarks.scale NAME...` runs only the jobs whose names hold one of these words.
"""

import os
import shutil
import sys
from collections.abc import Iterator

from benchmarks import skill
from benchmarks.common import (
    MRA,
    OUTPUT,
    ROOT,
    command,
    measure,
    real,
    show,
    simulate,
    warm_up,
)

SAMPLE = ROOT / "sample_data/simulated_sst.nc"


def first_run() -> list[object]:
    shutil.rmtree(cache := OUTPUT / "empty_cache", ignore_errors=True)
    run = measure(command("fill", SAMPLE, "-q"), env=os.environ | {"MRA_CACHE_DIR": str(cache)})
    return ["first run, on the sample scene", "", "", run.seconds, ""]


def cloudy_atlantic() -> str:
    skill.hide(*skill.SCENES["Atlantic SST"], 0.6)
    return "hidden.nc"


def ten_million() -> str:
    simulate("scale.nc", 3606, degrees=36.06, cloud=3 / 13, range=50)
    return "scale.nc"


# How to get each job's input, its runs, and any settings.
JOBS = {
    "sample scene": (lambda: SAMPLE, 5, {}),
    "Heaton": (lambda: real("heaton/train.nc"), 2, {}),
    "Atlantic SST": (lambda: real("level3/modis_aqua_sst_8day_atlantic.nc"), 1, {}),
    "cloudy Atlantic SST": (cloudy_atlantic, 2, {}),
    "SeaWiFS day at 9 km": (lambda: real("level3/S20031101*"), 1, {}),
    "MODIS day at 4 km": (lambda: real("level3/A2016241*"), 1, {}),
    "ten million, simulated": (ten_million, 1, {"input__mask": "none"}),
}


def jobs(words: list[str]) -> Iterator[list[object]]:
    warm_up()
    if not words or "first" in words:
        yield first_run()
    for name, (source, repeats, settings) in JOBS.items():
        if not words or any(word in name for word in words):
            line = command("fill", source(), "-o", f"{name}.nc", "--json", "-q", **settings)
            run = min((measure(line) for _ in range(repeats)), key=lambda one: one.seconds)
            sizes = (
                sum(step.get(key, 0) for step in run.result["steps"]) for key in ("n", "cells")
            )
            yield [name, *sizes, run.seconds, run.gigabytes]


def small_jobs() -> Iterator[list[object]]:
    lines = {
        "mra --help": ([*MRA, "--help"], 5),
        "mra inspect, 162 million cells": ([*MRA, "inspect", str(real("level3/*L3U*")), "-q"], 1),
    }
    for name, (line, repeats) in lines.items():
        yield [name, *min(measure(line)[:2] for _ in range(repeats))]


if __name__ == "__main__":
    if not sys.argv[1:]:
        show("Start-up and reading", ["command", "s", "GB"], small_jobs())
    header = ["job", "observations", "cells", "s", "GB"]
    show("`mra fill`, with its defaults", header, jobs(sys.argv[1:]))
