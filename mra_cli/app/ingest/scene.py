"""A scene as it was read: with its step, its quantity and the granules that it came from."""

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from mra_cli.app.ingest.alarms import Alarm
from mra_cli.app.ingest.stations import STATION
from mra_cli.app.ingest.steps import Step
from mra_cli.arrays import Booleans
from mra_cli.data.granule import Granule, Pixels
from mra_cli.data.grid import Grid
from mra_cli.data.quantity import Quantity
from mra_cli.data.raster import Raster
from mra_cli.data.scene import Scene
from mra_cli.errors import TooLittleDataError
from mra_cli.readers.options import Reading


class Contribution(NamedTuple):
    """What one granule gave. Its pixels keep their grid and counts, but no observations."""

    granule: Granule
    pixels: Pixels
    kept: int


@dataclass(frozen=True, kw_only=True)
class LoadedScene(Scene):
    """A scene with where it came from. Its `passes` number the granules that gave any rows."""

    step: Step
    quantity: Quantity
    contributions: tuple[Contribution, ...]
    dropped: Counter[str]
    mask: Raster | None = None
    placing: Reading = field(default_factory=Reading)  # as `Inputs.placing`
    alarms: tuple[Alarm, ...] = ()  # of its own step

    @property
    def granules(self) -> list[Granule]:
        """Those that its `passes` number."""
        return [part.granule for part in self.contributions if part.kept]

    @property
    def lack(self) -> str:
        """Says why a step that has a file has no observation."""
        if self.dropped["withdrawn"]:
            return "been withdrawn"
        is_rejected = self.dropped["failed_checks"]
        return "no pixel that passed the checks" if is_rejected else "no clear pixel"

    @property
    def offsets(self) -> dict[str, float]:
        """Of each further sensor that a series' match-ups have levelled."""
        priors = ((name, self.prior_of(name)) for name in self.sensor_names[1:])
        return {name: prior.offset for name, prior in priors if prior.offset is not None}

    @property
    def transform(self) -> str:
        return "log" if self.is_log else "none"

    @property
    def imagery(self) -> list[Contribution]:
        """The contributions that shape the map's extent, as a station's do not."""
        return [
            contribution
            for contribution in self.contributions
            if contribution.granule.product != STATION
        ]

    def without(self, is_out: Booleans, reason: str) -> "LoadedScene":
        """Drop some rows, and count them under a reason."""
        dropped = self.dropped + Counter({reason: int(np.count_nonzero(is_out))})
        return replace(self[~is_out], dropped=dropped) if is_out.any() else self

    def described(self) -> "LoadedScene":
        """Return what says where a scene came from, without its bulk."""
        parts = (
            contribution._replace(
                pixels=Pixels(
                    contribution.pixels.observations,
                    Counter(),
                    is_debiased=contribution.pixels.is_debiased,
                )
            )
            for contribution in self.contributions
        )
        bare = replace(self, contributions=tuple(parts), mask=None, covariates=(), history=None)
        return replace(bare, barriers=None, domain=None)[np.empty(0, int)]

    def projected_grid(self) -> Grid | None:
        """Return the grid that the data came on, if it has a projection."""
        grids = [part.pixels.grid for part in self.imagery]
        grids += [self.history.grid] if self.history is not None else []
        return next((grid for grid in grids if grid and grid.projection), None)

    def logarithms(self) -> "LoadedScene":
        """Return a scene of positive values on the log scale, with its errors to first order."""
        variance = self.error_variance
        variance = variance / self.values**2 if variance.any() else variance
        return replace(self, is_log=True, values=np.log(self.values), error_variance=variance)

    def require(self, least: int) -> None:
        """Stop if there are fewer observations than this, and say where the others went."""
        if len(self) >= least:
            super().require(least)
            return
        losses = ", ".join(
            f"{count:,} {reason.replace('_', ' ')}" for reason, count in self.dropped.most_common()
        )
        granules = (
            part.granule for part in self.contributions
        )  # of which one may be another day's
        labels = list(
            dict.fromkeys(one.label for one in granules if self.step.may_take(one, (0, 0)))
        )
        where = labels[0] if len(labels) == 1 else f"The input for {self.step.label}"
        remedy = "Add files of that day, or of the days around it"
        if self.history is not None and not self.history:
            remedy = "No other step within time.history has any. Add files, or lengthen it"
        if "outside_region" in self.dropped:
            remedy += (
                ", or check input.region against the extent that `mra inspect` shows without it"
            )
        if "out_of_range" in self.dropped and not len(self):
            remedy += ", or check the file's valid range"
        if set(self.dropped) == {"missing"} and not len(self):
            remedy += f", or name another input.variable than {self.quantity.name}"
        if "failed_checks" in self.dropped:
            remedy += ", or set `checks: warn`"
        if "daytime" in self.dropped:
            remedy += ", or set input.time_of_day to any"
        if "quality" in self.dropped:
            remedy += ", or set input.quality to any"
        need = f", and at least {least} are needed" if least > 1 else ""
        raise TooLittleDataError(
            f"{where} has {len(self)} usable pixels{f' (dropped: {losses})' if losses else ''}"
            f"{need}. {remedy}."
        )
