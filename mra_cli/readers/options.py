"""The user's choices on how to read a file."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from mra_cli.data.grid import Region

Quality = Literal["best", "good", "any"]


@dataclass(frozen=True)
class Reading:
    """The user's choices on how to read a file. `None` leaves one to the reader."""

    variable: str | None = None
    region: Region | None = None
    quality: Quality = "good"
    longitude: str | None = None
    latitude: str | None = None
    error: str | None = None  # "none" ignores the product's own
    flag: str | None = None
    flag_keep: Sequence[int] = (0,)
    level: int | dict[str, int] | None = None
    units: str | None = None  # for a file that states none
