"""The granules that a configuration names, and the steps that they make."""

import functools
import logging
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from mra_cli.config.schema import Config
from mra_cli.data.granule import Granule, Pixels
from mra_cli.data.grid import Region
from mra_cli.data.quantity import Quantity
from mra_cli.data.times import DAY, Dates, to_text
from mra_cli.errors import InputError, TooLittleDataError
from mra_cli.model.geometry import Surface
from mra_cli.pipeline import paths
from mra_cli.pipeline.ingest import own_units
from mra_cli.pipeline.ingest.finding import NamedDays, find_files, history_reach, no_file_on
from mra_cli.pipeline.ingest.sorting import one_series
from mra_cli.pipeline.ingest.steps import Calendar, Step, cadence_of, clock
from mra_cli.readers.containers import Source
from mra_cli.readers.granules import list_granules
from mra_cli.readers.options import Reading, Unpacking

log = logging.getLogger(__name__)

Damage = dict[Source, InputError]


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
    ) -> None:
        self.config, self.dates, self.granules, self.sources = config, dates, granules, sources
        self.mapped = mapped or granules
        self._check_agreement()
        self.pixels: Callable[[Granule], Pixels] = functools.lru_cache(2 + sum(config.time.window))(
            lambda granule: granule.read()
        )
        self.calendar = Calendar(granules, config.time.step == "day", self.pixels)
        # In days. Timed pixels may lie anywhere after their granule's start.
        self._starts = np.array([clock(granule) for granule in granules]) / DAY
        self._is_timed = np.array([granule.has_pixel_times for granule in granules], bool)

    @property
    def surface(self) -> Surface:
        return self.mapped[0].surface

    @property
    def quantity(self) -> Quantity:
        """The first granule's, to whose units the others are converted."""
        return self.mapped[0].quantity

    @property
    def placing(self) -> Reading:
        """How to read any other file, so that its places and the data's are of one kind."""
        plane = next((own.plane for own in self.mapped if own.plane), None)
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
        if self.dates == Dates():
            _warn_of_irregular(steps, self.calendar)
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

    def near(self, step: Step, window: tuple[int, int]) -> list[Granule]:
        """Return the granules that may, by their headers, have pixels in a step's window."""
        lags = self._starts - step.clock / DAY
        is_far = (lags > window[1] + 1) | ((lags < -window[0] - 1) & ~self._is_timed)
        is_far &= step.is_instant or step.day is not None
        candidates = (self.granules[index] for index in np.flatnonzero(~is_far))
        return [granule for granule in candidates if step.may_take(granule, window)]


def open_inputs(
    config: Config, dates: Dates, with_history: bool = True, placing: Reading | None = None
) -> Inputs:
    """Find the files, and read their headers. Stop at a bad one only if a map needs it."""
    window = config.time.window
    named = find_files(config, dates, window)
    granules, damage = open_headers(config, named, placing)
    if not placing and own_units.needs_plane(granules, config):
        return open_inputs(config.with_input(coordinates="grid"), dates, with_history)
    own_units.warn_of_region(granules, config)
    mapped = {granule.label for granule in granules}
    reach = (0.0, 0.0)
    # Only the nearest files can tell the cadence, and so how far to search.
    while with_history and any(map(paths.has_date, config.input.files)):
        days = [Step(own.time, day=int(own.time // DAY)) for own in granules if own.time]
        wider = history_reach(config.time, cadence_of(days) if any(reach) else 1.0)
        if max(wider) <= max(reach):
            break
        reach = wider
        found = find_files(config, dates, reach)
        more = {path: day for path, day in found.items() if path not in named}
        further, further_damage = open_headers(config, more, placing)
        named, granules, damage = named | more, granules + further, damage | further_damage
    if not named:
        raise no_file_on(config, dates.day or dates.first)
    if damage and not granules:
        raise next(iter(damage.values()))
    granules = one_series(granules)
    inputs = Inputs(config, dates, granules, [*named], [g for g in granules if g.label in mapped])
    _pass_over(damage, named, inputs)
    return inputs


def open_headers(
    config: Config, named: Mapping[Source, int | None] | NamedDays, placing: Reading | None = None
) -> tuple[list[Granule], Damage]:
    """Return the granules of these files, and what is wrong with those that gave none."""
    files = [source for source in named if isinstance(source, Path)]
    repeats = set(files) - set(paths.without_repeats(files))
    granules: list[Granule] = []
    damage: Damage = {}
    reading = reading_of(config)
    if placing:
        reading = replace(reading, coordinates=placing.coordinates, projection=placing.projection)
    for source, day in named.items():
        try:
            if source not in repeats:
                granules += [_dated(own, day) for own in list_granules(source, reading)]
        except InputError as error:
            damage[source] = error
    return granules, damage


def _pass_over(damage: Damage, named: NamedDays, inputs: Inputs) -> None:
    dates = inputs.dates
    for source, error in damage.items():
        assert isinstance(source, Path)
        if not source.exists():
            raise error
        if dates.day:
            day = named[source] or paths.day_in_name(str(source))
            has_own = bool(inputs.near(inputs.steps[0], (0, 0)))
            is_alone = len(inputs.calendar.beside(inputs.steps[0])) == 1
            if day == dates.ends[0] or (day is None and (is_alone or not has_own)):
                raise error
        elif not dates.is_range:
            is_series = len({own.time // DAY for own in inputs.granules if own.time}) > 1
            way_round = " To go on without it, give the days with --from and --to."
            raise InputError(f"{error}{way_round * is_series}") from error
    for error in damage.values():
        warn_of_damage(error)


def warn_of_damage(error: InputError) -> None:
    """Name a file that is left out, however many others were."""
    log.warning("Went on without one file. %s", error, extra={"is_distinct": True})


def _warn_of_irregular(steps: list[Step], calendar: Calendar) -> None:
    if (np.diff([step.clock for step in steps]) < 0).any():
        log.warning(
            "The input's time steps are not in ascending order, and the output keeps their order. "
            "--from and --to sort them."
        )
    if absent := calendar.absent_among(steps):
        log.warning(
            "The series has no file for %s. --from and --to map absent steps too.",
            paths.listed(
                to_text(own.clock) if cadence_of(steps) < 0.6 else own.label for own in absent
            ),
        )


def _dated(granule: Granule, day: int | None) -> Granule:
    """A map's name outranks its stamp, which some producers put on the evening before."""
    if (
        day is None
        or granule.steps_in_file > 1
        or (granule.time is not None and granule.has_pixel_times)
    ):
        return granule
    if granule.time is not None and granule.time // DAY == day:
        return granule
    return replace(granule, time=(day + 0.5) * DAY, time_axis=None)


def reading_of(config: Config) -> Reading:
    """Return the choices that the readers take."""
    options, valid_range = config.input, None
    if options.valid_range is not None:
        low, high = (None, None) if options.valid_range == "none" else options.valid_range
        valid_range = -np.inf if low is None else low, np.inf if high is None else high
    return Reading(
        None if options.variable == "auto" else options.variable,
        None if options.region is None else Region(*options.region),
        options.quality,
        options.longitude,
        options.latitude,
        None if options.error == "auto" else options.error,
        options.flag,
        options.flag_keep,
        options.level,
        options.units,
        options.crs,
        options.coordinates,
        Unpacking(options.scale, options.offset, options.fill, valid_range),
    )
