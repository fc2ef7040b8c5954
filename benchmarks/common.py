"""What the benchmarks share: where files are, timing, and Markdown tables."""

import json
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).parent.parent
OUTPUT = ROOT / "output" / "benchmarks"
OUTPUT.mkdir(parents=True, exist_ok=True)
MRA = [sys.executable, "-m", "mra_cli"]


def real(pattern: str) -> Path:
    """Return a path or glob among the real files, or stop if there is none."""
    folder = Path(os.environ.get("MRA_TEST_DATA") or ROOT.parent / "shared" / "data").absolute()
    if not any(folder.glob(pattern)):
        sys.exit(f"This benchmark needs {pattern}. Set MRA_TEST_DATA to the folder that holds it.")
    return folder / pattern


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """Return the least time of several runs, and the last result."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - began)
    return min(times), result


class Run(NamedTuple):
    """A finished command."""

    seconds: float
    gigabytes: float
    code: int
    result: Any


def command(*words: object, **settings: Any) -> list[str]:
    """Return a command line. `input__files=...` becomes `--set input.files=...`."""
    changes = [
        f"{key.replace('__', '.')}={json.dumps(value, default=str)}"
        for key, value in settings.items()
    ]
    return [*MRA, *map(str, words), *(part for change in changes for part in ("--set", change))]


def measure(line: list[str], check: bool = True, **options: Any) -> Run:
    """Run a process in the output folder, and note its time and peak memory."""
    began = time.perf_counter()
    process = subprocess.Popen(line, stdout=subprocess.PIPE, **{"cwd": OUTPUT} | options)
    printed = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if check and process.returncode:
        sys.exit(f"Failed: {' '.join(line)}")
    result = json.loads(printed) if printed.startswith(b"{") else None
    return Run(
        time.perf_counter() - began, usage.ru_maxrss * 1024 / 1e9, process.returncode, result
    )


def mra(*words: object, **settings: Any) -> Run:
    """Run the real command, start-up and all."""
    return measure(command(*words, "--quiet", **settings))


def warm_up() -> None:
    """Compile all that a scene and a series need, so that no timed run pays."""
    scene = simulate("warm_scene.nc", 260, degrees=5.2, cloud=0.4)
    for name in (scene, simulate("warm_series.nc", 60, degrees=1.2, cloud=0.6, days=12)):
        mra("fill", name, "-o", "warm_up.nc")


def simulate(name: str, side: int, degrees: float, **options: float) -> str:
    """Write a square scene with no land, centred on the equator, and return its name or glob."""
    flags = [word for key, value in options.items() for word in (f"--{key}", value)]
    size = ["--rows", side, "--columns", side, "--region", *[-degrees / 2, degrees / 2] * 2]
    if options.get("days", 1) > 1:
        folder = Path(name).stem
        shutil.rmtree(OUTPUT / folder, ignore_errors=True)
        name = f"{folder}/{{date}}.nc"
    mra("simulate", "-o", name, "--no-land", *size, *flags)
    return name.replace("{date}", "*")


def configured(*words: object, **settings: Any) -> Run:
    """Run a command that takes a configuration, with these settings alone."""
    (OUTPUT / "empty.yaml").write_text("")
    return mra(words[0], "empty.yaml", *words[1:], "--json", **settings)


def show(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table, row by row as each is measured."""
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        cells = (
            f"{v:,}" if isinstance(v, int) else f"{v:.3g}" if isinstance(v, float) else str(v)
            for v in row
        )
        print(f"| {' | '.join(cells)} |", flush=True)
