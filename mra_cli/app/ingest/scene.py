"""The observations that inform one map."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from mra_cli.app.ingest.stations import STATION
from mra_cli.app.ingest.steps import Step
from mra_cli.arrays import Booleans, Floats, Integers
from mra_cli.data.barriers import Barriers
from mra_cli.data.geometry import Surface
from mra_cli.data.granule import Granule, Pixels
from mra_cli.data.grid import Grid
from mra_cli.data.history import History
from mra_cli.data.quantity import Quantity
from mra_cli.data.raster import DailyRasters, Raster
from mra_cli.data.sites import Sites
from mra_cli.errors import TooLittleDataError
from mra_cli.readers.options import Reading

_LEAST_STATIONS = 5  # an offset of their own would leave fewer with nothing to tell the map
_SAMPLE = 20_000  # places, which give a share to within a percent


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
    passes: Integers  # the granule that each row came from
    sensor_names: tuple[str, ...]
    contributions: tuple[Contribution, ...]
    dropped: Counter[str]
    mask: Raster | None = None
    covariates: tuple[DailyRasters, ...] = ()
    history: History | None = None  # false if it is empty
    barriers: Barriers | None = None
    placing: Reading = field(default_factory=Reading)  # as `Inputs.placing`
    # From a series' `Levelling`: of each further sensor by name, and of every one by number.
    offsets: Mapping[str, float] = field(default_factory=dict)
    discrepancies: Mapping[str, float] = field(default_factory=dict)
    scatters: tuple[float, ...] = ()

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Integers | Booleans | slice) -> "Scene":
        columns = ("sites", "values", "error_variance", "sensors", "passes")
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

    @property
    def imagery(self) -> list[Contribution]:
        """The contributions that shape the map's extent, as a station's do not."""
        return [own for own in self.contributions if own.granule.product != STATION]

    def renumbered(self, names: tuple[str, ...]) -> "Scene":
        """Return a scene that numbers its sensors by their places among these names."""
        numbers = np.array([names.index(name) for name in self.sensor_names], np.int8)
        return replace(self, sensors=numbers[self.sensors], sensor_names=names)

    def offset_sensors(self) -> list[int]:
        """Return the numbers of the sensors whose offsets these rows must tell.

        Those that a series has levelled need none, and a few stations cannot spare one.
        """
        stations = {
            own.granule.sensor for own in self.contributions if own.granule.product == STATION
        }
        counts = np.bincount(self.sensors, minlength=len(self.sensor_names))
        free = [
            number
            for number, name in enumerate(self.sensor_names)
            if counts[number] >= (_LEAST_STATIONS if number and name in stations else 1)
        ]
        return [number for number in free[1:] if self.sensor_names[number] not in self.offsets]

    def described(self) -> "Scene":
        """Return what says where a scene came from, without its bulk."""
        parts = (
            own._replace(
                pixels=Pixels(
                    own.pixels.observations, Counter(), is_debiased=own.pixels.is_debiased
                )
            )
            for own in self.contributions
        )
        bare = replace(self, contributions=tuple(parts), mask=None, covariates=(), history=None)
        return replace(bare, barriers=None)[np.empty(0, int)]

    def projected_grid(self) -> Grid | None:
        """Return the grid that the data came on, if it has a projection."""
        grids = [part.pixels.grid for part in self.imagery]
        grids += [self.history.grid] if self.history is not None else []
        return next((grid for grid in grids if grid and grid.projection), None)

    def seen_places(self) -> Floats:
        """Return a sample of where the series has data, which tells its sea from its land."""
        own = self.sites.coordinates[:: len(self) // _SAMPLE + 1]
        return np.concatenate([own, self.history.sample(_SAMPLE)]) if self.history else own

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
            self._require_places(least)
            return
        losses = ", ".join(
            f"{count:,} {reason.replace('_', ' ')}" for reason, count in self.dropped.most_common()
        )
        own = (part.granule for part in self.contributions)  # of which one may be another day's
        labels = list(dict.fromkeys(one.label for one in own if self.step.may_take(one, (0, 0))))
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
        if "quality" in self.dropped:
            remedy += ", or set input.quality to any"
        need = f", and at least {least} are needed" if least > 1 else ""
        raise TooLittleDataError(
            f"{where} has {len(self)} usable pixels{f' (dropped: {losses})' if losses else ''}"
            f"{need}. {remedy}."
        )

    def _require_places(self, least: int) -> None:
        """Readings at one station, however many, say nothing of how the sea varies."""
        for rows in (slice(10 * least), slice(None)):
            if (count := len(np.unique(self.sites.coordinates[rows], axis=0))) >= least:
                return
        raise TooLittleDataError(
            f"The {len(self):,} observations of {self.step.label} lie at {count} "
            f"place{'s' * (count > 1)}, and a fit needs at least {least}. Add data from more "
            "places, or give the parameters with covariance.fixed: all."
        )
