"""MODIS and VIIRS chlorophyll of 2021 together: under a cloud, and with one left out of a day.

`python -m benchmarks.sensors SEED` draws other days.
"""

import sys
from collections.abc import Iterator

import numpy as np
import pandas
import xarray

from benchmarks.common import OUTPUT, configured, real, show
from mra_cli.arrays import Booleans, Floats

SENSORS = "modis", "viirs"
DAYS, LEAST_PIXELS, PLACES = 16, 300, 1500


class Trial:
    """Days that both sensors saw, drawn at random."""

    def __init__(self, seed: int) -> None:
        self.stacks = {
            name: xarray.load_dataset(real(f"stacks/chl_nepacific_{name}_2021.nc"))
            for name in SENSORS
        }
        self.seen = {name: stack.chlor_a.notnull().values for name, stack in self.stacks.items()}
        self.random = np.random.default_rng(seed)
        counts = np.min([seen.sum((1, 2)) for seen in self.seen.values()], axis=0)
        self.days = np.sort(self.random.permutation(np.flatnonzero(counts >= LEAST_PIXELS))[:DAYS])

    def entries(self, hidden: dict[str, Booleans]) -> list[dict[str, str]]:
        """Write these sensors' stacks without some pixels."""
        for name, is_hidden in hidden.items():
            stack = self.stacks[name].copy(deep=True)
            stack.chlor_a.values[is_hidden] = np.nan
            stack.to_netcdf(OUTPUT / f"{name}.nc")
        return [{"file": f"{name}.nc", "sensor": name} for name in hidden]

    def clouds(self) -> Booleans:
        """Another day's gaps in MODIS, which leave some of each test day's pixels."""
        seen = self.seen["modis"]
        hidden = np.zeros_like(seen)
        for day in self.days:
            lent = (~seen[lender] for lender in self.random.permutation(len(seen)))
            hidden[day] = next(gaps for gaps in lent if 0.2 < gaps[seen[day]].mean() < 0.9)
        return hidden

    def under_clouds(self) -> Iterator[list[object]]:
        hidden, modis = self.clouds(), self.stacks["modis"].chlor_a
        modis.where(hidden)[self.days].to_netcdf(OUTPUT / "truth.nc")
        errors = []
        for names in (SENSORS[:1], SENSORS):
            files = self.entries(dict.fromkeys(names, hidden))
            result = configured("validate", "--truth", "truth.nc", input__files=files).result
            days = [split["scores"]["truth"] for split in result["configurations"][0]["splits"]]
            errors.append(np.array([day["log"]["rmspe"] for day in days]) / np.log(10))
            pooled, change = result["scores"]["truth"], errors[-1] / errors[0] - 1
            yield [
                " and ".join(names),
                errors[-1].mean(),
                pooled["log"]["rmspe"] / np.log(10),
                f"{np.sum(change < 0)} of {len(change)}",
                f"{change.max():+.0%}",
                pooled["coverage"],
            ]

    def levels(self, left_out: str | None) -> Floats:
        """Return each test day's mean logarithm over the sea."""
        gone = np.zeros_like(self.seen["modis"])
        gone[self.days] = True
        files = self.entries({name: gone & (name == left_out) for name in SENSORS})
        if left_out is None:
            print(f"\nOffsets: {configured('fit', input__files=files).result['offsets']}")
        configured("predict", "--points", "sea.csv", "-o", "levels.csv", input__files=files)
        table = pandas.read_csv(OUTPUT / "levels.csv")
        return np.log(table["mean"]).groupby(table.time).mean().to_numpy()

    def without_one(self) -> Iterator[list[object]]:
        is_sea = self.stacks["modis"].chlor_a.notnull().any("time").to_series()
        places = is_sea[is_sea].sample(PLACES, random_state=0).index.to_frame(index=False)
        times = pandas.DataFrame({"time": self.stacks["modis"].time.values[self.days]})
        places.merge(times, how="cross").to_csv(OUTPUT / "sea.csv", index=False)
        both = self.levels(None)
        for name in SENSORS:
            moves = np.abs(np.expm1(self.levels(name) - both))
            shares = (f"{move:.1%}" for move in (np.median(moves), moves.mean(), moves.max()))
            yield [name, *shares, f"{np.sum(moves < 0.05)} of {len(moves)}"]


if __name__ == "__main__":
    trial = Trial(int(sys.argv[1]) if sys.argv[1:] else 1)
    header = ["from", "RMSPE of the mean day", "of all pixels", "days better", "worst day"]
    show("MODIS pixels under a cloud that hides both", [*header, "coverage"], trial.under_clouds())
    header = ["left out", "median move", "mean", "worst", "days under 5%"]
    show("A day's level", header, trial.without_one())
