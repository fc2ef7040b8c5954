"""A neural filler, 4DVarNet, on the days and hidden pixels of `benchmarks.series`.

Each series' network trains for an hour of one core's time, and all train side by side. Words choose
some of the series, and `MINUTES=5` gives a quick look. A run goes on from the networks that earlier
runs left in `output/benchmarks`. The first installs the peer in an environment of its own, since it
brings PyTorch.
"""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.common import OUTPUT, ROOT, show
from benchmarks.series import Trial, named

# ocean4dvarnet imports all of these, and states only some.
PACKAGES = (
    "ocean4dvarnet==1.0.6 torch==2.13.0 kornia==0.9.2 metpy==1.7.1 omegaconf==2.4.0 xrft==1.0.1 "
    "matplotlib setuptools<80"
)
MINUTES = float(os.environ.get("MINUTES", 60)) * np.array([1, 3, 8, 15, 30, 60]) / 60


def peer_python() -> Path:
    programs = OUTPUT / "neural" / "bin"
    if not programs.exists():
        subprocess.check_call([sys.executable, "-m", "venv", programs.parent])
    subprocess.check_call([programs / "python", "-m", "pip", "install", "-q", *PACKAGES.split()])
    return programs / "python"


def task_of(trial: Trial) -> Path:
    hidden = np.zeros(trial.stack.shape, bool)
    for day, pixels in trial.hidden.items():
        hidden[day] = pixels
    path = OUTPUT / f"{trial.name} task.npz"
    np.savez(path, values=trial.scale(trial.stack.values), hidden=hidden, groups=trial.groups)
    return path


def fills_path(trial: Trial) -> Path:
    return OUTPUT / f"{trial.name} neural {MINUTES[-1]:g}.npz"


def train(trials: list[Trial]) -> None:
    script = [peer_python(), Path(__file__).with_name("fourdvarnet.py")]
    running = [
        subprocess.Popen([*script, task_of(trial), fills_path(trial), *map(str, MINUTES)])
        for trial in trials
    ]
    if sum(process.wait() != 0 for process in running):
        sys.exit("4DVarNet failed.")


class Result:
    """Each test day's RMSPE on the pixels that DINEOF fills. The network's is by time trained."""

    def __init__(self, trial: Trial) -> None:
        self.name = trial.name
        is_scored = np.isfinite([trial.peer[str(day)] for day in trial.days])
        stored = np.load(fills_path(trial))
        misses = stored["fills"] - trial.scale(trial.stack.values[trial.days])
        self.neural = np.sqrt(np.mean(misses**2, axis=(-2, -1), where=is_scored))
        self.dineof, self.ours = trial.peer_rmspes(), trial.all_scores()[:, 0]
        self.updates = int(stored["updates"])

    def row(self) -> list[object]:
        curve = self.neural.mean(axis=1)
        best = self.neural[curve.argmin()]
        return [
            *(self.name, float(self.dineof.mean()), best.mean(), MINUTES[curve.argmin()]),
            *(self.updates, self.ours.mean(), f"{self.ours.mean() / best.mean() - 1:+.0%}"),
            f"{np.max(self.ours / best) - 1:+.0%}",
            ", ".join(f"{error:.3g}" for error in curve),
        ]


def draw(results: list[Result], target: Path) -> None:
    figure = Figure((1 + 2.2 * len(results), 3.2), layout="constrained")
    for ax, result in zip(figure.subplots(1, len(results), squeeze=False)[0], results, strict=True):
        ax.plot(MINUTES, result.neural.mean(axis=1), "o-", c="C1", ms=3, label="4DVarNet")
        ax.axhline(result.dineof.mean(), c="0.4", ls=":", label="DINEOF")
        ax.axhline(result.ours.mean(), c="C0", label="mra")
        ax.set(title=result.name, xscale="log", xlabel="minutes of training")
        ax.set_ylim(0, 1.1 * max(result.dineof.mean(), result.neural.mean(axis=1).max()))
        ax.set_xticks(MINUTES, [f"{minute:.2g}" for minute in MINUTES])
        ax.minorticks_off()
    figure.axes[0].set_ylabel("error, in K or in log10")
    figure.axes[0].legend(loc="lower left", frameon=False)
    figure.savefig(target, dpi=100)


if __name__ == "__main__":
    words = sys.argv[1:]
    trials = [Trial(name) for name in named(words)]
    train(trials)
    results = [Result(trial) for trial in trials]
    header = ["series", "RMSPE, DINEOF", "4DVarNet at its best", "minute", "updates in all", "mra"]
    header += ["change", "worst day", "at minutes " + ", ".join(f"{one:.2g}" for one in MINUTES)]
    show("Beside a neural filler", header, (result.row() for result in results))
    is_whole = not words and "MINUTES" not in os.environ
    draw(results, (ROOT / "docs/images" if is_whole else OUTPUT) / "neural.png")
