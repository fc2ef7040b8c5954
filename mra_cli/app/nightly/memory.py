"""What the nightly job keeps of the past: the pixels of each day within the history's span."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict
from datetime import date, timedelta
from functools import partial
from pathlib import Path

from mra_cli.app import digests
from mra_cli.app.engine import start_engine
from mra_cli.app.ingest.checks import Checks
from mra_cli.app.ingest.covering import history_grid
from mra_cli.app.ingest.finding import Found, find_files, history_reach
from mra_cli.app.ingest.headers import open_headers, warn_of_damage
from mra_cli.app.ingest.inputs import Inputs
from mra_cli.app.ingest.loading import read_scene
from mra_cli.app.ingest.scene import LoadedScene
from mra_cli.app.ingest.series import Series
from mra_cli.app.ingest.sorting import one_series
from mra_cli.app.ingest.steps import Step, cadence_of
from mra_cli.app.jobs.shared import Job
from mra_cli.app.nightly.ledger import Ledger
from mra_cli.app.nightly.remembered_day import Header, granules_of, path_of, write_day
from mra_cli.app.nightly.state import Withdrawal
from mra_cli.app.nightly.withdrawals import withdrawn_passes
from mra_cli.app.screening import without_outliers
from mra_cli.app.stored.array_files import read_header
from mra_cli.atomic import remove_abandoned
from mra_cli.config.schema import Config
from mra_cli.data.granule import Granule
from mra_cli.data.quantity import Quantity
from mra_cli.data.times import DAY, Dates, day_number, from_day_number
from mra_cli.learn.checking.faults import LEAST_STEPS


class Memory:
    """A file for each day, which is made again whenever one of that day's inputs is new."""

    def __init__(
        self, folder: Path, config: Config, ledger: Ledger, withdrawn: Mapping[date, Withdrawal]
    ) -> None:
        self.folder, self.config, self.ledger, self.withdrawn = folder, config, ledger, withdrawn
        self.reading = digests.of_reading(config)
        self.span = int(history_reach(config.time, 1.0, looks_back=True)[0])
        self.depth = self.span + config.nightly.catch_up_days
        self._checks: tuple[object, Checks | None] = None, None
        remove_abandoned(folder)
        headers = (read_header(path, Header) for path in sorted(folder.glob("*.npz")))
        self.headers: dict[int, Header] = {
            header.day: header for header in headers if header and header.reading == self.reading
        }

    def _path(self, day: int) -> Path:
        return path_of(self.folder, from_day_number(day))

    def take_in(self, scene: LoadedScene, day: date, marks: list[str]) -> None:
        """Remember a night's scene, whose own files have these marks, and any new earlier day."""
        self.catch_up(day)
        known, now = self.headers.get(day_number(day)), (sorted(marks), asdict(scene.quantity))
        if self.span and marks and not (known and (known.marks, known.quantity) == now):
            self._remember(scene[scene.is_today], day_number(day), marks)

    def series_for(self, day: date, job: Job) -> Series | None:
        """Return a night's day and the earlier ones as a series."""
        if not self.span:
            return None
        inputs, today = job.inputs, day_number(day)
        # Tonight's own granules give the units and the grid, and are never read as history.
        past = self._inputs(day, range(today - self.span, today + 1), inputs.mapped)
        past.quantity = inputs.quantity
        series = Series(past, lambda screened: screened, inputs, looks_back=True)
        series.checks = self.checks(day)
        return series

    def checks(self, day: date) -> Checks | None:
        """Return those of the days round one. Later days count, since they tell what lasted."""
        days = [n for n in sorted(self.headers) if abs(n - day_number(day)) <= self.depth]
        contents = {n: content for n in days if (content := self.content(n))}
        if self.config.checks == "off" or len(contents) < LEAST_STEPS:
            return None
        if self._checks[0] != contents:
            inputs = self._inputs(day, contents)
            steps = inputs.calendar.beside(inputs.steps[0])
            read = partial(read_scene, inputs, window=(0, 0), is_wanted=False)
            checks = Checks(inputs, steps, cadence_of(steps), history_grid(inputs), read)
            checks.is_quiet, self._checks = True, (contents, checks)
        return self._checks[1]

    def content(self, day: int) -> str:
        """Return a digest of a day's pixels that are not withdrawn, or nothing if it has none."""
        header, withdrawn = self.headers[day], self._withdrawn_passes(day)
        pairs = zip(header.passes, header.names, strict=True)
        kept = [one.content or str(header.marks) for one, name in pairs if name not in withdrawn]
        return digests.digest(sorted(kept)) if kept else ""

    def lacks_files(self, day: date, marks: list[str]) -> bool:
        """Say whether a day is remembered from files that are gone, and have not been replaced."""
        header = self.headers.get(day_number(day))
        return header is not None and {*marks} < {*header.marks}

    def inputs_of(self, day: date) -> Inputs | None:
        """Return the remembered days, to make a map from. A file that is left lends its grid."""
        today = day_number(day)
        self.catch_up(day)
        near = [n for n in self.headers if abs(n - today) <= self.span and self.content(n)]
        if not (near := sorted(near, key=lambda n: abs(n - today))):
            return None
        by_day = self.files_by_day(today - self.span, today + self.span, today)
        files = by_day[min(by_day, key=lambda n: abs(n - today))] if by_day else {}
        maps = [one for one in one_series(open_headers(self.config, files)[0]) if one.map_cells]
        inputs = self._inputs(day, sorted(near), maps[:1] or self._granules(near[:1]))
        inputs.quantity = self.quantity_for(inputs, day)
        return inputs

    def _inputs(
        self, day: date, days: Iterable[int], mapped: list[Granule] | None = None
    ) -> Inputs:
        inputs = Inputs(self.config, Dates(day), one_series(self._granules(days)), [], mapped)
        inputs.stations = []  # whose readings are remembered too
        return inputs

    def _granules(self, days: Iterable[int]) -> list[Granule]:
        return [
            granule
            for day in days
            if (header := self.headers.get(day))
            for granule in granules_of(self._path(day), header)
            if granule.origin not in self._withdrawn_passes(day)
        ]

    def _withdrawn_passes(self, day: int) -> list[str]:
        return withdrawn_passes(self.headers.get(day), self.withdrawn.get(from_day_number(day)))

    def quantity_for(self, inputs: Inputs, day: date) -> Quantity:
        """Keep the first sensor's name and units on a night that has only the others' files."""
        first = self.config.input.files[0].sensor_name
        if first is None or first in inputs.sensors:
            return inputs.quantity
        self.catch_up(day)
        # Each night keeps what the last one had, so a newer day stands in for the sensor's own.
        ranked = sorted(
            self.headers.values(),
            key=lambda header: (
                any(source.sensor == first for source in header.passes),
                header.day,
            ),
        )
        return ranked[-1].measured if ranked else inputs.quantity

    def catch_up(self, day: date, through: date | None = None) -> None:
        """Read the days before this one, or up to a later, that have a file not yet remembered."""
        today = day_number(through or day)
        first, last = day_number(day) - self.span, today - (through is None)
        by_day = self.files_by_day(first, last, today) if self.span else {}
        marks = {number: [*digests.marks(files).values()] for number, files in by_day.items()}
        stale = {number: some for number, some in marks.items() if not self._has(number, {*some})}
        self._read({path: one for number in stale for path, one in by_day[number].items()}, stale)

    def files_by_day(self, first: int, last: int, today: int) -> dict[int, Found]:
        """Open only the headers that the ledger lacks."""
        dates = Dates(from_day_number(today))
        files = find_files(self.config, dates, (today - first, last - today), is_required=False)
        marks = digests.marks(files)
        unknown = {
            path: files[path] for path, mark in marks.items() if not self.ledger.days_of(mark)
        }
        granules, damage = open_headers(self.config, unknown)
        self.ledger.note(granules)
        for path, error in damage.items():
            # Those of the window are named by their own night, and other years' were long ago.
            if last == today - 1 and (files[path].day or 0) < today - self.config.time.window[0]:
                warn_of_damage(error)
        by_day: dict[int, Found] = {}
        for path, mark in marks.items():
            start, stop = self.ledger.days_of(mark) or (last + 1, last)
            for number in range(max(start, first), min(stop, last) + 1):
                by_day.setdefault(number, {})[path] = files[path]
        return by_day

    def _has(self, day: int, marks: set[str]) -> bool:
        return day in self.headers and marks.issubset(self.headers[day].marks)

    def _read(self, files: Found, marks_by_day: dict[int, list[str]]) -> None:
        if not (granules := one_series(open_headers(self.config, files)[0])):
            return
        inputs = Inputs(self.config, Dates(), granules, [*files])
        here = self.config.compute.model_copy(update={"scheduler": None})
        with start_engine(
            self.config.model_copy(update={"compute": here}), inputs.surface, inputs.placing
        ) as engine:
            for day, marks in marks_by_day.items():
                scene = read_scene(inputs, Step((day + 0.5) * DAY, day=day), (0, 0), False)
                self._remember(without_outliers(scene, self.config, engine), day, marks)

    def _remember(self, scene: LoadedScene, day: int, marks: list[str]) -> None:
        self.headers[day] = write_day(self._path(day), scene, day, self.reading, marks)

    def newest_pixel_age(self, day: date) -> float | None:
        """Return the days since the last one that had a pixel, if any is remembered."""
        today, checks = day_number(day), self._checks[1]
        ages = (
            today - number
            for number, header in self.headers.items()
            if self.content(number) and not (checks and checks.rejects(number, header.names))
        )
        return min((float(age) for age in ages if age >= 0), default=None)

    def oldest(self, day: date, newest: date) -> date:
        """Return the first day that this one, or any that may be caught up, can need."""
        return min(day - timedelta(self.span), newest - timedelta(self.depth))

    def forget_before(self, day: date, newest: date) -> None:
        """Delete the days before the oldest."""
        limit = day_number(self.oldest(day, newest))
        self.headers = {
            number: header for number, header in self.headers.items() if number >= limit
        }
        for path in self.folder.glob("*.npz") if self.span else ():
            if path.name < self._path(limit).name:
                with suppress(OSError):
                    path.unlink()
