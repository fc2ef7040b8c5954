"""Places in space and time."""

from dataclasses import dataclass

import numpy as np

from mra_cli.arrays import Booleans, Floats, Integers


@dataclass(frozen=True)
class Sites:
    """Rows of coordinates, and each one's time in days from the day being filled."""

    coordinates: Floats
    days: Floats

    @classmethod
    def at(cls, coordinates: Floats) -> "Sites":
        """Return these coordinates on the day being filled."""
        return cls(coordinates, np.broadcast_to(0.0, len(coordinates)))

    def __len__(self) -> int:
        return len(self.coordinates)

    def __getitem__(self, rows: Integers | Booleans | slice) -> "Sites":
        return Sites(self.coordinates[rows], self.days[rows])
