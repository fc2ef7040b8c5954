"""Which cells of a grid a map fills, and which of them were observed."""

import logging
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mra_cli import limits
from mra_cli.app.ingest.scene import LoadedScene
from mra_cli.app.maps.masks import Test, extent_tests, mask_tests, passing
from mra_cli.arrays import Booleans, Floats, Integers
from mra_cli.config.schema import Config
from mra_cli.data.grid import Grid

log = logging.getLogger(__name__)


_CELLS_AT_ONCE = 2_000_000  # bounds the temporaries to about 100 MB
_PROBES = 100_000


@dataclass(frozen=True)
class Canvas:
    """The cells to fill, in ascending order, and which of them each observation falls in."""

    grid: Grid
    cells: Integers
    observed: Integers  # an index into `cells` for each of the scene's rows, or -1

    @classmethod
    def of(cls, grid: Grid, cells: Integers, scene: LoadedScene) -> "Canvas":
        """Return that of some cells which are chosen already."""
        located = _located(grid, scene)
        rows = np.minimum(np.searchsorted(cells, located), len(cells) - 1)
        return cls(grid, cells, np.where(cells[rows] == located, rows, -1).astype(np.int32))

    def holds(self, cells: Integers) -> Booleans:
        """Mark those of the grid's cells that are to be filled."""
        places = np.minimum(np.searchsorted(self.cells, cells), len(self.cells) - 1)
        return self.cells[places] == cells

    def is_observed(self) -> Booleans:
        """Mark the cells that hold an observation of the map's own day."""
        marks = np.zeros(len(self.cells) + 1, bool)
        marks[self.observed] = True
        return marks[:-1]

    def counts(self, weights: Floats | None = None) -> Floats:
        """Sum a value of the observations, or count them, by cell."""
        return np.bincount(self.observed + 1, weights, len(self.cells) + 1)[1:]

    def means(self, values: Floats) -> Floats:
        """Average a value of the observations by cell, with NaN where there are none."""
        counts = self.counts()
        return self.counts(values) / np.where(counts > 0, counts, np.nan)


def cell_tests(
    grid: Grid, scene: LoadedScene, config: Config, is_quiet: bool = False
) -> list[Test]:
    """Return the tests that a cell must pass to be filled."""
    warn = log.debug if is_quiet else log.warning
    return [*extent_tests(grid, scene, config, warn), *mask_tests(grid, scene, config, warn)]


def _refuse_if_many(count: int) -> None:
    remedy = "Choose a coarser --resolution, or crop with input.region."
    limits.refuse_over(limits.FILLED_CELLS, count, "or more cells to fill", remedy)


def make_canvas(
    grid: Grid, scene: LoadedScene, config: Config, require_memory: Callable[[int], object] = int
) -> Canvas:
    """Choose the cells. A mask limits what is filled, so an observed cell is kept.

    A Level-4 file is the exception, since its sea must be the same every day.
    """
    tests = cell_tests(grid, scene, config)
    if (size := len(grid.x) * len(grid.y)) > 5 * _CELLS_AT_ONCE:  # so a sample refuses it sooner
        share = passing(grid.sample(_PROBES), tests).mean()
        _refuse_if_many(least := int(0.95 * size * share))
        require_memory(least)
    wanted, count = np.zeros(len(grid.x) * len(grid.y), bool), 0
    for start in range(0, len(wanted), _CELLS_AT_ONCE):
        cells = np.arange(start, min(start + _CELLS_AT_ONCE, len(wanted)))
        cells = cells[passing(cells, tests)]
        wanted[cells], count = True, count + len(cells)
        _refuse_if_many(count)
    if config.output.format != "ghrsst_l4":
        located = _located(grid, scene)
        wanted[located[located >= 0]] = True
    if not len(cells := np.flatnonzero(wanted).astype(np.int32)):
        return Canvas(grid, cells, np.full(len(scene), -1, np.int32))
    return Canvas.of(grid, cells, scene)


def _located(grid: Grid, scene: LoadedScene) -> Integers:
    cells = grid.locate(scene.sites.coordinates).astype(np.int32)
    return np.where(scene.is_own, cells, -1)
