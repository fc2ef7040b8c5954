"""Real series under other days' clouds, beside DINEOF.

`python -m benchmarks.series WORD...` runs only the series whose names hold one of these words. The
word `archive` runs the timing alone.
"""

import contextlib
import io
import sys
import warnings
from collections.abc import Iterator
from functools import cached_property

import numpy as np
import xarray

from benchmarks.common import OUTPUT, command, measure, mra, real, show, timed
from mra_cli.arrays import Booleans, Floats

SERIES = {
    "chlorophyll 2020": ("stacks/chl_nepacific_modis_2020.nc", "chlor_a"),
    "Gulf Stream": ("stacks/sst_hatteras_goes19_23utc.nc", None),
    "Terra": ("stacks/terra_daily/*.nc", "sst"),
    "chlorophyll 2021": ("stacks/chl_nepacific_modis_2021.nc", "chlor_a"),
    "Alboran": ("stacks/alboranSST_small.nc", "SST"),
}
SEED, DAYS, MODES = 1, 8, (1, 2, 4, 8)
LEAST_HIDDEN, LEAST_LEFT = 50, 20
LONG = 100  # steps: in a longer series all the test days are hidden at once, for both sides


def named(words: list[str]) -> list[str]:
    """Return the series whose names hold one of the words, or all if there is no word."""
    return [name for name in SERIES if not words or any(word in name for word in words)]


def load(name: str) -> xarray.DataArray:
    pattern, variable = SERIES[name]
    parts = [
        xarray.load_dataset(path) for path in sorted(real(pattern).parent.glob(real(pattern).name))
    ]
    variable = variable or max(parts[0].data_vars, key=lambda key: parts[0][key].size)
    stack = xarray.concat([part[variable] for part in parts], "time").drop_encoding()
    stack.attrs = {key: value for key, value in stack.attrs.items() if not key.startswith("valid")}
    return stack


def dineof(stack: xarray.DataArray, modes: int, keep: list[int] | None = None) -> Floats:
    """Return its fill from the days that are over 2% seen, and any others to keep."""
    import pydineof

    offset = 0 if stack.name == "chlor_a" else 273.15  # it takes logarithms
    is_sea = stack.notnull().any("time")
    is_used = (stack.notnull().sum(stack.dims[1:]) > 0.02 * is_sea.sum()).values
    is_used[keep or []] = True
    used = stack[is_used].astype(float) + offset
    modes = min(modes, len(used) - 7)  # as it demands
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
        fill = pydineof.run_2D(used, used.notnull().any("time"), nev=modes, ncv=modes + 6, seed=0)
    return fill.reindex_like(stack).transpose(*stack.dims).values - offset


class Trial:
    """A series with test days drawn at random, each under the clouds of another drawn day."""

    def __init__(self, name: str) -> None:
        self.name, self.stack = name, load(name)
        self.scale = np.log10 if self.stack.name == "chlor_a" else np.asarray
        seen, random = self.stack.notnull().values, np.random.default_rng(SEED)
        self.hidden: dict[int, Booleans] = {}
        for day in random.permutation(len(seen)).tolist():
            for lender in random.permutation(len(seen)):
                hidden = seen[day] & ~seen[lender]
                if LEAST_HIDDEN <= hidden.sum() <= seen[day].sum() - LEAST_LEFT:
                    self.hidden[day] = hidden
                    break
            if len(self.hidden) == DAYS:
                break
        self.days = sorted(self.hidden)
        self.groups = [self.days] if len(seen) > LONG else [[day] for day in self.days]

    def without(self, days: list[int], is_whole: bool = False) -> xarray.DataArray:
        stack = self.stack.copy()
        for day in days:
            stack.values[day][self.hidden[day] | is_whole] = np.nan
        return stack

    @cached_property
    def peer(self) -> dict[str, Floats]:
        """DINEOF's errors by day, at the number of modes that is best on that day's test pixels."""
        path = OUTPUT / f"dineof {self.name} {SEED}.npz"
        if not path.exists():
            errors = {}
            for days in self.groups:
                fills = [dineof(self.without(days), modes, days)[days] for modes in MODES]
                for day, day_fills in zip(days, np.swapaxes(fills, 0, 1), strict=True):
                    misses = self.scale(day_fills) - self.scale(self.stack.values[day])
                    misses[:, ~self.hidden[day]] = np.nan
                    errors[str(day)] = misses[np.argmin(np.nanmean(misses**2, axis=(1, 2)))]
            np.savez_compressed(path, **errors)
        return dict(np.load(path))

    def scores(
        self, days: list[int], is_whole: bool = False, **settings: object
    ) -> list[list[float]]:
        """Return each day's RMSPE, coverage and pixels. DINEOF's unfilled pixels are not scored."""
        truth = self.stack.copy()
        for day in range(len(truth)):
            is_scored = day in days and (is_whole | np.isfinite(self.peer[str(day)]))
            truth.values[day][~np.broadcast_to(is_scored, truth.shape[1:])] = np.nan
        names = [OUTPUT / f"{self.name} {part}.nc" for part in ("cloudy", "truth")]
        self.without(days, is_whole).to_netcdf(names[0])
        truth[days].to_netcdf(names[1])
        date = ["--date", str(truth.time.values[days[0]])[:10]] * (len(days) == 1)
        words = "validate", "empty.yaml", "--truth", names[1], *date, "--json", "-q"
        (OUTPUT / "empty.yaml").write_text("")
        result = measure(command(*words, input__files=names[0], **settings)).result
        found = [split["scores"]["truth"] for split in result["configurations"][0]["splits"]]
        unit = np.log(10) if self.scale is np.log10 else 1
        return [[day.get("log", day)["rmspe"] / unit, day["coverage"], day["n"]] for day in found]

    def peer_rmspes(self) -> Floats:
        return np.array([np.sqrt(np.nanmean(self.peer[str(day)] ** 2)) for day in self.days])

    def all_scores(self, is_whole: bool = False) -> Floats:
        return np.concatenate([self.scores(group, is_whole) for group in self.groups])

    def row(self) -> list[object]:
        peer, ours, blind = self.peer_rmspes(), self.all_scores(), self.all_scores(is_whole=True)
        has_past = np.array(self.days) > 0
        past = [self.scores([day], time__history=[30, 0])[0][0] for day in self.days if day]
        return [
            *(
                self.name,
                float(peer.mean()),
                ours[:, 0].mean(),
                f"{ours[:, 0].mean() / peer.mean() - 1:.0%}",
            ),
            f"{np.max(ours[:, 0] / peer) - 1:+.0%}",
            f"{np.mean(past) / peer[has_past].mean() - 1:+.0%}",
            *(_coverage(scores) for scores in (ours, blind)),
        ]


def _coverage(scores: Floats) -> str:
    shares, pixels = scores[:, 1], scores[:, 2]
    return f"{np.average(shares, weights=pixels):.3f}, {shares.mean():.3f}, {shares.min():.2f}"


def archive() -> Iterator[list[object]]:
    name = "chlorophyll 2020"
    stack = load(name)
    run = mra("fill", real(SERIES[name][0]), "-o", "archive.nc", output__bounds="none")
    values = xarray.load_dataset(OUTPUT / "archive.nc").chlor_a
    maps = int(values.notnull().any(values.dims[1:]).sum())
    yield ["mra", maps, run.seconds, run.gigabytes, float(values.min()), float(values.max())]
    seconds, fill = timed(lambda: dineof(stack, max(MODES)))
    maps = int(np.isfinite(fill).any(axis=(1, 2)).sum())
    yield ["pydineof", maps, seconds, "", float(np.nanmin(fill)), float(np.nanmax(fill))]
    yield ["the input", "", "", "", float(stack.min()), float(stack.max())]


if __name__ == "__main__":
    words = sys.argv[1:]
    if chosen := named(words):
        header = ["series", "RMSPE, DINEOF", "RMSPE", "change", "worst day", "from earlier days"]
        header += ["coverage: of pixels, mean day, worst day", "of wholly hidden days"]
        show("Under other days' clouds", header, (Trial(name).row() for name in chosen))
    if "archive" in words or not words:
        show("A whole archive", ["program", "maps", "s", "GB", "least", "greatest"], archive())
