"""The sea itself: the image, less the errors of its passes as far as they can be told (eq. 39)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse import csr_array

from mra_cli.arrays import Floats, Integers
from mra_cli.data.grid import Grid
from mra_cli.data.raster import indices_on, interpolated
from mra_cli.data.scene import Scene
from mra_cli.model.band_filter import Evidence, filtered
from mra_cli.model.bands import Bands
from mra_cli.model.footprints import cell_sides
from mra_cli.model.kriging import Kriging
from mra_cli.model.pass_errors import Look, Looks
from mra_cli.model.regression import Regression
from mra_cli.solvers.interface import Posterior

if TYPE_CHECKING:
    from mra_cli.model.model import Model

_EDGE = {"cloud": 1.0}  # the risks of what a gap is filled with
_LEAST_STATION_NOISE = 0.1  # of its nugget, the rest of which may be the satellite's error


class Analysis:
    """a = mean + ŝ + α (image - mean - ŷ), with the variance α² v + R (eq. 39).

    The band filter gives ŝ, the sea's departure from the model's mean, and ŷ, the image's. Kriging
    knows more of a gap than ŷ does, and the sea gets the share α of that.
    """

    def __init__(self, model: "Model", scene: Scene, regression: Regression) -> None:
        errors, looks = model.pass_errors, Looks(scene)
        assert errors
        self.model, self.scene, self.looks, self.grid = model, scene, looks, looks.grid
        self._sea, self._innovations = np.array(errors.sea), regression.innovations()
        evidence = [self._evidence(look) for look in looks.by_sensor]
        first = errors.of(scene.sensor_names[0] if scene.sensor_names else "")
        variances = np.array(first.variances)
        extent, edge = Bands(looks.pyramid, np.flatnonzero(looks.is_sea)), first.factors(_EDGE)
        found = filtered(evidence, self._sea, extent, edge * variances)
        whole = found.whole
        if len(evidence) > 1:
            whole = filtered(
                [self._pooled(regression, variances)], self._sea, extent, variances
            ).whole
        self._images = [
            found.sea - found.gain * whole,
            found.gain,
            found.variance + sum(errors.fleeting),
        ]
        left = self._sea * variances / (self._sea + variances) + errors.fleeting
        self.shares = (left / (left.sum() or 1))[: extent.count]  # of each band, in R

    def at(self, coordinates: Floats) -> list[Floats]:
        """Return ŝ - α ŷ, α, and R where the sea is as lively as usual."""
        return interpolated(self.grid, self._images, coordinates)

    def _evidence(self, look: Look) -> Evidence:
        scene, pyramid, values = self.scene, self.looks.pyramid, self._innovations[look.rows]
        assert self.model.pass_errors
        errors, prior = self.model.pass_errors.of(look.sensor), scene.prior_of(look.sensor)
        variances = np.array(errors.variances)
        fitted, stated = (float(v[0]) for v in self.model.noise.variances((look.sensor,)))
        if prior.is_station:
            noise = stated + max(fitted - variances.sum(), _LEAST_STATION_NOISE * fitted)
            return Evidence(Bands(pyramid, look.cells), values, 0 * variances, None, noise)
        if prior.footprint:  # its pixels cover the cells between them too
            span = prior.footprint / cell_sides(self.grid).min()
            points = Bands(pyramid, look.cells)
            finest = min(int(np.log2(max(span, 1.0))), points.count - 1)
            each = 4.0**finest / float(np.median(points.seen[finest][points.seen[finest] > 0]))
            bands = Bands(pyramid, look.cells, each)
            noise = each * (fitted + stated + float(look.risks["stated"].mean()))
            return Evidence(bands, values, variances, bands.seen, noise, finest)
        bands = Bands(pyramid, look.cells, look.shares / errors.factors(look.risks))
        noise = (fitted + stated + float(look.risks["stated"].mean())) * self._cells_a_pixel(
            look.cells
        )
        values = values - errors.bias(look.risks)
        return Evidence(bands, values, variances, self._cells(look.cells), noise)

    def _pooled(self, regression: Regression, variances: Floats) -> Evidence:
        """Take all the sensors as one, weighed as the image weighs them."""
        rows, cells = (
            np.concatenate([getattr(look, name) for look in self.looks.by_sensor])
            for name in ("rows", "cells")
        )
        problem, nuggets = (
            regression.problem,
            self.model.noise.variances(self.scene.sensor_names)[0],
        )
        noise = nuggets[problem.sensors[rows]] + problem.error_variance[rows]
        weights = 1 / (noise + 1e-3 * self._sea[0])
        totals = np.bincount(cells, weights)[cells]
        weights, least = weights / totals, float(np.median(1 / totals))
        bands = Bands(self.looks.pyramid, cells, weights)
        return Evidence(bands, self._innovations[rows], variances, bands.seen, least)

    def _cells_a_pixel(self, cells: Integers) -> float:
        return float(np.count_nonzero(np.bincount(cells)) / len(cells))

    def _cells(self, cells: Integers) -> list[Floats]:
        return Bands(self.looks.pyramid, np.flatnonzero(np.bincount(cells))).seen


@dataclass(frozen=True)
class JointAnalysis:
    """The analysis at some places together: α times the image's error, plus a field of variance R.

    That field is a sum of bands, each a quadratic spline on a lattice of independent normals.
    """

    image: Kriging[Posterior]
    image_means: Floats
    means: Floats
    gains: Floats
    scales: Floats  # the root of R
    shares: Floats
    grid: Grid
    places: Callable[[slice], Floats]

    def draws(self, count: int, random: np.random.Generator) -> Floats:
        """Draw the analysis jointly, one column a draw."""
        draws = self.image.draws(count, random)
        draws -= self.image_means[:, None]
        draws *= self.gains[:, None]
        draws += self.means[:, None]
        for basis in self._bases():
            draws += basis @ random.standard_normal((basis.shape[1], count))
        return draws

    def covariance_of(self, weights: csr_array) -> Floats:
        """Return the covariance of weights @ analysis."""
        covariance = replace(self.image, widening=self.image.widening * self.gains).covariance_of(
            weights
        )
        for basis in self._bases():
            loadings = weights @ basis
            covariance += (loadings @ loadings.T).toarray()
        return covariance

    def _bases(self) -> Iterator[csr_array]:
        indices, count = indices_on(self.grid, self.places(slice(None))), len(self.means)
        for level, share in enumerate(self.shares):
            places = (indices + 1) / 2**level
            nearest, taps = np.rint(places), np.arange(3)
            away = (places - nearest)[..., None]
            splines = np.concatenate([(0.5 - away) ** 2, 1.5 - 2 * away**2, (0.5 + away) ** 2], -1)
            splines = splines if level else (taps == 1) + 0 * splines
            splines /= np.linalg.norm(splines, axis=-1, keepdims=True)
            row, column = nearest.astype(np.int64)[..., None] + taps
            nodes = row[:, :, None] * (column.max() + 1) + column[:, None, :]
            used, numbers = np.unique(nodes, return_inverse=True)
            values = splines[0, :, :, None] * splines[1, :, None, :]
            values *= np.sqrt(share) * self.scales[:, None, None]
            starts = 9 * np.arange(count + 1)
            yield csr_array((values.ravel(), numbers.ravel(), starts), shape=(count, len(used)))
