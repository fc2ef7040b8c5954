"""All that informs one map: its observations, and what is known round them."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mra_cli.arrays import Booleans, Floats, Integers
from mra_cli.data.barriers import Barriers
from mra_cli.data.covering import FINEST_CELLS, grid_over
from mra_cli.data.granule import Measurements, Pixels, repeated
from mra_cli.data.grid import Grid
from mra_cli.data.history import History
from mra_cli.data.observations import Observations
from mra_cli.data.predictive import UNBOUNDED, Bounds
from mra_cli.data.raster import DailyRasters

_SAMPLE = 20_000  # places, which give a share to within a percent


class Domain(NamedTuple):
    """The cells at which an imager looked, and a test of which of them are to be filled."""

    grid: Grid
    holds: Callable[[Integers], Booleans]


@dataclass(frozen=True, kw_only=True)
class Scene(Observations):
    """One step of a series. A lone scene's history is None."""

    is_log: bool = False  # whether the values are natural logarithms
    is_land: bool = False  # whose fine detail stays in its place, as the sea's does not
    bounds: Bounds = UNBOUNDED  # of what is possible, in the input's units
    covariates: tuple[DailyRasters, ...] = ()
    history: History | None = None  # false if it is empty
    barriers: Barriers | None = None
    domain: Domain | None = None  # scattered points have none, since their gaps are no clouds

    def measured(self) -> Floats:
        """Return the values in the input's units."""
        return np.exp(self.values) if self.is_log else self.values

    def seen_places(self) -> Floats:
        """Return a sample of where the series has data, which tells its sea from its land."""
        today = self.sites.coordinates[:: len(self) // _SAMPLE + 1]
        return np.concatenate([today, self.history.sample(_SAMPLE)]) if self.history else today

    def grid(self) -> Grid:
        """Return a grid that resolves the observations."""
        if self.history is not None:
            return self.history.grid
        if self.domain:
            return self.domain.grid
        zeros = repeated(0.0, len(self))
        points = Pixels(Measurements(self.sites.coordinates, zeros, zeros, zeros), Counter())
        return grid_over([points], self.surface, most_cells=FINEST_CELLS)
