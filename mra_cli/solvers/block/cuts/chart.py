"""The coordinates in which cuts are made, chosen so that the field is near isotropic in them."""

from dataclasses import dataclass

import numpy as np

from mra_cli.arrays import Floats
from mra_cli.data.geometry import EARTH_RADIUS_KM, Geometry, unwrap
from mra_cli.solvers.covariance import Covariance

# The cosine of the angle between x and y, in the field's own metric, beyond which cuts that follow
# the field gain more than they lose by leaving the pixels' rows.
_MOST_SKEW = 0.45
# Ratios are rounded to powers of this, so that a search's neighbouring points share a tree.
_RATIO_STEP, _ANGLE_STEP = 2**0.5, 15.0


@dataclass(frozen=True)
class Chart:
    """The data's own coordinates with x rescaled, or a `stretch` of a plane that holds them."""

    geometry: Geometry
    y_units: tuple[float, float] = (1.0, 1.0)  # as in `Context`
    stretch: Floats | None = None

    @classmethod
    def following(cls, geometry: Geometry, covariance: Covariance) -> "Chart":
        """Return the chart for the anisotropy of a covariance's first component."""
        scaling = covariance.components[0].scaling
        if geometry.surface == "line":
            return cls(geometry)
        if geometry.is_global:
            return cls(geometry, (_rounded(scaling[2, 2] / scaling[0, 0]), 1.0))
        squares, directions = np.linalg.eigh(scaling[:, :2].T @ scaling[:, :2])
        angle = np.degrees(np.arctan2(directions[1, 0], directions[0, 0]))
        ratio = _rounded(np.sqrt(squares[1] / squares[0]))
        stretch = geometry.stretch(ratio, _ANGLE_STEP * round(angle / _ANGLE_STEP))[:2, :2]
        of_x, of_y = np.linalg.norm(stretch, axis=0)
        is_polar = geometry.surface == "sphere" and abs(geometry.centre[1]) == 90
        skew = abs(stretch[:, 0] @ stretch[:, 1]) / (of_x * of_y)
        if is_polar:  # there the meridians run in every direction
            skew, of_x, of_y = (ratio**2 - 1) / (ratio**2 + 1), 1.0, 1.0
        if skew > _MOST_SKEW:
            return cls(geometry, stretch=stretch)
        return cls(geometry, (float(of_y / of_x),) * 2)

    @property
    def is_sphere(self) -> bool:
        """Whether x is a longitude."""
        return self.geometry.surface == "sphere" and self.stretch is None

    def place(self, *parts: Floats) -> Floats:
        """Return sets of coordinates end to end, as a row of x and a row of y."""
        points = np.empty((2, sum(map(len, parts))))
        np.concatenate([self._forward(part).T for part in parts], axis=1, out=points)
        if self.is_sphere:
            points[0] = unwrap(points[0])
        return points

    def _forward(self, coordinates: Floats) -> Floats:
        if self.stretch is None:
            return coordinates
        east, north, up = self.geometry.embed(coordinates).T
        # The stereographic projection keeps angles. On a plane, `up` is zero.
        return (self.stretch @ [east, north] / np.maximum(1 + up / (2 * EARTH_RADIUS_KM), 1e-6)).T

    def coordinates(self, places: Floats) -> Floats:
        """Return the coordinates of rows of (x, y) on the chart."""
        if self.stretch is None:
            return places
        flat, centre = places @ np.linalg.inv(self.stretch).T, self.geometry.centre
        if self.geometry.surface != "sphere":
            return flat + centre
        east, north = flat.T / EARTH_RADIUS_KM
        up, tilt = 1 - (east**2 + north**2) / 4, np.radians(centre[1])  # up to a common factor
        outward = up * np.cos(tilt) - north * np.sin(tilt)
        polar = up * np.sin(tilt) + north * np.cos(tilt)
        longitude, latitude = np.arctan2(east, outward), np.arctan2(polar, np.hypot(east, outward))
        return np.column_stack([centre[0] + np.degrees(longitude), np.degrees(latitude)])


def _rounded(ratio: float) -> float:
    return float(_RATIO_STEP ** round(np.log(ratio) / np.log(_RATIO_STEP)))
