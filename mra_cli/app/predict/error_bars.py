"""What a fit learnt of its error bars beyond its covariance, at any places of a scene."""

from collections.abc import Callable, Mapping

import numpy as np

from mra_cli.app.ingest.covering import scene_grid
from mra_cli.app.ingest.scene import Scene
from mra_cli.arrays import Floats
from mra_cli.data.raster import interpolated
from mra_cli.model import calibration
from mra_cli.model.gap_cues import gap_cues
from mra_cli.model.pyramid import Pyramid

_MOST_CELLS = 3_000_000  # whose cues take half a second


class GapCues:
    """The cues of a scene that has no history. It must have a pixel."""

    def __init__(self, scene: Scene, amplitude: Callable[[Floats], Floats] | None) -> None:
        grid = self.grid = scene_grid(scene, _MOST_CELLS)
        today = scene[scene.is_today] if scene.has_window and scene.is_today.any() else scene
        cells = grid.nearest(today.sites.coordinates)
        self.images = gap_cues(cells, today.values, Pyramid(grid.shape, grid.closes))
        self.amplitude = amplitude

    def _amplitude_at(self, coordinates: Floats) -> Floats | float:
        return np.log(self.amplitude(coordinates)) if self.amplitude else 0.0

    def at(self, coordinates: Floats) -> calibration.Cues:
        """Look each one up."""
        found = interpolated(self.grid, [*self.images.values()], coordinates)
        others = {"constant": 1.0, "amplitude": self._amplitude_at(coordinates)}
        return dict(zip(self.images, found, strict=True)) | others

    def weighted(self, weights: Mapping[str, float]) -> Callable[[Floats], Floats]:
        """Return their weighted sum by place, with the images summed beforehand."""
        image = calibration.weighted(weights, self.images | {"constant": 1.0, "amplitude": 0.0})
        return lambda coordinates: (
            interpolated(self.grid, [image], coordinates)[0]
            + weights["amplitude"] * self._amplitude_at(coordinates)
        )


def rounding_variance(step: float, means: Floats, is_log: bool) -> Floats | float:
    """Return the variance of rounding to a step in the input's units, on the model's scale."""
    return step**2 / 12 * (np.exp(-2 * np.maximum(means, np.log(step))) if is_log else 1.0)
