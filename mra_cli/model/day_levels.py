"""The level of each day in a window, and what a random walk through them says of today's."""

from dataclasses import dataclass

import numpy as np

from mra_cli.arrays import Floats, Integers

WELL_SEEN = 50  # pixels: fewer may all lie at one cloud's edge, and share its bias
# The walk's daily variance, as a share of the data's, that counts as one step seen. Real levels
# move less, so a day with a single neighbour errs on the wide side.
_USUAL_STEP = 0.1


@dataclass(frozen=True)
class DayLevels:
    """Each other day has a free level. Today's lies between its anchors', plus its own offset."""

    others: tuple[float, ...]  # the lags of the other days; the first is the constant's
    anchors: dict[float, float]  # the nearest well-seen day on each side, and its weight
    well_seen: tuple[float, ...]
    pixels_today: int

    @classmethod
    def of(cls, days: Floats, counts: Integers) -> "DayLevels":
        """Return the levels of these ascending lags, which have so many pixels each."""
        others, sizes = days[days != 0], counts[days != 0]
        seen = others[sizes >= min(WELL_SEEN, sizes.max())]
        nearest = np.concatenate([seen[seen < 0][-1:], seen[seen > 0][:1]])
        weights = 1 / np.abs(nearest) / np.sum(1 / np.abs(nearest))
        return cls(
            tuple(others.tolist()),
            dict(zip(nearest.tolist(), weights.tolist(), strict=True)),
            tuple(seen.tolist()),
            int(counts[days == 0].sum()),
        )

    @property
    def has_today(self) -> bool:
        return self.pixels_today > 0

    def terms(self, days: Floats) -> list[Floats]:
        """Return today's own offset if it has pixels, then each further day's."""
        is_today = days == 0
        offsets = [(days == day) + self.anchors.get(day, 0.0) * is_today for day in self.others[1:]]
        return [is_today] * self.has_today + offsets

    def today(self, levels: Floats, variance: float) -> tuple[float, float]:
        """Return the precision of today's offset, and the variance that its pixels cannot tell.

        `levels` are those of the well-seen days, and `variance` is the data's (eq. 23).
        """
        steps = np.diff(levels) ** 2 / np.diff(self.well_seen)
        daily = (steps.sum() + _USUAL_STEP * variance) / (len(steps) + 1)
        bridge = daily / sum(1 / abs(day) for day in self.anchors)
        share = (self.pixels_today / WELL_SEEN) ** 2
        precision = 1 / (share * bridge) if share and bridge else 0.0
        return precision, bridge * max(1 - share, 0.0)
