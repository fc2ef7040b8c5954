"""Train 4DVarNet on one series, and fill its test days at several times along the way.

`benchmarks.neural` runs this in an environment that has `ocean4dvarnet`, which need not have `mra`:
`python fourdvarnet.py TASK.npz FILLS.npz MINUTE...`. The network's sizes, its optimiser and its
rates are those of its authors' base configuration.
"""

import itertools
import sys
import time
from pathlib import Path

import numpy as np
import torch
from numpy.typing import NDArray
from ocean4dvarnet.data import TrainingItem
from ocean4dvarnet.models import BaseObsCost, BilinAEPriorCost, ConvLstmGradModel, GradSolver
from scipy import ndimage

Maps = NDArray[np.floating]

REACH = 3  # days on each side of the one that is filled
SIDE = 64  # of a patch, in cells
ITERATIONS = 10
BACKGROUNDS = [(1, 1), (1, 3), (2, 1), (2, 3)]  # the power of a day's lag, and the blur in cells
RATE, CLIP, MISFIT_WEIGHT = 1e-3, 0.5, 50
RATE_SHARES = 1, 1, 0.5  # of the solver's step, the observations' cost and the prior
UPDATES_BETWEEN_SAVES = 100
# Half precision gives the network more updates in its hour, unless the processor must emulate it.
HAS_BFLOAT16 = bool(torch.cpu.get_capabilities().get("avx512_bf16"))


class Series:
    """Windows of days, as anomalies from a background that never sees their middle day."""

    def __init__(self, values: Maps, power: float, blur: float) -> None:
        self.smoothing = power, blur
        seen, level = np.isfinite(values), np.nanmean(values)
        lags = np.abs(np.subtract.outer(*[np.arange(len(values))] * 2))
        weights = np.where(lags, np.maximum(lags, 1.0) ** -power, 0)
        sums, counts = (
            ndimage.gaussian_filter(np.tensordot(weights, part, 1), (0, blur, blur))
            for part in (np.where(seen, values - level, 0), seen)
        )
        self.background = level + sums / (counts + 1e-6)
        self.spread = np.nanstd(values - self.background)
        self.values = np.pad(values, [(REACH, REACH), (0, 0), (0, 0)], constant_values=np.nan)
        self.pixels = np.argwhere(seen)
        self.sides = np.minimum(SIDE, np.array(values.shape[1:]) // 2 * 2)

    def patch(self, corner: NDArray[np.integer]) -> tuple[slice, slice]:
        rows, columns = (slice(a, a + side) for a, side in zip(corner, self.sides, strict=True))
        return rows, columns

    def window(self, day: int, patch: tuple[slice, slice]) -> Maps:
        days = self.values[day : day + 2 * REACH + 1, *patch]
        return (days - self.background[day, *patch]) / self.spread

    def example(self, random: np.random.Generator) -> tuple[Maps, Maps]:
        """Return a window whose middle day lies under another day's clouds, and that day."""
        while True:
            (day, *centre), (lender, *_) = random.choice(self.pixels, 2)
            patch = self.patch(np.clip(centre - self.sides // 2, 0, self.last_corner))
            window = self.window(day, patch)
            truth, is_cloud = window[REACH].copy(), np.isnan(self.values[lender + REACH, *patch])
            if np.isfinite(truth[is_cloud]).any():
                window[REACH, is_cloud] = np.nan
                flip = np.s_[..., :: random.choice([1, -1]), :: random.choice([1, -1])]
                return window[flip], truth[flip]

    @property
    def last_corner(self) -> NDArray[np.integer]:
        return self.values.shape[1:] - self.sides


def as_tensor(maps: Maps) -> torch.Tensor:
    return torch.from_numpy(np.ascontiguousarray(maps, np.float32))[None]


def solved(solver: GradSolver, window: Maps) -> torch.Tensor:
    with torch.autocast("cpu", torch.bfloat16, enabled=HAS_BFLOAT16):
        return solver(TrainingItem(as_tensor(window), None)).float()


def loss_of(solver: GradSolver, window: Maps, truth: Maps) -> torch.Tensor:
    """The hidden pixels count as much as all the others together."""
    state, given, wanted = solved(solver, window), as_tensor(window), as_tensor(truth)
    is_given = given.isfinite()
    is_hidden = wanted.isfinite() & ~is_given[:, REACH]
    misfit = (state[:, REACH] - wanted)[is_hidden].square().mean()
    misfit = misfit + (state - given)[is_given].square().sum() / is_given.sum().clamp(min=1)
    return MISFIT_WEIGHT * misfit + solver.prior_cost(state)


def filled(solver: GradSolver, series: Series, day: int, is_wanted: NDArray[np.bool_]) -> Maps:
    """Blend patches that overlap by half, each counting most at its centre."""
    sums, weights = np.zeros((2, *is_wanted.shape))
    taper = np.outer(*(np.bartlett(side + 2)[1:-1] for side in series.sides))
    ends = zip(series.last_corner, series.sides, strict=True)
    for corner in itertools.product(*([*range(0, last, side // 2), last] for last, side in ends)):
        if is_wanted[patch := series.patch(np.array(corner))].any():
            state = solved(solver, series.window(day, patch))
            sums[patch] += taper * state[0, REACH].detach().numpy()
            weights[patch] += taper
    return series.background[day] + series.spread * sums / np.where(is_wanted, weights, np.nan)


def test_fills(
    solver: GradSolver,
    values: Maps,
    hidden: NDArray[np.bool_],
    groups: Maps,
    smoothing: tuple[float, float],
) -> Maps:
    """Fill each group of test days, with the other groups' pixels in sight."""
    # The whole solver's `eval` would also smooth its answer through the prior's autoencoder.
    solver.grad_mod.eval()
    fills = []
    for days in groups:
        given = values.copy()
        given[days] = np.where(hidden[days], np.nan, values[days])
        series = Series(given, *smoothing)
        fills += [filled(solver, series, day, hidden[day]) for day in days]
    solver.grad_mod.train()
    return np.array(fills)


class Training:
    """A network and how far it has come. It is kept on disk, so that a stopped run can go on."""

    def __init__(self, total_minutes: float) -> None:
        days = 2 * REACH + 1
        self.solver = GradSolver(
            BilinAEPriorCost(days, 32, downsamp=2),
            BaseObsCost(),
            ConvLstmGradModel(days, 48),
            n_step=ITERATIONS,
        )
        parts = self.solver.grad_mod, self.solver.obs_cost, self.solver.prior_cost
        self.optimiser = torch.optim.Adam([{"params": part.parameters()} for part in parts])
        self.random = np.random.default_rng(0)
        self.total_minutes, self.minutes, self.updates = total_minutes, 0.0, 0
        self.fills: list[Maps] = []

    def update(self, series: Series) -> None:
        began = time.process_time()
        rate = RATE * (1 + np.cos(np.pi * self.minutes / self.total_minutes)) / 2
        for group, share in zip(self.optimiser.param_groups, RATE_SHARES, strict=True):
            group["lr"] = rate * share
        self.optimiser.zero_grad()
        loss_of(self.solver, *series.example(self.random)).backward()
        # One overflow would otherwise spoil the weights for the rest of the hour.
        if torch.nn.utils.clip_grad_norm_(self.solver.parameters(), CLIP).isfinite():
            self.optimiser.step()
        self.minutes += (time.process_time() - began) / 60
        self.updates += 1

    def save(self, path: Path) -> None:
        self.solver.grad_mod._state = []  # the last window's graph, which cannot be stored
        torch.save(self, partial := path.with_suffix(".partial"))
        partial.replace(path)


def main(task: str, target: str, minutes: list[float]) -> None:
    torch.set_num_threads(1)
    torch.manual_seed(0)
    values, hidden, groups = (np.load(task)[name] for name in ("values", "hidden", "groups"))
    candidates = (Series(np.where(hidden, np.nan, values), *one) for one in BACKGROUNDS)
    series = min(candidates, key=lambda one: one.spread)
    kept = Path(target).with_suffix(".pt")
    training = torch.load(kept, weights_only=False) if kept.exists() else Training(minutes[-1])
    for minute in minutes[len(training.fills) :]:
        while training.minutes < minute:
            training.update(series)
            if training.updates % UPDATES_BETWEEN_SAVES == 0:
                training.save(kept)
        training.fills.append(test_fills(training.solver, values, hidden, groups, series.smoothing))
        training.save(kept)
    np.savez_compressed(target, fills=training.fills, updates=training.updates)


if __name__ == "__main__":
    main(*sys.argv[1:3], [float(word) for word in sys.argv[3:]])
