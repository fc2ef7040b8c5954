"""Observations as the statistics take them: plain arrays, with a row for each."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from mra_cli.arrays import Booleans, Floats, Integers
from mra_cli.data.geometry import Surface
from mra_cli.data.sites import Sites
from mra_cli.errors import InputError, TooLittleDataError

WELL_SEEN = 50  # pixels: fewer may all lie at one cloud's edge, and share its bias
# A patch's pixels share their discrepancy, so as noise it must count for more. More
# helps VIIRS to predict MODIS, and lets a day that it saw alone stray further.
_PATCHINESS = 3.0


class SensorPrior(NamedTuple):
    """What is known of a sensor before a scene's own rows are looked at."""

    is_station: bool = False
    noise: float | None = None  # a variance that the user states
    footprint: float | None = (
        None  # its full width at half height, if it is far coarser than the map
    )
    offset: float | None = None  # from the first sensor, by match-ups; the values are without it
    discrepancy: float = 0.0  # the variance of the patches in which it still differs (eq. 33)
    scatter: float = np.nan  # the variance of its offset from step to step

    @property
    def added_variance(self) -> float:
        """What its rows' errors have gained for that discrepancy."""
        return _PATCHINESS * self.discrepancy


def sensor_label(name: str) -> str:
    """Name a sensor in a message."""
    return name or "the unnamed sensor"


@dataclass(frozen=True, kw_only=True)
class Observations:
    """The measurements z of eq. 1, and where, when and by what each was made."""

    surface: Surface
    sites: Sites  # whose days are zero on the day being filled
    values: Floats
    error_variance: Floats  # as the product states it, or zero
    sensors: Integers  # places in `sensor_names`
    passes: Integers  # rows of one pass share a number
    grades: Integers | None = None  # of quality, counted down from zero for the best
    sensor_names: tuple[str, ...] = ("",)
    sensor_priors: Mapping[str, SensorPrior] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        coordinates: ArrayLike,
        values: ArrayLike,
        errors: ArrayLike = 0.0,
        surface: Surface = "plane",
    ) -> Self:
        """Return one pass of one sensor, without the values that are NaN.

        Parameters
        ----------
        coordinates : rows of (x, y), or on the sphere of (longitude, latitude)
        values : one for each row
        errors : the standard deviation of each value's known error, or of all
        surface : "plane", "sphere", or "line", on which y is zero
        """
        places, values = np.asarray(coordinates, float), np.asarray(values, float)
        if values.ndim != 1 or places.shape != (len(values), 2):
            raise InputError(
                f"There are coordinates of shape {places.shape} for values of shape "
                f"{values.shape}. Give a row of two coordinates for each value."
            )
        first = np.zeros(len(values), np.int8)
        return cls(
            surface=surface,
            sites=Sites.at(places),
            values=values,
            error_variance=np.broadcast_to(np.square(errors, dtype=float), len(values)),
            sensors=first,
            passes=first,
        )[np.isfinite(values) & np.isfinite(places).all(axis=1)]

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Integers | Booleans | slice) -> Self:
        columns = ("sites", "values", "error_variance", "sensors", "passes")
        grades = None if self.grades is None else self.grades[rows]
        return replace(self, grades=grades, **{name: getattr(self, name)[rows] for name in columns})

    @property
    def is_today(self) -> Booleans:
        return self.sites.days == 0

    @property
    def has_window(self) -> bool:
        """Whether any observation is from another time than the map's."""
        return bool(self.sites.days.any())

    @property
    def is_sharp(self) -> Booleans:
        """Marks the rows that are of a point, rather than of a wide footprint."""
        by_sensor = np.array(
            [not self.prior_of(name).footprint for name in self.sensor_names], bool
        )
        return np.broadcast_to(True, len(self)) if by_sensor.all() else by_sensor[self.sensors]

    def sharp(self) -> Self:
        """Return those rows."""
        return self if (is_sharp := self.is_sharp).all() else self[is_sharp]

    @property
    def is_own(self) -> Booleans:
        """Marks the rows by which a place counts as seen: the sharp ones of the map's own day."""
        return self.is_today & self.is_sharp

    def prior_of(self, sensor: str) -> SensorPrior:
        return self.sensor_priors.get(sensor, SensorPrior())

    def renumbered(self, names: tuple[str, ...]) -> Self:
        """Return observations that number their sensors by their places among these names."""
        numbers = np.array([names.index(name) for name in self.sensor_names], np.int8)
        return replace(self, sensors=numbers[self.sensors], sensor_names=names)

    def count_places(self, enough: int) -> int:
        """Count the distinct places, but stop at some number that is at least `enough`."""
        few = len(np.unique(self.sites.coordinates[: 10 * enough], axis=0))
        return few if few >= enough else len(np.unique(self.sites.coordinates, axis=0))

    def require(self, least: int) -> None:
        """Readings at one station, however many, say nothing of how the sea varies."""
        if (count := self.count_places(least)) < least:
            raise TooLittleDataError(
                f"The {len(self):,} observations lie at {count} place{'s' * (count != 1)}, and a "
                f"fit needs at least {least}. Add data from more places, or give the parameters "
                "with covariance.fixed: all."
            )
