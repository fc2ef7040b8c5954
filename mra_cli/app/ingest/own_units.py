"""Numbers that may be in a projected grid's own units, as release 0.1.0 took them, or the Earth's.

Whichever reading fits the grid is taken. Where both do, the old one holds, unless
`input.coordinates` says otherwise.
"""

import logging

import numpy as np

from mra_cli import limits
from mra_cli.config.schema import Config
from mra_cli.data.geometry import KM_PER_DEGREE
from mra_cli.data.granule import Granule
from mra_cli.data.grid import Grid, Region

log = logging.getLogger(__name__)

_FINEST, _LONGEST = 0.1, 20.0  # in cells and in the grid's widths, as a fit bounds a range
_FINEST_RESOLUTION = 0.01  # in cells


def is_own_resolution(resolution: float, grid: Grid, config: Config) -> bool:
    """Say whether a step is in the grid's units, rather than in degrees."""

    def fits(cells: float) -> bool:
        is_possible = np.prod(grid.shape) / cells**2 <= limits.GRID_CELLS
        return bool(is_possible and _FINEST_RESOLUTION <= cells <= max(grid.shape) / 2)

    readings = resolution / max(grid.steps()), resolution * KM_PER_DEGREE / grid.cell_km()
    as_own, on_earth = map(fits, readings)
    return _choose(as_own, on_earth, config, "The resolution", "degrees")


def needs_plane(granules: list[Granule], config: Config) -> bool:
    """Say whether projected inputs must be taken in their own units, distances and all."""
    grids = [granule.plane for granule in granules if granule.plane and granule.surface == "sphere"]
    if not grids or config.input.coordinates == "grid":
        return False
    if any(granule.surface == "plane" for granule in granules):
        return True
    grid, given = grids[0], config.covariance.given()
    length = given.get("range", given.get("large_range", config.approximation.d0))
    if length is None:
        return False
    as_own, on_earth = (
        _FINEST <= length / cell <= _LONGEST * max(grid.shape)
        for cell in (max(grid.steps()), grid.cell_km())
    )
    if 0.9 < max(grid.steps()) / grid.cell_km() < 1.1:  # the grid is in km
        return False
    return _choose(as_own, on_earth, config, "The range", "km")


def warn_of_region(granules: list[Granule], config: Config) -> None:
    """Say so if the region could be read either way."""
    grid = next((granule.plane for granule in granules if granule.plane), None)
    if grid and config.input.region:
        as_own, on_earth = grid.readings_of(Region(*config.input.region))
        _choose(as_own, on_earth, config, "input.region", "degrees")


def _choose(as_own: bool, on_earth: bool, config: Config, what: str, unit: str) -> bool:
    wish = config.input.coordinates
    if as_own and on_earth and wish == "auto":
        log.warning(
            "%s fits the grid both in its own units and in %s, and is taken in its own. Choose "
            "with input.coordinates: grid or degrees.",
            what,
            unit,
        )
    return as_own if as_own != on_earth else wish == "grid" or (as_own and wish == "auto")
