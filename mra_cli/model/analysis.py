"""The sea itself: the image, less the errors of its passes as far as they can be told (eq. 39)."""

from dataclasses import replace

import numpy as np

from mra_cli.arrays import Floats, Integers
from mra_cli.data.raster import interpolated
from mra_cli.data.scene import Scene
from mra_cli.model.band_filter import Evidence, filtered
from mra_cli.model.bands import BANDS, Bands
from mra_cli.model.footprints import cell_sides
from mra_cli.model.looks import Look, Looks
from mra_cli.model.noise import Noise
from mra_cli.model.pass_errors import PassErrors

_EDGE = {"cloud": 1.0}  # the risks of what a gap is filled with
_TRUST_ALONE = 0.5  # of its way from the image, for the analysis of several sensors on one day
_LEAST_STATION_NOISE = 0.1  # of its nugget, the rest of which may be the satellite's error


class Analysis:
    """a = mean + ŝ + α (image - mean - ŷ), with the variance α² v + R (eq. 39).

    The band filter gives ŝ, the sea's departure from the model's mean, and ŷ, the image's. Kriging
    knows more of a gap than ŷ does, and the sea gets the share α of that.

    Parameters
    ----------
    scene : whose values are the innovations, from the model's mean
    errors, noise : as in `Model`
    weights : that the image gave each row, as the inverse of its noise's variance
    """

    def __init__(self, scene: Scene, errors: PassErrors, noise: Noise, weights: Floats) -> None:
        self.noise, self.looks = noise, Looks(scene)
        self.scene = _levelled(scene, self.looks)
        self.grid, self.errors = self.looks.grid, errors.on(self.looks.grid)
        # The filter works in single precision, so in units of the sea's own variance.
        self._unit = unit = sum(errors.sea)
        sea = np.array(self.errors.sea) / unit + 1e-6
        first = self.errors.of(scene.sensor_names[0] if scene.sensor_names else "")
        variances, fleeting = np.array([first.variances, self.errors.fleeting]) / unit
        extent = Bands(self.looks.pyramid, np.flatnonzero(self.looks.is_sea))
        evidence = [self._evidence(look) for look in self.looks.by_sensor]
        found = filtered(evidence, sea, extent, first.factors(_EDGE) * variances)
        shift = found.sea
        if evidence:
            image = filtered([self._pooled(weights)], sea + variances, extent, variances).sea
            shift = shift - found.gain * image
        # With no first guess the sea is large, and the filter errs where sensors' clouds differ.
        self.trust = _TRUST_ALONE if len(evidence) > 1 and not scene.history else 1.0
        self._images = [shift, found.gain, found.variance + float(fleeting.sum())]
        left = (sea * variances / (sea + variances) + fleeting)[: extent.count]
        self.shares = left / (left.sum() or 1)  # of each band, in R

    def at(self, coordinates: Floats) -> tuple[Floats, Floats, Floats]:
        """Return ŝ - α ŷ, α, and R where the sea is as lively as usual."""
        shift, gain, left = np.array(interpolated(self.grid, self._images, coordinates), float)
        return shift * np.sqrt(self._unit), gain, left * self._unit

    def _evidence(self, look: Look) -> Evidence:
        pyramid, prior, unit = self.looks.pyramid, self.scene.prior_of(look.sensor), self._unit
        errors = self.errors.of(look.sensor)
        values, variances = (
            self.scene.values[look.rows] / unit**0.5,
            np.array(errors.variances) / unit,
        )
        fitted, stated = (float(part[0]) / unit for part in self.noise.variances((look.sensor,)))
        noise = fitted + stated + float(look.risks["stated"].mean()) / unit
        if prior.is_station:
            noise -= min(float(variances.sum()), (1 - _LEAST_STATION_NOISE) * fitted)
            return Evidence(Bands(pyramid, look.cells), values, 0 * variances, None, noise)
        if prior.footprint:  # its pixels cover the cells between them too
            span, points = prior.footprint / cell_sides(self.grid).min(), Bands(pyramid, look.cells)
            finest = min(int(np.log2(max(span, 1.0))), points.count - 1)
            each = 4.0**finest / float(np.median(points.seen[finest][points.seen[finest] > 0]))
            bands = Bands(pyramid, look.cells, each)
            return Evidence(bands, values, variances, bands.seen, each * noise, finest)
        noise = noise if errors.noise is None else errors.noise / unit
        cells: Integers = np.flatnonzero(np.bincount(look.cells))
        return Evidence(
            Bands(pyramid, look.cells, look.shares / errors.factors(look.risks)),
            values - errors.bias(look.risks) / unit**0.5,
            variances,
            Bands(pyramid, cells).seen,
            noise * len(cells) / len(look.cells),
        )

    def _pooled(self, weights: Floats) -> Evidence:
        """Take all the sensors as one, biases and all, weighed as the image weighs them."""
        pyramid, looks = self.looks.pyramid, self.looks.by_sensor
        rows, cells = np.concatenate([[look.rows, look.cells] for look in looks], axis=1)
        usual = float(np.median(weights[rows]))
        noise = (np.arange(BANDS) == 0) / (usual * self._unit)
        return Evidence(
            Bands(pyramid, cells, weights[rows] / usual),
            self.scene.values[rows] / self._unit**0.5,
            noise,
            Bands(pyramid, np.flatnonzero(np.bincount(cells))).seen,
        )


def _levelled(scene: Scene, looks: Looks) -> Scene:
    """Least squares takes some of the sea for an offset, which the cells that two saw set right."""
    values = scene.values.copy()
    for look in looks.by_sensor[1:]:
        first, prior = looks.by_sensor[0], scene.prior_of(look.sensor)
        _, ours, theirs = np.intersect1d(look.cells, first.cells, return_indices=True)
        if prior.offset is None and not prior.is_station and len(ours):
            values[look.rows] -= np.mean(values[look.rows[ours]] - values[first.rows[theirs]])
    return replace(scene, values=values)
