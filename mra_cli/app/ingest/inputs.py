"""The granules that a configuration names, and the steps that they make."""

import functools
import logging
from collections.abc import Callable
from pathlib import Path

import numpy as np

from mra_cli.app import paths
from mra_cli.app.ingest.finding import (
    files_of,
    station_entries,
)
from mra_cli.app.ingest.headers import granules_of, warn_of_damage
from mra_cli.app.ingest.night import at_night, require_hours
from mra_cli.app.ingest.periods import Period, grouped, to_average
from mra_cli.app.ingest.stations import Station, companion_reading, open_station
from mra_cli.app.ingest.steps import COMPOSITE, HOURLY, Calendar, Step, cadence_of, clock
from mra_cli.arrays import Floats
from mra_cli.config.schema import Config
from mra_cli.data.geometry import Surface
from mra_cli.data.granule import Granule, Pixels
from mra_cli.data.observations import SensorPrior
from mra_cli.data.quantity import Quantity
from mra_cli.data.times import DAY, Dates, to_datetime, to_text
from mra_cli.errors import InputError, TooLittleDataError
from mra_cli.readers.containers import Source
from mra_cli.readers.options import Reading

log = logging.getLogger(__name__)


class Inputs:
    """Granules whose headers are known, and whose pixels are read when a step asks for them.

    `mapped` are those that the output's grid must cover. The others serve only as history.
    """

    def __init__(
        self,
        config: Config,
        dates: Dates,
        granules: list[Granule],
        sources: list[Source],
        mapped: list[Granule] | None = None,
        knows_hours: bool = False,  # as of a part of some inputs that have been opened whole
    ) -> None:
        self.config, self.dates, self.granules, self.sources = config, dates, granules, sources
        self.mapped = mapped or granules
        self.arrays: dict[Path, Source] = {}  # that stand for files which the configuration names
        self._check_agreement()
        is_night = config.input.time_of_day == "night"
        if is_night and not knows_hours:
            require_hours(granules)
        self.pixels: Callable[[Granule], Pixels] = functools.lru_cache(2 + sum(config.time.window))(
            _at_night if is_night else lambda granule: granule.read()
        )
        self.calendar = Calendar(granules, config.time.step == "day", self.pixels)
        # In days. Timed pixels may lie anywhere after their granule's start.
        self._starts = np.array([clock(granule) for granule in granules]) / DAY
        self._is_timed = np.array([granule.has_pixel_times for granule in granules], bool)

    @property
    def surface(self) -> Surface:
        return self.mapped[0].surface

    @functools.cached_property
    def quantity(self) -> Quantity:
        """The first granule's, to whose units the others are converted."""
        first = self.granules[0] if self.granules else self.mapped[0]
        # A named first sensor also sets the name and units of the days that it missed.
        is_named = any(entry.sensor == first.sensor for entry in self.config.input.files)
        return (first if is_named else self.mapped[0]).quantity

    @functools.cached_property
    def stations(self) -> list[Station]:
        """The tables whose readings join the granules' steps, without any that is damaged."""
        return self.open_stations(is_required=False)

    def open_stations(self, is_required: bool) -> list[Station]:
        """Read the tables. A date pattern is searched over the granules' days."""
        days = {
            to_datetime(granule.time).date()
            for granule in self.granules
            if granule.time is not None
        }
        dates = Dates(first=min(days), last=max(days)) if days else self.dates
        reading, stations = companion_reading(self.config, self.quantity, self.placing), []
        for entry in station_entries(self.config):
            for path in files_of(entry, self.config, dates, (0, 0)):
                try:
                    granules = granules_of(path, entry, reading)
                    stations.append(
                        open_station(granules, self.quantity, self.surface, len(days) > 1)
                    )
                except InputError as error:
                    if is_required:
                        raise
                    warn_of_damage(error)
        return stations

    @functools.cached_property
    def sensors(self) -> tuple[str, ...]:
        """Every sensor's name, in the order of `input.files`."""
        names = [
            granule.sensor
            for granule in (*self.granules, *(station.granule for station in self.stations))
        ]
        return tuple(sorted(dict.fromkeys(names), key=self._entry_number))

    def sensor_priors(self) -> dict[str, SensorPrior]:
        """Return what the files and their entries say of each sensor."""
        stations = {station.granule.sensor for station in self.stations}
        entries = (entry for entry in self.config.input.files if entry.noise is not None)
        noises = {entry.sensor_name or "": (entry.noise or 0.0) ** 2 for entry in entries}
        return {
            name: SensorPrior(name in stations, noises.get(name), self._footprints.get(name))
            for name in {*stations, *noises, *self._footprints}
        }

    @functools.cached_property
    def _footprints(self) -> dict[str, float]:
        """Those of the sensors that are far coarser than the finest, which sets the scale."""
        widths = {granule.sensor: granule.footprint or 0.0 for granule in self.granules}
        finest = min(widths.values(), default=0.0)
        return {name: width for name, width in widths.items() if width > 2 * finest}

    def _entry_number(self, sensor: str) -> int:
        names = [entry.sensor_name for entry in self.config.input.files]
        return [*names, None].index(sensor if sensor in names else None)

    @property
    def placing(self) -> Reading:
        """How to read any other file, so that its places and the data's are of one kind."""
        plane = next((granule.plane for granule in self.mapped if granule.plane), None)
        is_plane = self.surface == "plane"
        return Reading(
            coordinates="grid" if is_plane else "auto",
            projection=plane.projection if plane else None,
        )

    @property
    def is_log(self) -> bool:
        """Whether the model works on logarithms."""
        transform = self.config.input.transform
        return transform == "log" or (transform == "auto" and self.quantity.spans_decades)

    def _check_agreement(self) -> None:
        if not self.mapped:
            raise TooLittleDataError(
                "No input holds a time step that can be read. Check the files."
            )
        first = self.mapped[0]
        for other in self.granules:
            if other.surface != first.surface:
                raise InputError(
                    f"{first.label} lies on a {first.surface} and {other.label} on a "
                    f"{other.surface}. "
                    "Give files with one kind of coordinates."
                )

    @functools.cached_property
    def steps(self) -> list[Step]:
        """The maps to make, in order."""
        steps = self.calendar.steps(self.dates)
        if self.dates.mean_over:
            steps = to_average(steps, self.dates.mean_over, self.calendar)
        elif self.dates == Dates():
            _warn_of_irregular(steps, self.calendar)
        is_pooled = self.dates.day and self.calendar.has_stack and not self.calendar.by_day
        if (
            is_pooled
            and len(times := {clock(granule) for granule in self.near(steps[0], (0, 0))}) > 1
        ):
            log.warning(
                "The %d steps of %s are pooled into one map of the day. --from and --to keep "
                "them apart.",
                len(times),
                self.dates.day,
            )
        window = self.config.time.window
        if any(window) and len(others := self.calendar.beside(steps[0])) > 1:
            nearest = np.diff([step.in_days for step in others]).min()
            if nearest > max(window) + 0.4:
                log.warning(
                    "time.window holds no other step, since the steps lie %.0f days apart or more. "
                    "time.history follows any cadence.",
                    nearest,
                )
        return steps

    @property
    def noun(self) -> str:
        """What a job makes one result of, in the plural."""
        return "periods" if self.periods else "steps"

    def narrow(self, wanted: Step | Period) -> None:
        """Map only this, so that no other step's pixels are read but as its history."""
        self.periods = [wanted] if isinstance(wanted, Period) else []
        self.steps = wanted.steps if isinstance(wanted, Period) else [wanted]

    @functools.cached_property
    def periods(self) -> list[Period]:
        """Those that are to be averaged over, if any."""
        groups = grouped(self.steps, self.dates.mean_over) if self.dates.mean_over else []
        return [Period(steps, [*map(self.span, steps)]) for steps in groups]

    @functools.cached_property
    def cadence(self) -> float:
        """The usual days from one step to the next."""
        return self._instants[1]

    def near(self, step: Step, window: tuple[int, int]) -> list[Granule]:
        """Return the granules that may, by their headers, have pixels in a step's window."""
        lags = self._starts - step.clock / DAY
        is_far = (lags > window[1] + 1) | ((lags < -window[0] - 1) & ~self._is_timed)
        is_far &= step.is_instant or step.day is not None
        candidates = (self.granules[index] for index in np.flatnonzero(~is_far))
        return [granule for granule in candidates if step.may_take(granule, window)]

    def span(self, step: Step) -> tuple[float, float]:
        """Return the seconds from which, and until which, a station's readings are a step's."""
        if step.time is None:
            return -np.inf, np.inf
        time, length = step.time, max(granule.duration for granule in self.mapped)
        if length > COMPOSITE:
            periods = [granule.period for granule in self.near(step, (0, 0)) if granule.period]
            return periods[0] if periods else (time - length / 2, time + length / 2)
        start, stop = time // DAY * DAY, (time // DAY + 1) * DAY
        if not step.is_instant:
            return start, stop
        times, cadence = self._instants
        if cadence < HOURLY:
            start, stop = time - cadence * DAY / 2, time + cadence * DAY / 2
        # Two steps that reach the same hours share them at their midpoint.
        reach = (time - start, stop - time) if cadence < HOURLY else (0.0, 0.0)
        before = times[(times < step.clock) & (times >= start - reach[0])]
        after = times[(times > step.clock) & (times < stop + reach[1])]
        return max([start, *(before + time) / 2]), min([stop, *(after + time) / 2])

    @functools.cached_property
    def _instants(self) -> tuple[Floats, float]:
        steps = self.calendar.beside(self.steps[0])
        return np.array([step.clock for step in steps]), cadence_of(steps)


def _at_night(granule: Granule) -> Pixels:
    return at_night(granule.read(), granule)


def _warn_of_irregular(steps: list[Step], calendar: Calendar) -> None:
    if (np.diff([step.clock for step in steps]) < 0).any():
        log.warning(
            "The input's time steps are not in ascending order, and the output keeps their order. "
            "--from and --to sort them."
        )
    if absent := calendar.absent_among(steps):
        is_hourly = cadence_of(steps) < HOURLY
        log.warning(
            "The series has no file for %s. To map absent steps too, give a first and a last day "
            "(--from and --to).",
            paths.listed(to_text(step.clock) if is_hourly else step.label for step in absent),
        )
