"""The other steps of a series, as the history of each one."""

import copy
import hashlib
import logging
from collections import OrderedDict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from mra_cli import limits
from mra_cli.app.ingest.alarms import Alarm
from mra_cli.app.ingest.checks import Checks
from mra_cli.app.ingest.covering import history_grid
from mra_cli.app.ingest.finding import history_reach
from mra_cli.app.ingest.inputs import Inputs
from mra_cli.app.ingest.loading import read_scene
from mra_cli.app.ingest.rasters import with_rasters
from mra_cli.app.ingest.scene import Contribution, LoadedScene
from mra_cli.app.ingest.seasons import Seasons, block_of, climatology, composite_of, other_years
from mra_cli.app.ingest.shelf import Shelf
from mra_cli.app.ingest.steps import COMPOSITE, Step, cadence_of
from mra_cli.arrays import Booleans, Integers
from mra_cli.data.grid import Grid
from mra_cli.data.history import BinnedStep, History, binned_step
from mra_cli.data.observations import sensor_label
from mra_cli.data.times import DAY, YEAR_DAYS
from mra_cli.learn.matchups import Matchups
from mra_cli.progress import report, stage
from mra_cli.solvers.engine import Engine

log = logging.getLogger(__name__)

Screen = Callable[[LoadedScene], LoadedScene]

_NEAREST = 24  # steps on each side are all taken; of any further, about as many again
CANDIDATES = 30  # steps of a stretch, among which to find one that is well seen
_HELD_BYTES = 1e8  # of steps that are kept beyond the history in hand
_SHARED_PERIOD = 0.75  # rolling composites nearer than this share of their length hold one's pixels


class _Binned(NamedTuple):
    """One step's cell means, and a digest by which a copy under another date is known."""

    binned: BinnedStep
    digest: bytes
    alarms: tuple[Alarm, ...]  # whose failures it is without


class _Hidden(NamedTuple):
    step: Step
    is_hidden: Callable[[LoadedScene], Booleans]
    left: _Binned


class Series:
    """Bins each step's pixels once, and holds only those that the latest maps asked for.

    `screen` drops the outliers of each step. `covered` are the inputs that the maps are of.
    """

    def __init__(
        self,
        inputs: Inputs,
        screen: Screen,
        covered: Inputs | None = None,
        looks_back: bool = False,
    ) -> None:
        self.inputs, self.screen, self.covered = inputs, screen, covered or inputs
        every = inputs.calendar.beside(inputs.steps[0]) if inputs.granules else []
        self.is_daily, self.cadence = every[0].day is not None if every else True, cadence_of(every)
        self.reach = history_reach(inputs.config.time, self.cadence, looks_back)
        wanted = [self.time_of(step) for step in self.covered.steps]
        first, last = min(wanted) - self.reach[0], max(wanted) + self.reach[1]
        # Stamps at uneven hours must not move a step out of a whole number of days.
        self._slack = min(self.cadence, 1.0) * 0.4
        self.steps = [s for s in every if first - self._slack <= s.in_days <= last + self._slack]
        self.times = np.array([step.in_days for step in self.steps])
        duration = float(np.median([granule.duration for granule in inputs.mapped]))
        self._overlap = _SHARED_PERIOD * duration / DAY if duration > COMPOSITE else 0.0
        self._binned: OrderedDict[Step, _Binned] = OrderedDict()
        self._blocks: dict[int, list[Step]] = {}  # the steps of each half month, of every year
        has_years = bool(every) and every[-1].in_days - every[0].in_days > YEAR_DAYS - 1
        for step in every if has_years and inputs.config.time.uses_other_years else ():
            self._blocks.setdefault(block_of(step.in_days), []).append(step)
        self._shelf = Shelf()
        self.stored_years: Seasons | None = None  # that stand for those of the inputs
        self._hidden: _Hidden | None = None
        self._sibling: Contribution | None = None
        self.sensors, self._stored = inputs.sensors, dict[str, tuple[float, float]]()

    @classmethod
    def of(cls, inputs: Inputs, screen: Screen) -> "Series | None":
        """Return the series, unless history is off or no other step is within its reach."""
        history, step = inputs.config.time.history, inputs.steps[0]
        is_timed = step.time is not None or (history != "auto" and step.position is not None)
        if history == "off" or not is_timed or not (step.is_instant or step.day is not None):
            if inputs.config.time.climatology:
                log.warning(
                    "time.climatology is not used, since it informs the dated steps of a series "
                    "through time.history. For a single map, give it under `covariates`."
                )
            return None
        series = cls(inputs, screen)
        times = [series.time_of(other) for other in inputs.steps]
        has_others = any(len(series._near(time)) for time in times)
        return series if has_others or any(map(series.other_years, times)) else None

    @cached_property
    def grid(self) -> Grid:
        return history_grid(self.covered)

    @cached_property
    def checks(self) -> Checks | None:
        if self.inputs.config.checks == "off":
            return None
        return Checks(self.inputs, self.steps, self.cadence, self.grid, self._read_for_checks)

    def require_memory(self, engine: Engine) -> None:
        """Stop before the steps are read, if they cannot even be checked."""
        if self.checks and self.checks.nbytes > _HELD_BYTES:
            engine.holding("checks", self.checks.nbytes).require_memory(0, 0)

    def _read_for_checks(self, step: Step) -> LoadedScene:
        """Most steps pass, and then need not be read again."""
        scene = read_scene(self.inputs, step, (0, 0), is_wanted=False)
        scene = self.screen(self._without_hidden(scene))
        if len(self.sensors) == 1 and not self._hidden:
            self._binned[step] = self._summed_up(scene)
            self._forget(keeping=2 * _NEAREST + 1)
        return scene

    def _cleared(self, scene: LoadedScene) -> LoadedScene:
        return self.checks.cleared(scene, self.time_of(scene.step)) if self.checks else scene

    def keep_level(
        self,
        sensors: Sequence[str],
        offsets: Mapping[str, float],
        discrepancies: Mapping[str, float],
    ) -> None:
        """Stay on the level of an earlier fit's first sensor, whichever of its sensors are left."""
        if set(sensors) & set(self.sensors) and (offsets or len(self.sensors) > 1):
            self.sensors = tuple(dict.fromkeys([*sensors, *self.sensors]))
            self._stored = {
                name: (offset, discrepancies.get(name, 0.0)) for name, offset in offsets.items()
            }

    def alike(self, inputs: Inputs, screen: Screen) -> "Series":
        """Return a series of other inputs, on this one's grid and level."""
        other = Series(inputs, screen)
        other.grid = self.grid
        other.sensors, other._stored = (
            tuple(dict.fromkeys([*self.sensors, *inputs.sensors])),
            self._stored,
        )
        return other

    @cached_property
    def matchups(self) -> Matchups | None:
        """How the sensors differ, if there are several."""
        if len(self.sensors) < 2:
            return None
        limits.refuse_over(limits.SENSORS, len(self.sensors), "sensors", "Give the files of fewer.")
        stage("Comparing the sensors")
        matchups = self._compared(self.steps)
        if matchups.loose() and (shared := self._shared_beyond_reach()):
            matchups = self._compared(sorted(self.steps + shared, key=lambda step: step.in_days))
        if loose := matchups.loose():
            log.warning(
                "No offset is known for %s, which never saw a place when %s did, in the files that "
                "were read. The maps may change level where the sensors do. Add days on which they "
                "overlap, or with a date pattern lengthen time.history to reach them.",
                ", ".join(map(sensor_label, loose)),
                sensor_label(self.sensors[0]),
            )
        return matchups

    def _compared(self, steps: list[Step]) -> Matchups:
        def scenes() -> Iterator[tuple[float, LoadedScene]]:
            for number, step in enumerate(steps):
                report(number / len(steps))
                scene = read_scene(self.inputs, step, (0, 0), is_wanted=False)
                yield step.in_days, self._without_hidden(self._cleared(scene))

        return Matchups(self.sensors, self.grid, self.cadence, scenes(), self._stored)

    def _shared_beyond_reach(self) -> list[Step]:
        """Return the nearest further steps that have the files of several sensors."""
        inputs, near, middle = self.inputs, set(self.steps), self.times.mean()
        further = (step for step in inputs.calendar.beside(inputs.steps[0]) if step not in near)
        shared = [s for s in further if len({g.sensor for g in inputs.near(s, (0, 0))}) > 1]
        return sorted(shared, key=lambda step: abs(step.in_days - middle))[:CANDIDATES]

    def _levelled(self, scene: LoadedScene) -> LoadedScene:
        return self.matchups.applied(scene, self.time_of(scene.step)) if self.matchups else scene

    def has_others(self, step: Step) -> bool:
        """Say whether any other step is within the reach of one."""
        return bool(len(self._near(self.time_of(step))))

    def time_of(self, step: Step) -> float:
        """Return a step's time in days, as this series counts them."""
        return step.clock // DAY if self.is_daily and step.day is None else step.in_days

    def inform(self, scene: LoadedScene) -> LoadedScene:
        """Return a scene with its history, which holds no pixel that it has by another road."""
        scene, time = self._levelled(self._cleared(scene)), self.time_of(scene.step)
        near = self._near(time)
        lags = self.times[near] - time
        is_taken = np.abs(lags) < self._overlap
        for lag in np.unique(scene.sites.days) if scene.has_window else ():
            is_taken |= np.abs(lags - lag) < (0.5 if self.is_daily else 1e-6)
        for covariate in scene.covariates:  # an analysis of another day holds that day's pixels
            is_taken |= bool(covariate.lag) & (np.abs(lags - covariate.lag) < 0.5)
        same_time = [self.steps[index] for index in np.flatnonzero(self.times == time)]
        first_with = {self._bin(step).digest: step for step in same_time}
        days = []
        for number, (index, lag) in enumerate(zip(near, lags.tolist(), strict=True)):
            report(number / len(near))
            step = self.steps[index]
            binned, digest, _ = self._bin(step)
            if len(binned.cells) and first_with.setdefault(digest, step) != step:
                labels = sorted([step.label, first_with[digest].label])
                log.warning("%s and %s hold the very same pixels, which inform once.", *labels)
            elif len(binned.cells) and not is_taken[number]:
                days.append(binned._replace(lag=lag))
        self._forget(keeping=len(near) + 1)
        history = History(self.grid, self.cadence, days, other_years=self.other_years(time))
        scene = replace(scene, history=history)
        # For the file's own mask, and the box ordered.
        if self._sibling and not any(contribution.kept for contribution in scene.imagery):
            scene = replace(scene, contributions=(self._sibling, *scene.contributions))
        return scene

    def other_years(self, time: float) -> list[BinnedStep]:
        """Return what is known of a time's season."""
        if self.inputs.config.time.climatology:
            return self._climatology(time)
        if self.stored_years:
            return self.stored_years(time)
        is_dated = self.inputs.steps[0].time is not None
        return other_years(time, self.reach, self._blocks, self._composite) if is_dated else []

    @cached_property
    def _climatology(self) -> Seasons:
        entry = self.inputs.config.time.climatology
        assert entry
        return climatology(entry, self.inputs, self.grid, max(self.reach))

    def composite(self, steps: list[Step]) -> BinnedStep | None:
        """Return the mean of some steps, or of thirty among them."""
        steps = steps[:: len(steps) // CANDIDATES + 1]
        binned = [self._bin(step).binned._replace(lag=step.in_days) for step in steps]
        self._forget(keeping=2 * _NEAREST)
        return composite_of(binned, self.grid)

    def _composite(self, block: int) -> BinnedStep | None:
        make = partial(self.composite, steps := self._blocks[block])
        is_changed = self._hidden and self._hidden.step in steps
        return make() if is_changed else self._shelf.get(block, make)

    def scene(self, step: Step) -> LoadedScene:
        """Return any step as its own map would see it, to learn the series' model from."""
        scene = self._without_hidden(read_scene(self.inputs, step, is_wanted=False))
        return self.inform(with_rasters(self.screen(scene), self.inputs))

    def binned(self, step: Step) -> BinnedStep:
        """Return the cells that a step saw."""
        binned = self._bin(step).binned
        self._forget(keeping=1)
        return binned

    def hiding(self, step: Step, is_hidden: Callable[[LoadedScene], Booleans]) -> "Series":
        """Return the series without those of a step's pixels that lie at some places."""
        whole, matchups = self._bin(step), self.matchups
        other = copy.copy(self)
        other._hidden = _Hidden(step, is_hidden, whole)
        if self.checks:  # whose verdicts they must not sway
            other.checks = self.checks.rereading(step, other._read_for_checks)
        if matchups:  # which they must not reach either
            del other.matchups
            other._binned = OrderedDict()
        scene = read_scene(self.inputs, step, (0, 0), is_wanted=False)
        left = other._cell_means(other._cleared(self.screen(scene[~is_hidden(scene)])))
        other._hidden = other._hidden._replace(left=whole._replace(binned=left))
        return other

    def _without_hidden(self, scene: LoadedScene) -> LoadedScene:
        if self._hidden is None:
            return scene
        lag = self.time_of(self._hidden.step) - self.time_of(scene.step)
        is_then = np.abs(scene.sites.days - lag) < 1e-6
        return scene[~(is_then & self._hidden.is_hidden(scene))] if is_then.any() else scene

    def _near(self, time: float) -> Integers:
        """Return the numbers of the other steps within reach, the nearest first."""
        lags, chosen = self.times - time, []
        for side, reach in zip((-1, 1), self.reach, strict=True):
            within = np.flatnonzero((side * lags > 0) & (side * lags <= reach + self._slack))
            nearest, further = np.split(within[::side] if reach else within[:0], [_NEAREST])
            # A fixed stride, so that the next map takes the same steps again.
            stride = int(len(further) > _NEAREST) * int(reach / self.cadence // _NEAREST) or 1
            chosen += [nearest, further[further % stride == 0]]
        numbers = np.concatenate(chosen)
        return numbers[np.argsort(np.abs(lags[numbers]), kind="stable")]

    def _bin(self, step: Step) -> _Binned:
        if self._hidden and self._hidden.step == step:
            return self._hidden.left
        alarms = tuple(self.checks.alarms_at(self.time_of(step)) if self.checks else ())
        if step not in self._binned or self._binned[step].alarms != alarms:
            scene = self.screen(read_scene(self.inputs, step, (0, 0), is_wanted=False))
            self._binned[step] = self._summed_up(self._cleared(scene))
        self._binned.move_to_end(step)
        return self._binned[step]

    def _summed_up(self, scene: LoadedScene) -> _Binned:
        if seen := [part for part in scene.imagery if part.kept]:
            self._sibling = seen[0]._replace(kept=0)
        binned = self._cell_means(scene)
        content = (binned.cells, binned.departures, np.array(binned.level))
        digest = hashlib.sha256(b"".join(part.tobytes() for part in content)).digest()
        return _Binned(binned.filed(), digest, scene.alarms)

    def _cell_means(self, scene: LoadedScene) -> BinnedStep:
        scene = self._levelled(scene.sharp())  # a footprint would blur what the others saw
        return binned_step(*self.grid.cell_means(scene.sites.coordinates, scene.values))

    def _forget(self, keeping: int) -> None:
        held = sum(2 * entry.binned.cells.nbytes for entry in self._binned.values())
        while held > _HELD_BYTES and len(self._binned) > keeping:
            held -= 2 * self._binned.popitem(last=False)[1].binned.cells.nbytes
