"""The observations that inform one map."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mra_cli.arrays import Booleans, Floats, Integers
from mra_cli.data.granule import Granule, Pixels
from mra_cli.data.quantity import Quantity
from mra_cli.errors import TooLittleDataError
from mra_cli.model.geometry import Surface
from mra_cli.model.sites import Sites
from mra_cli.pipeline.ingest.steps import Step


class Contribution(NamedTuple):
    """What one granule gave. Its pixels keep their grid and counts, but no observations."""

    granule: Granule
    pixels: Pixels
    kept: int


@dataclass(frozen=True)
class Scene:
    """One row for each observation. `sites.days` is zero on the map's own day."""

    step: Step
    quantity: Quantity
    surface: Surface
    is_log: bool
    sites: Sites
    values: Floats
    error_variance: Floats
    sensors: Integers
    sensor_names: tuple[str, ...]
    contributions: tuple[Contribution, ...]
    dropped: Counter[str]

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Integers | Booleans | slice) -> "Scene":
        columns = ("sites", "values", "error_variance", "sensors")
        return replace(self, **{name: getattr(self, name)[rows] for name in columns})

    @property
    def is_today(self) -> Booleans:
        return self.sites.days == 0

    @property
    def has_window(self) -> bool:
        """Whether any observation is from another time than the map's."""
        return bool(self.sites.days.any())

    @property
    def transform(self) -> str:
        return "log" if self.is_log else "none"

    def measured(self) -> Floats:
        """Return the values in the input's units."""
        return np.exp(self.values) if self.is_log else self.values

    def logarithms(self) -> "Scene":
        """Return a scene of positive values on the log scale, with its errors to first order."""
        variance = self.error_variance
        variance = variance / self.values**2 if variance.any() else variance
        return replace(self, is_log=True, values=np.log(self.values), error_variance=variance)

    def require(self, least: int) -> None:
        """Stop if there are fewer observations than this, and say where the others went."""
        if len(self) >= least:
            return
        losses = ", ".join(
            f"{count:,} {reason.replace('_', ' ')}" for reason, count in self.dropped.most_common()
        )
        labels = list(dict.fromkeys(part.granule.label for part in self.contributions))
        where = labels[0] if len(labels) == 1 else f"The input for {self.step.label}"
        remedy = "Add files, or neighbouring days with time.window"
        if "outside_region" in self.dropped:
            remedy += (
                ", or check input.region against the extent that `mra inspect` shows without it"
            )
        if "out_of_range" in self.dropped and not len(self):
            remedy += ", or check the file's valid range"
        if set(self.dropped) == {"missing"} and not len(self):
            remedy += f", or name another input.variable than {self.quantity.name}"
        if "quality" in self.dropped:
            remedy += ", or set input.quality to any"
        need = f", and at least {least} are needed" if least > 1 else ""
        raise TooLittleDataError(
            f"{where} has {len(self)} usable pixels{f' (dropped: {losses})' if losses else ''}"
            f"{need}. {remedy}."
        )
