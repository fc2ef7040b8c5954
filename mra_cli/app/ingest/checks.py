"""`checks`: a series' faults, found a stretch at a time, and its scenes without them."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mra_cli.app.ingest.alarms import LEFT_OUT, Alarm, alarm_of
from mra_cli.app.ingest.finding import station_entries
from mra_cli.app.ingest.inputs import Inputs
from mra_cli.app.ingest.scene import LoadedScene
from mra_cli.app.ingest.steps import Step
from mra_cli.arrays import Booleans, Integers
from mra_cli.data.granule import Granule
from mra_cli.data.grid import Grid
from mra_cli.learn.checking.expectation import Look
from mra_cli.learn.checking.faults import LEAST_STEPS
from mra_cli.learn.checking.judging import find_faults
from mra_cli.model.pyramid import Pyramid
from mra_cli.progress import report

_STRETCH, _MARGIN = 70, 15  # steps that are judged together, and those on each side that help
_MOST_CELLS = 150_000  # a finer grid is checked in blocks, so that a stretch takes about 300 MB
_BYTES_A_CELL = 20  # of each step, if clouds hide half


class _Verdict(NamedTuple):
    alarm: Alarm
    cells: Integers | None  # of the part that failed


class Checks:
    """Judges some steps as they are asked for.

    Parameters
    ----------
    inputs, steps : of the series, in ascending order
    cadence, grid : of its history
    read : gives a step's own observations
    """

    def __init__(
        self,
        inputs: Inputs,
        steps: list[Step],
        cadence: float,
        grid: Grid,
        read: Callable[[Step], LoadedScene],
    ) -> None:
        self.inputs, self.steps, self.cadence, self.read = inputs, steps, cadence, read
        self.grid, self._times = grid.thinned(_MOST_CELLS), np.array([s.in_days for s in steps])
        self._verdicts: dict[int, list[_Verdict]] = {}  # by the step's number
        self._looks: dict[int, list[Look]] = {}  # of the last stretch, whose margin is the next's
        self.is_quiet = False

    @property
    def nbytes(self) -> float:
        """The memory that judging a stretch takes."""
        steps = min(len(self.steps), _STRETCH + 2 * _MARGIN)
        return _BYTES_A_CELL * steps * float(np.prod(self.grid.shape))

    @property
    def alarms(self) -> list[Alarm]:
        """All that have been found so far."""
        return [one.alarm for _, found in sorted(self._verdicts.items()) for one in found]

    def rereading(self, step: Step, read: Callable[[Step], LoadedScene]) -> "Checks":
        """Return quiet checks of the same series, in which one step reads otherwise."""
        other = Checks(self.inputs, self.steps, self.cadence, self.grid, read)
        other._looks = {n: looks for n, looks in self._looks.items() if self.steps[n] != step}
        other.is_quiet = True
        return other

    def alarms_at(self, time: float) -> list[Alarm]:
        """Return those of the step at a time in days."""
        return [verdict.alarm for verdict in self._at(time)]

    def rejects(self, time: float, names: Collection[str]) -> bool:
        """Say whether all of a step's passes, which have these names, are left out whole."""
        whole = (alarm for alarm, cells in self._at(time) if cells is None)
        return {*names} <= {alarm.source for alarm in whole if alarm.action == LEFT_OUT}

    def cleared(self, scene: LoadedScene, time: float) -> LoadedScene:
        """Return a scene with its own alarms, and without what failed on any of its days."""
        is_bad = np.zeros(len(scene), bool)
        for lag in np.unique(scene.sites.days).tolist() if scene.has_window else [0.0]:
            for alarm, cells in self._at(time + lag):
                for granule, rows in _passes(scene) if alarm.action == LEFT_OUT else ():
                    if (granule.sensor, granule.pass_name) == (alarm.sensor, alarm.source):
                        is_bad |= rows & (scene.sites.days == lag) & self._within(scene, cells)
        scene = replace(scene, alarms=(*scene.alarms, *self.alarms_at(time)))
        return scene.without(is_bad, "failed_checks")

    def _within(self, scene: LoadedScene, cells: Integers | None) -> Booleans | bool:
        return cells is None or np.isin(self.grid.locate(scene.sites.coordinates), cells)

    def _at(self, time: float) -> list[_Verdict]:
        away = np.abs(self._times - time)
        if len(away) < LEAST_STEPS or away.min() > 0.4 * min(self.cadence, 1.0):
            return []
        if (number := int(away.argmin())) not in self._verdicts:
            self._judge(number // _STRETCH * _STRETCH)
        return self._verdicts[number]

    def _judge(self, start: int) -> None:
        inputs, own = self.inputs, range(len(self.steps))[start : start + _STRETCH]
        # A short last stretch reaches further back, so that it is as well founded.
        span = range(len(self.steps))[max(own.stop - _STRETCH - _MARGIN, 0) : own.stop + _MARGIN]
        self._looks = {number: self._looks[number] for number in span if number in self._looks}
        for number in span:
            report((number - span.start) / len(span))
            if number not in self._looks:
                self._looks[number] = list(self._looks_of(self.read(self.steps[number])))
        faults = find_faults(
            [look._replace(step=n - span.start) for n in span for look in self._looks[n]],
            {entry.sensor_name or "" for entry in station_entries(inputs.config)},
            self._times[span],
            self.cadence,
            Pyramid(self.grid.shape, self.grid.closes),
        )
        labels = [self.steps[number].label for number in span]
        units = None if inputs.is_log else inputs.quantity.units
        self._verdicts |= {number: [] for number in own}
        for fault in sorted(faults, key=lambda fault: fault.look.step):
            if (number := span[fault.look.step]) in own:
                alarm = alarm_of(fault, labels, self.grid, units, inputs.config.checks == "auto")
                self._verdicts[number].append(_Verdict(alarm, fault.cells))
                if not self.is_quiet:
                    alarm.announce()

    def _looks_of(self, scene: LoadedScene) -> Iterator[Look]:
        for granule, rows in _passes(scene):
            cells, means = self.grid.cell_means(scene.sites.coordinates[rows], scene.values[rows])
            if len(cells):
                values = means.astype(np.float32)
                yield Look(0, granule.sensor, granule.pass_name, cells.astype(np.int32), values)


def _passes(scene: LoadedScene) -> Iterator[tuple[Granule, Booleans]]:
    for number, granule in enumerate(scene.granules):
        yield granule, scene.passes == number
