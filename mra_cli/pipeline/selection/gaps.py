"""Where a scene's own gaps lie: the cells that would be filled, and hold no observation."""

import numpy as np

from mra_cli.arrays import Booleans, Floats
from mra_cli.config.schema import Config
from mra_cli.pipeline.ingest.scene import Scene
from mra_cli.pipeline.predict.canvas import make_canvas
from mra_cli.pipeline.predict.output_grid import grid_over
from mra_cli.pipeline.selection.holdouts import Gaps

# On a swath's own spacing, some clear cells would miss a pixel by chance.
_SWATH_COARSENING = 1.5


def gaps_of(scene: Scene, config: Config) -> Gaps | None:
    """Return a test for the gaps, or None for scattered points, whose empty cells are no clouds."""
    parts = [
        part.pixels
        for part in scene.contributions
        if part.kept and (part.pixels.grid or part.pixels.footprint)
    ]
    if not parts:
        return None
    grid = grid_over(parts, scene.surface, coarsening=_SWATH_COARSENING)
    canvas = make_canvas(grid, scene, config, is_quiet=True)
    is_gap = np.zeros(len(grid.x) * len(grid.y) + 1, bool)  # the last stands for "off the grid"
    is_gap[canvas.cells[~canvas.is_observed()]] = True

    def test(coordinates: Floats) -> Booleans:
        return is_gap[grid.locate(coordinates)]

    return test
