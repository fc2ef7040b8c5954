"""Skill, coverage and time beside the previous release, on the same files and hidden pixels.

`python -m benchmarks.previous [SEED] [GROUP...]` draws other pixels, or runs only some groups.
The previous release's scores are kept between runs. The word `time` runs both again, in turn.
"""

import json
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray

from benchmarks import sensors, series
from benchmarks.cloudy_days import KINDS, SCENES, cloudy_day
from benchmarks.common import OUTPUT, command, measure, previous_release, real, show
from mra_cli.arrays import Booleans

TEST_DAYS, DAYS_AT_ONCE = 12, 4  # a short series must keep most of its days whole
THIN_PIXELS = (1, 4, 15, 40, 150, 600)
PATCH_PIXELS = (40, 200, 1000)


class Case(NamedTuple):
    """One run of `mra validate --truth`. Cases of one name are scored together."""

    name: str
    files: Any
    truth: Path
    settings: dict[str, Any] = {}  # noqa: RUF012


def heaton(seed: int) -> Iterator[Case]:
    yield Case("Heaton", real("heaton/train.nc"), real("heaton/truth.nc"))


def fronts(seed: int) -> Iterator[Case]:
    for name, number, kind in product(SCENES, range(3), KINDS):
        day = cloudy_day(name, 3 * seed + number, kind)
        yield Case(name, day.cloudy, day.whole)


def patch_of(seen: Booleans, pixels: int, random: np.random.Generator) -> Booleans:
    """Mark so many seen pixels, round one that is drawn at random."""
    places = np.argwhere(seen)
    distances = np.linalg.norm(places - random.choice(places), axis=1)
    patch = np.zeros_like(seen)
    patch[tuple(places[np.argsort(distances, kind="stable")[:pixels]].T)] = True
    return patch


def patches(seed: int) -> Iterator[Case]:
    """A lone day, of which one clear patch is left."""
    for name, number, pixels in product(SCENES, range(2), PATCH_PIXELS):
        day, random = cloudy_day(name, 3 * seed + number, KINDS[0]), _random(seed, number, pixels)
        seen = day.day.notnull().values
        patch = patch_of(seen, pixels, random)
        tested = seen & ~patch & (random.random(seen.shape) < 3000 / seen.sum())
        label = f"{name} {seed} {number} patch of {pixels}"
        yield Case(f"{pixels:,} pixels", *_saved(label, *map(day.day.where, (patch, tested))))


def _hidden_days(kind: str, seed: int) -> Iterator[Case]:
    for name in series.SERIES:
        stack, random = series.load(name), _random(seed)
        seen = stack.notnull().values
        days = random.permutation(np.flatnonzero(seen.sum((1, 2)) > 2 * max(THIN_PIXELS)))
        groups = [days[: 3 * TEST_DAYS]] if len(seen) > series.LONG else _few_at_once(days)
        for number, group in enumerate(groups):
            hidden = np.zeros_like(seen)
            for turn, day in enumerate(group, number * DAYS_AT_ONCE):
                hidden[day] = seen[day] & ~_left(kind, seen, day, turn, random)
            parts = stack.where(~hidden), stack.where(hidden)[np.sort(group)]
            yield Case(name, *_saved(f"{name} {seed} {number} {kind}", *parts))


def _few_at_once(days: np.ndarray) -> list[np.ndarray]:
    return np.array_split(days[:TEST_DAYS], TEST_DAYS // DAYS_AT_ONCE)


def _left(kind: str, seen: Booleans, day: int, turn: int, random: np.random.Generator) -> Booleans:
    if kind == "thin":
        return patch_of(seen[day], THIN_PIXELS[turn % len(THIN_PIXELS)], random)
    if kind == "empty":
        return np.zeros_like(seen[day])
    lent = (seen[lender] for lender in random.permutation(len(seen)))
    return next(clear for clear in lent if 0.05 < clear[seen[day]].mean() < 0.9)


def two_sensors(seed: int) -> Iterator[Case]:
    trial = sensors.Trial(seed)
    hidden, entries = trial.clouds(), []
    for name, stack in trial.stacks.items():
        parts = stack.chlor_a.where(~hidden), stack.chlor_a.where(hidden)[trial.days]
        entries.append((name, *_saved(f"{name} {seed} both", *parts)))
    files = [{"file": path, "sensor": name} for name, path, _ in entries]
    yield Case("MODIS and VIIRS", files, entries[0][2])


GROUPS = {
    "heaton": heaton,
    "series": lambda seed: _hidden_days("clouds", seed),
    "empty": lambda seed: _hidden_days("empty", seed),
    "thin": lambda seed: _hidden_days("thin", seed),
    "patches": patches,
    "fronts": fronts,
    "sensors": two_sensors,
}


def _random(*numbers: int) -> np.random.Generator:
    return np.random.default_rng(numbers)


def _saved(label: str, given: xarray.DataArray, truth: xarray.DataArray) -> list[Path]:
    paths = [OUTPUT / f"{label} {part}.nc" for part in ("given", "truth")]
    for path, array in zip(paths, (given, truth), strict=True):
        if not path.exists():
            array.to_netcdf(path)
    return paths


def scores(case: Case, env: dict[str, str] | None, **settings: Any) -> dict[str, Any]:
    """Return the run's seconds, and each day's RMSPE, CRPS and coverage on the model's scale."""
    words = "validate", "empty.yaml", "--truth", case.truth, "--json", "-q"
    run = measure(command(*words, input__files=case.files, **case.settings, **settings), env=env)
    days = [split["scores"]["truth"] for split in run.result["configurations"][0]["splits"]]
    table = [[day.get("log", day)[key] for key in ("rmspe", "crps", "coverage")] for day in days]
    return {"seconds": run.seconds, "days": table}


def side_by_side(case: Case, is_timed: bool) -> tuple[dict[str, Any], dict[str, Any]]:
    path = OUTPUT / f"{case.truth.stem} previous.json"
    settings = {} if is_timed else {"compute__workers": 1}
    if is_timed or not path.exists():
        path.write_text(json.dumps(scores(case, previous_release(), **settings)))
    return json.loads(path.read_text()), scores(case, None, **settings)


def rows(group: str, seed: int, is_timed: bool) -> Iterator[list[object]]:
    cases = list(GROUPS[group](seed))
    with ThreadPoolExecutor(1 if is_timed else 2) as pool:
        results = list(pool.map(lambda case: side_by_side(case, is_timed), cases))
    names = list(dict.fromkeys(case.name for case in cases))
    for name in [*names, "all"] if len(names) > 1 else names:
        pairs = [
            pair for case, pair in zip(cases, results, strict=True) if name in (case.name, "all")
        ]
        old, new = (
            np.concatenate([run["days"] for run in runs]) for runs in zip(*pairs, strict=True)
        )
        changes = new.mean(axis=0) / old.mean(axis=0) - 1
        seconds = [sum(run["seconds"] for run in runs) for runs in zip(*pairs, strict=True)]
        yield [
            *(f"{group}: {name}", len(new), new[:, 0].mean(), f"{changes[0]:+.1%}"),
            *(f"{np.max(new[:, 0] / old[:, 0]) - 1:+.0%}", new[:, 1].mean(), f"{changes[1]:+.1%}"),
            *(f"{old[:, 2].mean():.1%}", f"{new[:, 2].mean():.1%}"),
            f"{seconds[1] / seconds[0] - 1:+.0%}" if is_timed else "",
        ]


if __name__ == "__main__":
    words = sys.argv[1:]
    seed = next((int(word) for word in words if word.isdigit()), 3)  # constants were set on 1 and 2
    (OUTPUT / "empty.yaml").write_text("")
    header = ["case", "days", "RMSPE", "change", "worst day", "CRPS", "change"]
    header += ["coverage before", "coverage", "time"]
    chosen = [group for group in GROUPS if group in words] or GROUPS
    previous_release()
    found = (row for group in chosen for row in rows(group, seed, "time" in words))
    show("Beside the previous release", header, found)
