"""Twenty nights from a bare environment, then twenty runs killed at random."""

import shutil
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path

import netCDF4
import numpy as np
import xarray

from benchmarks.common import OUTPUT, command, measure, real, show

CONFIG = """
input: {files: 'in/sst_{date:%Y%m%d}.nc'}
output: {grid: 'out/{date:%Y%m%d}.nc'}
"""
MISSING, ALL_CLOUD, TRUNCATED = 15, 20, 25


def set_up(name: str) -> Path:
    folder = OUTPUT / name
    shutil.rmtree(folder, ignore_errors=True)
    (folder / "in").mkdir(parents=True)
    for path in real("stacks/terra_daily").glob("*.nc"):
        shutil.copyfile(path, folder / "in" / path.name)
    (folder / "config.yaml").write_text(CONFIG)
    return folder


def nights() -> Iterator[list[object]]:
    folder = set_up("nights")
    missing, cloudy, cut = (
        folder / f"in/sst_201804{day}.nc" for day in (MISSING, ALL_CLOUD, TRUNCATED)
    )
    missing.unlink()
    cut.write_bytes(cut.read_bytes()[:20_000])
    with netCDF4.Dataset(cloudy, "a") as dataset:
        dataset["sst"][:] = np.ma.masked
    groups: dict[str, list[float]] = {}
    for day in range(10, 30):
        run = measure(
            command("nightly", "--date", f"2018-04-{day}", "-q", "--json"),
            False,
            cwd=folder,
            env={},
            stdin=subprocess.DEVNULL,
        )
        note = {
            10: "no day before, ",
            MISSING: "missing, ",
            ALL_CLOUD: "all cloud, ",
            TRUNCATED: "truncated, ",
        }.get(day, "")
        groups.setdefault(
            f"{note}fit: {run.result['days'][-1].get('fit', 'none')}, exit code {run.code}", []
        ).append(run.seconds)
    cold = measure(
        command("nightly", "--date", "2018-04-29", "-q", nightly__state="fresh"), cwd=folder
    )
    settings = {"input__files": "in/sst_20180429.nc", "output__grid": "alone.nc"}
    measure(command("fit", "-q", **settings), cwd=folder)
    line = command("predict", "--grid", "-q", **settings)
    alone = [measure(line, cwd=folder).seconds for _ in range(5)]
    for name, seconds in (
        groups | {"cold, with every day before": [cold.seconds], "one day's prediction": alone}
    ).items():
        yield [name, len(seconds), float(np.median(seconds))]


def kills() -> Iterator[list[object]]:
    settings = {"input__region": [-60, -20, 0, 40], "covariance__family": "exponential"}
    line = command("nightly", "--from", "2018-04-10", "--to", "2018-04-13", "-q", **settings)
    folder = set_up("kills")
    clean = measure(line, cwd=folder)
    expected = {path.name: xarray.load_dataset(path) for path in folder.glob("out/*.nc")}
    whole = same = tidy = 0
    for moment in np.random.default_rng(0).uniform(0.35, 1, 20) * clean.seconds:
        folder = set_up("kills")
        with subprocess.Popen(line, cwd=folder) as process:
            time.sleep(moment)
            process.kill()
        whole += all(
            xarray.load_dataset(path).equals(expected[path.name])
            for path in folder.glob("out/*.nc")
        )
        measure(line, cwd=folder)
        same += all(
            xarray.load_dataset(folder / "out" / name).equals(dataset)
            for name, dataset in expected.items()
        )
        tidy += not list(folder.rglob("*partial*"))
    yield [20, whole, same, tidy]


if __name__ == "__main__":
    show("Twenty nights", ["night", "how many", "median s"], nights())
    show(
        "SIGKILL at random moments",
        ["runs", "outputs whole", "next run the same", "nothing left over"],
        kills(),
    )
