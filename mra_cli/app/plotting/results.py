"""The steps of some gridded files, as they are to be drawn."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mra_cli.app import paths
from mra_cli.arrays import Booleans, Floats
from mra_cli.data.grid import Region
from mra_cli.data.predictive import Z_95
from mra_cli.data.times import DAY, Dates, from_day_number, to_datetime, to_text
from mra_cli.errors import ConfigError, InputError
from mra_cli.readers.containers import open_archive
from mra_cli.readers.containers.archive import Archive
from mra_cli.readers.decoding.period import covered_period
from mra_cli.readers.rasters import RasterStack
from mra_cli.writers.layers import OBSERVED

_ONE_MAP = 1.5 * DAY  # a daily map gathers orbits from the evening before to the morning after


class Frame(NamedTuple):
    """One step of one file."""

    path: Path
    index_in_file: int
    time: float | None
    label: str
    days: tuple[float, float] | None = None  # the first and the last, of a mean over several

    @property
    def stamp(self) -> str:
        return self.label if self.time is None else to_text(self.time)


class Results:
    """Files of one grid and one variable, of which one is open at a time.

    A file of ours `is_filled`, and has a standard deviation and a source beside each value.
    """

    def __init__(self, files: Sequence[Path], variable: str | None, opened: ExitStack) -> None:
        self._opened, self._path = opened, Path()
        self._stacks: dict[str | None, RasterStack] = {}
        archive = self._open(files[0])
        names = [stored.name for stored in archive.variables]
        filled = next((n.removesuffix("_source") for n in names if n.endswith("_source")), None)
        self._source, analysis = f"{filled}_source", f"{filled}_analysis"
        is_analysed = analysis in names and "analysis" in archive.attributes.text("mra_estimate")
        self.name = variable or (analysis if is_analysed else filled)
        self._sd = f"{self.name}_sd" if f"{self.name}_sd" in names else "analysis_error"
        self.is_filled = (
            filled is not None and self.name in (filled, analysis) and self._sd in names
        )
        self._mean = f"{self.name}_mean" if f"{self.name}_mean" in names else self.name
        self.is_from_swaths = archive.attributes.text("mra_input_layout") == "swath"
        first = self._stack(files[0], self.name)
        self._whole, self.quantity = first.grid, first.quantity
        if self.is_filled:
            self.quantity = replace(self.quantity, spans_decades=f"{filled}_upper" in names)
        self.frames = _in_order([frame for path in files for frame in self._frames_of(path)])
        self.crop(None)

    def _open(self, path: Path) -> Archive:
        if path != self._path:
            self._opened.close()
            self._archive, self._stacks = self._opened.enter_context(open_archive(path)), {}
            self._path = path
        return self._archive

    def _stack(self, path: Path, name: str | None) -> RasterStack:
        archive = self._open(path)
        if name not in self._stacks:
            self._stacks[name] = RasterStack(archive, name)
        return self._stacks[name]

    def _frames_of(self, path: Path) -> Iterator[Frame]:
        stack = self._stack(path, self.name)
        if not stack.grid.matches(self._whole) or stack.quantity.units != self.quantity.units:
            raise InputError(
                f"{path} has another grid or other units than the first file. Draw them apart, or "
                "fill them onto one grid with --like."
            )
        covered = covered_period(self._archive.attributes) if len(stack.times) == 1 else None
        for index, (time, bounds) in enumerate(zip(stack.times, stack.bounds, strict=True)):
            label, days = f"step {index + 1}" if len(stack.times) > 1 else "", None
            # A map without a time axis, such as Giovanni's averages, has only its attributes.
            if period := covered if time is None else bounds:
                time = sum(period) / 2 if time is None else time
                is_long = period[1] - period[0] > _ONE_MAP
                days = (period[0] // DAY, (period[1] - 1) // DAY) if is_long else None
            if time is not None:
                label = " to ".join(str(from_day_number(int(day))) for day in days or [time // DAY])
            elif not label and (day := paths.day_in_name(path.name)) is not None:
                time, label = (day + 0.5) * DAY, f"{to_datetime(day * DAY):%Y-%m-%d}"
            yield Frame(path, index, time, label, days)

    def crop(self, region: Region | None) -> None:
        """Read only this box from now on."""
        self._rows, self._columns = self._whole.rows_and_columns(region)
        if not (len(self._rows) and len(self._columns)):
            raise ConfigError(
                "--region holds no cell of the map. Give its west, east, south and north, in that "
                "order."
            )
        self.grid = self._whole.crop(self._rows, self._columns)

    def keep(self, dates: Dates) -> None:
        """Leave out the steps of other days. A lone map with no date may be of any."""
        first, last = dates.ends
        dated = [frame for frame in self.frames if frame.time is not None]
        if dates == Dates() or (not dated and len(self.frames) == 1):
            return
        if not dated:
            raise ConfigError("The steps have no dates. Leave out --date, --from and --to.")
        self.frames = [frame for frame in dated if first <= (frame.time or 0) // DAY <= last]
        self.frames = self.frames or [
            frame
            for frame in dated
            if frame.days and frame.days[0] <= last and first <= frame.days[1]
        ]
        if not self.frames:
            nearest = min(
                dated,
                key=lambda frame: abs(
                    (frame.time or 0) / DAY - (last if np.isinf(first) else first)
                ),
            )
            when = f"on {dates.day}" if dates.day else "between --from and --to"
            raise ConfigError(
                f"{nearest.path} has no step {when}. The nearest is on {nearest.label}."
            )

    def keep_step(self, number: int) -> None:
        """Leave only one of the steps, counted from one."""
        if number > len(self.frames):
            raise ConfigError(
                f"--step is {number}, and there are only {len(self.frames)} to choose from."
            )
        self.frames = [self.frames[number - 1]]

    def _read(self, frame: Frame, name: str | None) -> Floats:
        return self._stack(frame.path, name).read(frame.index_in_file, self._rows, self._columns)

    def values(self, frame: Frame) -> Floats:
        """Return a step's image, with NaN in its gaps."""
        return self._read(frame, self.name)

    def means(self, frame: Frame) -> Floats:
        """Return the image to average. Under a log transform, `values` are medians."""
        return self._read(frame, self._mean)

    def sd(self, frame: Frame) -> Floats:
        """Return a fill's standard deviation."""
        return self._read(frame, self._sd)

    def interval(self, frame: Frame, values: Floats) -> tuple[Floats, Floats]:
        """Return the ends of a fill's 95% interval."""
        if self.quantity.spans_decades:
            return self._read(frame, f"{self.name}_lower"), self._read(frame, f"{self.name}_upper")
        half = Z_95 * self.sd(frame)
        return values - half, values + half

    def is_observed(self, frame: Frame) -> Booleans:
        """Mark the cells of a fill that held a pixel."""
        return self._read(frame, self._source) == OBSERVED


def _in_order(frames: list[Frame]) -> list[Frame]:
    """Sort dated steps, and label them so that no two read alike."""
    if any(frame.time is None for frame in frames):
        is_one_file = len({frame.path for frame in frames}) == 1
        return [
            frame
            if is_one_file
            else frame._replace(label=f"{frame.path.name} {frame.label}".strip())
            for frame in frames
        ]
    frames = sorted(frames, key=lambda frame: frame.time or 0)
    if len({frame.label for frame in frames}) == len(frames):
        return frames
    frames = [
        frame._replace(label=f"{to_datetime(round(frame.time or 0)):%Y-%m-%d %H:%M}")
        for frame in frames
    ]
    if len({frame.label for frame in frames}) == len(frames):
        return frames
    return [frame._replace(label=f"{frame.label}, {frame.path.name}") for frame in frames]


@contextmanager
def open_results(files: Sequence[Path], variable: str | None) -> Iterator[Results]:
    """Read the files' headers."""
    with ExitStack() as opened:
        yield Results(files, variable, opened)
