"""The large scales: a polynomial near the observations, and what may differ beyond them."""

from itertools import combinations_with_replacement

import numpy as np

from mra_cli.arrays import Floats, Integers
from mra_cli.data.geometry import Geometry, wrap_from
from mra_cli.data.sites import Sites
from mra_cli.model.effects import orthonormal_basis

DEGREES = {"none": -1, "constant": 0, "linear": 1, "quadratic": 2}

_THINNEST = 0.25  # of an outline's length: a ship's track still speaks for the sea beside it
# In radii of the outline. The polynomial runs on to the first, levels off within the second, and
# from `_BEYOND` fades over the third. Set on single real days under other days' clouds.
_TRUSTED, _LEVELLING, _FADING = 1.25, 0.25, 1.5
_BEYOND = 1.5


class Trend:
    """The basis functions of eq. 21 and eq. 24, round the ellipse that holds some places.

    Parameters
    ----------
    geometry : the frame in which powers of position are taken
    degree : of the polynomial
    coordinates : of a sample of the observations, over which its terms are orthonormal
    """

    def __init__(self, geometry: Geometry, degree: int, coordinates: Floats) -> None:
        self.geometry, self.degree = geometry, degree
        axes = self._axes(coordinates)
        self._centre = axes.mean(axis=0)
        squares, directions = np.linalg.eigh((axes - self._centre).T @ (axes - self._centre))
        squares = np.maximum(squares, _THINNEST**2 * squares[-1] or 1.0)
        self._whitening = directions / np.sqrt(squares)
        self._whitening /= self._radii(axes).max() or 1.0
        self._basis = orthonormal_basis(self._powers(axes))[:, 1:]

    def radii(self, coordinates: Floats) -> Floats:
        """Return how far out each place lies, which is 1 on the ellipse."""
        return self._radii(self._axes(coordinates))

    def polynomial(self, sites: Sites, sensors: Integers) -> Floats:
        """Return the terms but the constant, which level off and then fade (eq. 21)."""
        axes = self._axes(sites.coordinates)
        radii = self._radii(axes)
        if not (is_out := radii > _TRUSTED).any():
            return self._powers(axes) @ self._basis
        levelled = _TRUSTED + _LEVELLING * np.tanh((radii[is_out] - _TRUSTED) / _LEVELLING)
        shrinking = (levelled / radii[is_out])[:, None]
        axes[is_out] = self._centre + (axes[is_out] - self._centre) * shrinking
        fade = np.exp(-((np.maximum(radii - _BEYOND, 0) / _FADING) ** 2))
        return self._powers(axes) @ self._basis * fade[:, None]

    def far_field(self, sites: Sites, sensors: Integers) -> Floats:
        """Return a column that is zero near the data, and grows as a sea's variogram (eq. 24)."""
        beyond = np.maximum(self.radii(sites.coordinates) - _BEYOND, 0)
        return np.sqrt(np.log1p(beyond**2))[:, None]

    def _radii(self, axes: Floats) -> Floats:
        scaled = (axes - self._centre) @ self._whitening
        return np.sqrt(np.einsum("ij,ij->i", scaled, scaled))

    def _powers(self, axes: Floats) -> Floats:
        ones, centred = np.ones(len(axes)), axes - self._centre
        terms = [
            np.prod([ones, *factors], axis=0)
            for degree in range(self.degree + 1)
            for factors in combinations_with_replacement(centred.T, degree)
        ]
        if self.geometry.is_global and self.degree == 1:
            # What falls from the equator toward both poles is linear in latitude on each side.
            terms.append(axes[:, 2] ** 2)
        return np.array(terms).T

    def _axes(self, coordinates: Floats) -> Floats:
        geometry = self.geometry
        if geometry.is_global:
            return geometry.embed(coordinates)
        if geometry.surface == "sphere" and abs(geometry.centre[1]) == 90:
            return geometry.embed(coordinates)[:, :2]
        axes = coordinates - geometry.centre
        if geometry.surface == "sphere":
            axes[:, 0] = wrap_from(axes[:, 0], -180)
        return axes
