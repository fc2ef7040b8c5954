"""The line, the plane and the sphere, each laid into three dimensions."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from mra_cli.arrays import Floats

EARTH_RADIUS_KM = 6371.0
KM_PER_DEGREE = EARTH_RADIUS_KM * np.pi / 180
# Beyond this angle from its centre, a scene has no one east and north.
REGIONAL_RADIUS_DEGREES = 60.0

Surface = Literal["line", "plane", "sphere"]


@dataclass(frozen=True)
class Geometry:
    """A surface and the frame in which a scene's anisotropy is measured.

    Coordinates are rows of (x, y) or (longitude, latitude). On the line, y is zero.
    """

    surface: Surface
    centre: tuple[float, float] = (0.0, 0.0)
    is_global: bool = False

    @classmethod
    def around(cls, surface: Surface, coordinates: Floats) -> "Geometry":
        """Centre the frame on these coordinates."""
        if surface != "sphere":
            x, y = (coordinates.min(axis=0) + coordinates.max(axis=0)) / 2
            return cls(surface, (float(x), float(y)))
        west, east = longitude_span(coordinates[:, 0])
        south, north = coordinates[:, 1].min(), coordinates[:, 1].max()
        latitude = (south + north) / 2 if east - west <= 180 else np.copysign(90, south + north)
        regional = cls(surface, (float((west + east) / 2), float(latitude)))
        depth = -regional.embed(coordinates[:: len(coordinates) // 100_000 + 1])[:, 2].min()
        if depth > EARTH_RADIUS_KM * (1 - np.cos(np.radians(REGIONAL_RADIUS_DEGREES))):
            return cls(surface, is_global=True)
        return regional

    def embed(self, coordinates: Floats) -> Floats:
        """Return 3-D points whose straight-line distances are the model's distances.

        A region's axes are east, north and up at its centre. The globe's third axis is the polar.
        """
        if self.surface != "sphere":
            return np.column_stack([coordinates - self.centre, np.zeros(len(coordinates))])
        longitude = np.radians(coordinates[:, 0] - self.centre[0])
        latitude = np.radians(coordinates[:, 1])
        ring = np.cos(latitude)
        outward = ring * np.cos(longitude)
        east = ring * np.sin(longitude)
        polar = np.sin(latitude)
        if self.is_global:
            return EARTH_RADIUS_KM * np.column_stack([outward, east, polar])
        tilt = np.radians(self.centre[1])
        north = polar * np.cos(tilt) - outward * np.sin(tilt)
        up = polar * np.sin(tilt) + outward * np.cos(tilt)
        return EARTH_RADIUS_KM * np.column_stack([east, north, up - 1])

    def frame(self) -> tuple[Floats, Floats]:
        """Return the origin and the rows of axes, in a frame that is the same for every scene."""
        if self.surface != "sphere":
            return np.array([*self.centre, 0.0]), np.eye(3)
        if self.is_global:
            return np.zeros(3), np.eye(3)
        (longitude, latitude), earth = self.centre, Geometry("sphere", is_global=True)
        ends = [[longitude + 90, 0], [longitude, latitude + 90], [longitude, latitude]]
        axes = earth.embed(np.array(ends, float))
        return axes[2], axes / EARTH_RADIUS_KM

    def lift(self, positions: Floats, heights: Floats) -> None:
        """Move embedded points up, which on the globe is outward."""
        if self.is_global:
            positions *= 1 + heights[:, None] / EARTH_RADIUS_KM
        else:
            positions[:, 2] += heights

    def stretch(self, ratio: float, angle: float) -> Floats:
        """Return the linear map of embedded points under which the field is isotropic.

        Correlation reaches `ratio` times further along `angle` (degrees anticlockwise from east)
        than across it. On the globe only the zonal and meridional directions exist.
        """
        if self.surface == "line":
            return np.eye(3)
        turn = np.radians(angle)
        if self.is_global:
            zonal = ratio ** (0.5 * np.cos(2 * turn))
            return np.diag([1 / zonal, 1 / zonal, zonal])
        cos, sin = np.cos(turn), np.sin(turn)
        rotation = np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])
        return np.diag([ratio**-0.5, ratio**0.5, 1]) @ rotation


def longitude_span(longitudes: Floats) -> tuple[float, float]:
    """Return (west, east) of the shortest arc that holds every longitude, with east >= west."""
    low, high = float(longitudes.min()), float(longitudes.max())
    if high - low <= 180:
        return low, high
    ring = np.unique((longitudes + 180) % 360 - 180)
    gaps = np.diff(ring, prepend=ring[-1] - 360)
    # An even ring has no widest gap but for rounding; open it at the date line.
    widest = int(np.argmax(gaps >= 0.9 * gaps.max()))
    return float(ring[widest]), float(ring[widest] + 360 - gaps[widest])


def east_of(west: float, east: float) -> float:
    """Return a box's east end, which runs on past the date line if it lies below the west."""
    return east + 360 * (east < west)


def wrap_from(longitudes: Floats, west: float) -> Floats:
    """Shift longitudes by whole turns into [west, west + 360), leaving those inside untouched."""
    return longitudes - 360 * np.floor((longitudes - west) / 360)


def unwrap(longitudes: Floats) -> Floats:
    """Shift longitudes by whole turns onto their shortest arc."""
    west, east = longitude_span(longitudes)
    return wrap_from(longitudes, (west + east) / 2 - 180)
