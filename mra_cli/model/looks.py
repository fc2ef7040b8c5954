"""What each sensor saw of a scene's own day, and the risks of its pixels."""

from typing import NamedTuple

import numpy as np

from mra_cli.arrays import Booleans, Floats, Integers
from mra_cli.data.scene import Scene
from mra_cli.model.pyramid import Pyramid

_CLOUD_LEVEL = 2  # the surroundings reach some three cells each way


class Look(NamedTuple):
    """What one sensor saw of a scene's own day."""

    sensor: str
    rows: Integers
    cells: Integers
    risks: dict[str, Floats]
    shares: Floats  # of each pixel in its own pass's view of its cell


class Looks:
    """A scene's sensors on its grid. `is_sea` tells a cloud from what is never seen."""

    def __init__(self, scene: Scene) -> None:
        grid = self.grid = scene.grid()
        self.pyramid, size = Pyramid(grid.shape, grid.closes), int(np.prod(grid.shape))
        cells = np.where(scene.is_today, grid.locate(scene.sites.coordinates), -1)
        self.is_sea: Booleans = np.zeros(size, bool)
        if scene.history:
            for day in scene.history.views:
                self.is_sea[day.cells] = True
        elif scene.domain:
            self.is_sea = scene.domain.holds(np.arange(size))
        self.is_sea[cells[cells >= 0]] = True
        sea = self._around(self.is_sea) if len(scene) else None
        self.by_sensor = []
        for number, name in enumerate(scene.sensor_names):
            if not len(rows := np.flatnonzero((scene.sensors == number) & (cells >= 0))):
                continue
            assert sea is not None
            at = cells[rows]
            counts = np.bincount(at, minlength=size)
            risks: dict[str, Floats] = {"cloud": 1 - self._around(counts > 0)[at] / sea[at]}
            risks["grade"] = 0.0 * rows if scene.grades is None else scene.grades[rows] * 1.0
            # What match-ups add to a further sensor's errors stands for these very ones.
            added = scene.prior_of(name).added_variance
            risks |= {"stated": np.maximum(scene.error_variance[rows] - added, 0)}
            shares = _shares(at, scene.passes[rows]) if counts.max() > 1 else 1.0
            self.by_sensor.append(Look(name, rows, at, risks, np.broadcast_to(shares, len(rows))))

    def _around(self, marks: Booleans) -> Floats:
        image = marks.reshape(self.grid.shape).astype(np.float32)
        return self.pyramid.smoothed(image, _CLOUD_LEVEL).ravel()


def _shares(cells: Integers, passes: Integers) -> Floats:
    """Two passes halve an error, and two pixels of one pass do not."""
    keys = cells.astype(np.int64) * (int(passes.max()) + 1) + passes
    _, inverse, counts = np.unique(keys, return_inverse=True, return_counts=True)
    return 1 / counts[inverse]
