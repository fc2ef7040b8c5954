"""A simulated year of nights with kills, late, bad and replaced files, and withdrawals.

`python -m benchmarks.rough_year [SEED] [NIGHTS]`. The tests run a few of its nights.
"""

import json
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray
from typer.testing import CliRunner

from mra_cli.arrays import Floats
from mra_cli.cli.main import app
from mra_cli.data.clouds import cloud_mask, cloudiness
from mra_cli.model.simulation import gaussian_field

SHAPE, START, CALM_NIGHTS = (24, 24), date(2023, 1, 1), 6
MISHAPS = "kill", "late", "bad", "replaced", "withdrawn"


class Outcome(NamedTuple):
    """`distances` are each map's from a clean run's, in that one's standard deviations."""

    mishaps: Counter[str]
    broken: list[Path]
    sizes: list[tuple[int, int]]  # of the state after each night: its seasons, and the rest
    stale: list[str]
    distances: dict[str, float]


class Job:
    """A nightly job in a folder of its own."""

    def __init__(self, folder: Path, settings: dict[str, object]) -> None:
        self.folder, self.config = folder, str(folder / "job.yaml")
        (folder / "in").mkdir(parents=True)
        named = {"input": {"files": "in/{date}.nc"}, "output": {"grid": "out/{date}.nc"}}
        Path(self.config).write_text(json.dumps(named | {"compute": {"workers": 1}} | settings))

    def deliver(self, day: date, values: Floats) -> None:
        lat, lon = (start + 0.04 * np.arange(n) for start, n in zip((30, -40), SHAPE, strict=True))
        axes = {"time": [np.datetime64(f"{day}T12", "ns")], "lat": lat, "lon": lon}
        image = xarray.DataArray(values[None], axes, name="sst", attrs={"units": "degC"})
        image.to_netcdf(self.folder / "in" / f"{day}.nc")

    def run(self, *words: object) -> dict:
        result = CliRunner().invoke(app, ["nightly", self.config, "--json", *map(str, words)])
        if result.exit_code not in (0, 3):  # a night whose file is late
            raise RuntimeError(result.stderr)
        return json.loads(result.stdout)

    def kill(self, day: date, seconds: float) -> None:
        """Kill a night so long after it has begun its work."""
        shutil.rmtree(self.folder / "began", ignore_errors=True)
        code = "import os, mra_cli.app.nightly.run; os.mkdir('began'); import mra_cli.cli.main as m"
        words = [sys.executable, "-c", f"{code}; m.app()", "nightly", self.config, "-q"]
        with subprocess.Popen([*words, "--date", str(day)], cwd=self.folder) as process:
            while process.poll() is None and not (self.folder / "began").exists():
                time.sleep(0.01)
            with suppress(subprocess.TimeoutExpired):
                process.wait(seconds)
            process.kill()

    def broken(self, newest: int) -> list[Path]:
        """Return those of the last-written maps that do not open, or have a hole."""
        paths = sorted(self.folder.glob("out/*.nc"), key=lambda path: path.stat().st_mtime)
        return [path for path in paths[-newest:] if not _is_whole(path)]

    def sizes(self) -> tuple[int, int]:
        files = [path for path in (self.folder / ".mra").rglob("*") if path.is_file()]
        seasons = sum(path.stat().st_size for path in files if path.parent.name == "seasons")
        return seasons, sum(path.stat().st_size for path in files) - seasons


def _is_whole(path: Path) -> bool:
    with suppress(OSError, ValueError, AttributeError):
        return bool(xarray.load_dataset(path).sst.notnull().all())
    return False


def images(count: int, random: np.random.Generator) -> Floats:
    def field(cells: float) -> Floats:
        return gaussian_field(SHAPE, (1 / cells, 1 / cells), 1.5, random)

    lasting, anomaly, found = field(10), field(5), []
    for day in range(count):
        anomaly = 0.95 * anomaly + np.sqrt(1 - 0.95**2) * field(5)
        sea = 18 - 3 * np.cos(2 * np.pi * day / 365) + lasting + 0.5 * anomaly
        is_cloudy = cloud_mask(cloudiness(SHAPE, 10, random).ravel(), 0.4).reshape(SHAPE)
        found.append(np.where(is_cloudy, np.nan, sea + 0.1 * random.normal(size=SHAPE)))
    return np.array(found)


def rough_nights(
    folder: Path, plan: list[str], seed: int, settings: dict[str, object], longest_wait: int = 10
) -> Outcome:
    """Run a night for each mishap or "" in a plan, and then the same days with no mishap.

    A file is late, or a mistake mended, by up to `longest_wait` nights.
    """
    random = np.random.default_rng(seed)
    rough, clean = (Job(folder / name, settings) for name in ("rough", "clean"))
    days, good = [START + timedelta(n) for n in range(len(plan))], images(len(plan), random)
    tilt = np.linspace(-0.3, 0.3, SHAPE[1])  # too slight for the checks
    due: dict[int, list[int]] = {}
    broken, sizes = [], []
    for night, (day, mishap) in enumerate(zip(days, plan, strict=True)):
        flaw = {"bad": 3.0, "replaced": tilt, "withdrawn": tilt}.get(mishap, 0.0)
        if mishap != "late":
            rough.deliver(day, good[night] + flaw)
        clean.deliver(day, good[night] * (np.nan if mishap in ("bad", "withdrawn") else 1))
        if mishap in ("late", "replaced", "withdrawn"):
            when = min(night + int(random.integers(1, longest_wait + 1)), len(plan) - 1)
            due.setdefault(when, []).append(night)
        for earlier in due.pop(night, []):
            if plan[earlier] == "withdrawn":
                rough.run("--withdraw", days[earlier])
            else:
                rough.deliver(days[earlier], good[earlier])
        if mishap == "kill":
            rough.kill(day, random.uniform(0.2, 2))
            broken += rough.broken(10)
        rough.run("--date", day)
        broken += rough.broken(2)
        sizes.append(rough.sizes())
    clean.run("--from", days[0], "--to", days[-1])
    stale, distances = rough.run("--status")["stale"], {}
    for path in sorted(rough.folder.glob("out/*.nc")):
        ours, theirs = (
            xarray.load_dataset(job.folder / "out" / path.name) for job in (rough, clean)
        )
        squares = ((ours.sst - theirs.sst) / theirs.sst_sd) ** 2
        distances[path.stem] = float(np.sqrt(squares.mean()))
    return Outcome(
        Counter(filter(None, plan)), broken + rough.broken(len(plan)), sizes, stale, distances
    )


if __name__ == "__main__":
    from benchmarks.common import show

    given = [int(word) for word in sys.argv[1:]]
    chosen_seed, nights = [*given, *[1, 365][len(given) :]]
    drawn = np.random.default_rng(chosen_seed).choice(
        ["", *MISHAPS], nights, p=[0.8, 0.08, *[0.03] * 4]
    )
    drawn[:CALM_NIGHTS] = ""
    with tempfile.TemporaryDirectory() as scratch:
        year = rough_nights(Path(scratch), drawn.tolist(), chosen_seed, {})
    fresh = [distance for day, distance in year.distances.items() if day not in year.stale]
    rows = [
        *([mishap, count] for mishap, count in year.mishaps.items()),
        ["maps", len(year.distances)],
        ["broken outputs", len(year.broken)],
        ["named stale", len(year.stale)],
        ["the others' distance from a clean run: median", float(np.median(fresh))],
        ["95th centile", float(np.quantile(fresh, 0.95))],
        ["worst", max(fresh)],
        *(
            [
                f"state after night {n + 1}: seasons, the rest, in kB",
                [size // 1000 for size in year.sizes[n]],
            ]
            for n in range(nights // 6 - 1, nights, nights // 6)
        ),
    ]
    show("A rough year", ["", ""], rows)
