"""The paper's knots: a regular grid at each resolution, or a list from the user."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from mra_cli.arrays import Booleans, Floats
from mra_cli.data.geometry import KM_PER_DEGREE, Geometry, unwrap, wrap_from
from mra_cli.data.spacing import lattice_steps


@dataclass(frozen=True)
class Domain:
    """A box of coordinates. Longitudes run on past the date line."""

    geometry: Geometry
    low: Floats
    high: Floats

    @classmethod
    def around(cls, geometry: Geometry, coordinates: Floats) -> "Domain":
        """Return the box of these points, out to their cells' edges if they lie on a lattice."""
        x = unwrap(coordinates[:, 0]) if geometry.surface == "sphere" else coordinates[:, 0]
        low, high = np.array(
            [[x.min(), coordinates[:, 1].min()], [x.max(), coordinates[:, 1].max()]]
        )
        margin = np.array(lattice_steps(coordinates) or (0.0, 0.0)) / 2
        low, high = low - margin, high + margin
        if geometry.surface == "sphere":
            low[1], high[1] = max(low[1], -90), min(high[1], 90)
        return cls(geometry, low, high)

    @property
    def dimensions(self) -> int:
        return 1 if self.geometry.surface == "line" else 2

    @property
    def sides(self) -> Floats:
        """The box's width and height as lengths, the width taken where it is greatest."""
        sides = self.high - self.low
        if self.geometry.surface != "sphere":
            return sides
        widest = np.clip(0, self.low[1], self.high[1])
        return sides * KM_PER_DEGREE * np.array([np.cos(np.radians(widest)), 1])

    def align(self, coordinates: Floats) -> Floats:
        """Return coordinates in this box's longitude convention."""
        if self.geometry.surface != "sphere":
            return coordinates
        west = (self.low[0] + self.high[0]) / 2 - 180
        return np.column_stack([wrap_from(coordinates[:, 0], west), coordinates[:, 1]])

    def grid(self, count: int) -> Floats:
        """Return the centres of about `count` equal cells, as near square as can be."""
        width, height = self.sides
        if self.dimensions == 1 or height == 0 or width == 0:
            shape = (count, 1) if width > 0 else (1, count)
        else:
            pairs = [(n, count // n) for n in range(1, count + 1) if count % n == 0]
            ideal = np.sqrt(count * width / height)
            shape = min(pairs, key=lambda pair: abs(np.log(pair[0] / ideal)))
            if abs(np.log(shape[0] / ideal)) > np.log(1.8):
                across = int(np.clip(round(ideal), 1, count))
                shape = (across, max(1, round(count / across)))
        axes = [(np.arange(n) + 0.5) / n for n in shape]
        unit = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
        return self.low + unit * (self.high - self.low)


def are_first(geometry: Geometry, coordinates: Floats) -> Booleans:
    """Mark each knot that no earlier knot coincides with. A repeat adds nothing and is singular."""
    points = geometry.embed(coordinates)
    first = np.ones(len(points), bool)
    if len(points):
        tolerance = 1e-9 * np.ptp(points, axis=0).max()
        first[KDTree(points).query_pairs(tolerance, output_type="ndarray")[:, 1]] = False
    return first
