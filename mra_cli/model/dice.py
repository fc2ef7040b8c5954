"""The random numbers of one step's draws: its own, and those that last from step to step."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mra_cli.arrays import Floats
from mra_cli.data.times import DAY

_TICKS_A_DAY = 1024  # a power of two, so that whole days are reached in few halvings
_FORGOTTEN = 4.0  # lifetimes, over which a correlation falls to 0.02
_BATCH = 20  # draws that are solved for together


@dataclass(frozen=True)
class Dice:
    """Depends on the seed and the time alone, so that steps which are drawn apart join up.

    Parameters
    ----------
    count : of the draws
    entropy : the seed, and whatever else sets these numbers apart from others
    time : of the step, in days
    """

    count: int
    entropy: tuple[int, ...] = (0,)
    time: float = 0.0

    def fixed(self, *purpose: int) -> np.random.Generator:
        """Return a generator that is the same at all times."""
        return np.random.default_rng([*self.entropy, *(word % 2**63 for word in purpose)])

    def fresh(self, *purpose: int) -> np.random.Generator:
        """Return a generator of this step's own."""
        return self.fixed(*purpose, round(self.time * DAY))

    def lasting(self, size: int, lifetime: float, *purpose: int) -> Floats:
        """Return standard normals, a column a draw, that correlate by exp(-days / lifetime).

        Lévy's construction gives any time from a few others: each is the midpoint of a bridge.
        """
        known: dict[int, Floats] = {}

        def at(tick: int) -> Floats:
            if tick not in known:
                values = self.fixed(*purpose, tick).standard_normal((self.count, size), np.float32)
                half = tick & -tick
                if 0 < half < _FORGOTTEN * lifetime * _TICKS_A_DAY:
                    kept = float(np.exp(-half / _TICKS_A_DAY / lifetime))
                    values *= ((1 - kept**2) / (1 + kept**2)) ** 0.5
                    values += kept / (1 + kept**2) * (at(tick - half) + at(tick + half))
                known[tick] = values
            return known[tick]

        return at(round(self.time * _TICKS_A_DAY)).T

    def batches(self) -> Iterator[tuple[slice, "Dice"]]:
        """Yield some of the draws at a time, with dice of their own."""
        for start in range(0, self.count, _BATCH):
            count = min(_BATCH, self.count - start)
            part = replace(self, count=count, entropy=(*self.entropy, start))
            yield slice(start, start + count), part
