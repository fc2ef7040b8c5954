"""The whole command, from start-up to ten million observations."""

from collections.abc import Iterator

import numpy as np

from benchmarks.common import MRA, ROOT, measure, mra, real, show, simulate


def filled(name: str, path: object, family: str, mask: str = "auto") -> list[object]:
    run = mra(
        "fill", path, "-o", "scale_out.nc", "--json", covariance__family=family, input__mask=mask
    )
    (step,) = run.result["steps"]
    return [
        name,
        family,
        step["n"],
        step["cells"] - step["n"],
        run.seconds,
        1e6 * run.seconds / step["n"],
        run.gigabytes,
    ]


def jobs() -> Iterator[list[object]]:
    for family in ("exponential", "auto"):
        yield filled("Atlantic SST", real("level3/modis_aqua_sst_8day_atlantic.nc"), family)
    for count in (10**5, 10**6, 10**7):
        side = round(np.sqrt(1.3 * count))
        simulate("scale.nc", side, degrees=side / 100, cloud=3 / 13, range=50)
        yield filled("simulated", "scale.nc", "exponential", "none")
        if count == 10**6:
            yield filled("simulated", "scale.nc", "auto", "none")
    for family in ("exponential", "auto"):
        yield filled("global SeaWiFS day", real("level3/S20031101*"), family)


def small_jobs() -> Iterator[list[object]]:
    sample = ROOT / "sample_data/simulated_sst.nc"
    lines = {
        "mra --help": ([*MRA, "--help"], 5),
        "mra fill, the sample scene": ([*MRA, "fill", str(sample), "-q"], 4),
        "mra inspect, 162 million cells": ([*MRA, "inspect", str(real("level3/*L3U*")), "-q"], 1),
    }
    for name, (line, repeats) in lines.items():
        yield [name, *min(measure(line)[:2] for _ in range(repeats))]


if __name__ == "__main__":
    show("Start-up and reading", ["command", "s", "GB"], small_jobs())
    show(
        "Fit and fill",
        ["scene", "family", "observations", "gaps", "s", "µs an observation", "GB"],
        jobs(),
    )
