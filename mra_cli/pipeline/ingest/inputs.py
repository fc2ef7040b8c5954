"""The granules that a configuration names."""

import functools
from collections.abc import Callable
from dataclasses import replace
from datetime import date
from pathlib import Path

from mra_cli.config.schema import Config
from mra_cli.data.granule import Granule, Pixels
from mra_cli.data.grid import Region
from mra_cli.data.quantity import Quantity
from mra_cli.data.times import DAY, day_number, to_datetime
from mra_cli.errors import InputError, TooLittleDataError
from mra_cli.model.geometry import Surface
from mra_cli.pipeline import paths
from mra_cli.pipeline.ingest.scene import Scene
from mra_cli.pipeline.ingest.steps import Step, plan_steps
from mra_cli.readers.containers import Source
from mra_cli.readers.granules import list_granules
from mra_cli.readers.options import Reading


class Inputs:
    """Opens each file's header at once, and reads its pixels when a step asks for them."""

    def __init__(
        self,
        config: Config,
        day: date | None = None,
        sources: dict[Source, int | None] | None = None,
        on_damage: Callable[[Source, InputError], None] | None = None,
    ) -> None:
        """`sources` stands in for `find_files`. `on_damage` hears of a file that is left out."""
        self.config, self.day = config, day
        found = sources if sources is not None else find_files(config, day)
        self.sources = list(found)
        self.granules: list[Granule] = []
        for source, named_day in found.items():
            try:
                granules = list_granules(source, reading_of(config))
            except InputError as error:
                if on_damage is None:
                    raise
                on_damage(source, error)
                continue
            self.granules += [_dated(granule, named_day) for granule in granules]
        self._check_agreement()
        self._steps: dict[date | None, list[Step]] = {}
        self.latest_scene: Scene | None = None
        remembered = 2 + sum(config.time.window)
        self.pixels: Callable[[Granule], Pixels] = functools.lru_cache(remembered)(
            lambda granule: granule.read()
        )

    @property
    def surface(self) -> Surface:
        return self.granules[0].surface

    @property
    def quantity(self) -> Quantity:
        """The first granule's, to whose units the others are converted."""
        return self.granules[0].quantity

    @property
    def is_log(self) -> bool:
        """Whether the model works on logarithms."""
        transform = self.config.input.transform
        return transform == "log" or (transform == "auto" and self.quantity.spans_decades)

    def _check_agreement(self) -> None:
        if not self.granules:
            raise TooLittleDataError(
                "No input holds a time step that can be read. Check the files."
            )
        first = self.granules[0]
        for other in self.granules:
            if other.surface != first.surface:
                raise InputError(
                    f"{first.label} lies on a {first.surface} and {other.label} on a "
                    f"{other.surface}. "
                    "Give files with one kind of coordinates."
                )

    def steps(self, every_day: bool = False) -> list[Step]:
        """Return the maps to make, in order, or with `every_day` all that the inputs allow."""
        day = None if every_day else self.day
        if day not in self._steps:
            self._steps[day] = plan_steps(self.granules, day, self.pixels)
        return self._steps[day]

    def narrow_to(self, granules: list[Granule]) -> None:
        """Go on with only some of the granules."""
        self.granules = granules
        self._steps.clear()
        self.latest_scene = None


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
    options = config.input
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
    )


def find_files(config: Config, day: date | None) -> dict[Source, int | None]:
    """Return the input files, each with the day that its name gives, if it gives just one."""
    found: dict[Path, set[int | None]] = {}
    outputs = (config.output.grid, config.output.model)
    for pattern in config.input.files:
        if not paths.has_date(pattern):
            files = paths.matching(pattern, outputs)
            if not files:
                raise InputError(f"No file matches {pattern}. Check input.files.")
            found |= {path: {None} for path in files}
            continue
        if day is None:
            raise paths.needs_day(pattern)
        before, after = config.time.window
        # A pass that began the evening before may end on the window's first day.
        for number in range(day_number(day) - before - 1, day_number(day) + after + 1):
            for path in paths.matching(paths.on_date(pattern, to_datetime(number * DAY)), outputs):
                if path.exists():
                    found.setdefault(path, set()).add(number)
    if not found:
        assert day is not None
        raise no_file_on(config, day)
    kept = paths.without_repeats(list(found))
    return {path: found[path].pop() if len(found[path]) == 1 else None for path in kept}


def no_file_on(config: Config, day: date) -> InputError:
    """Return the error for a day whose files have not come."""
    wanted = paths.on_date(config.input.files[0], to_datetime(day_number(day) * DAY))
    return InputError(
        f"No file for {day} matches {wanted}. Check input.files, and that the day's download ran."
    )
