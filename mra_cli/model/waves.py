"""The field before any observation, as a sum of plane waves whose amplitudes last (eq. 46).

The waves are fixed to the Earth, and only their variances follow the model. So two runs draw alike
even if their regions or their fitted parameters differ.
"""

from collections.abc import Mapping

import numpy as np

from mra_cli.arrays import Floats
from mra_cli.data.geometry import Geometry
from mra_cli.data.spacing import EVEN_STEPS
from mra_cli.model.dice import Dice
from mra_cli.solvers.covariance import AMPLITUDE, LAG, POSITION, Component, Covariance

_AN_OCTAVE = 64  # waves
_LOWEST = 0.4  # radians in the longest range
_HIGHEST = 3 * np.pi  # radians in a cell. Shorter waves are white noise to the grid, as these are.
_BEYOND = 40  # octaves on either side, whose variance goes to the last that is drawn
_ROWS_AT_ONCE = 256  # whose waves stay in the processor's cache


class Waves:
    """y_k(s) = sum over waves m of √w_m (a_mk cos ω_m's + b_mk sin ω_m's), for each lifetime k.

    Parameters
    ----------
    covariance, geometry : of the field, whose spectrum gives the variances w
    spacing : of the finest cells
    dice : which turn each octave's directions ω
    """

    def __init__(
        self, covariance: Covariance, geometry: Geometry, spacing: float, dice: Dice
    ) -> None:
        longest = covariance.effective_range() / 3
        top = int(np.ceil(np.log2(_HIGHEST / spacing)))
        self._octaves = range(min(int(np.floor(np.log2(_LOWEST / longest))), top - 1), top)
        fixed = np.concatenate([_octave(number, dice) for number in self._octaves])
        origin, axes = geometry.frame()
        self._frequencies, self._phases = fixed @ axes.T, fixed @ origin
        parts = covariance.components
        variances = np.array([_variances(part, self._frequencies) for part in parts])
        is_local = np.array([part.is_local for part in parts])
        self._whole = variances.sum(axis=0) + 1e-300
        self._local = (variances[is_local].sum(axis=0) / self._whole).astype(np.float32)
        self._decays = [part.decay for part in parts] @ variances / self._whole

    def amplitudes(
        self, dice: Dice, lifetimes: Mapping[int, float], lags: Floats
    ) -> dict[float, Floats]:
        """Return a and b for each lag of a window, by wave, lifetime in days, and draw."""

        def normals(*purpose: int) -> Floats:
            return np.stack(
                [
                    np.concatenate(
                        [
                            dice.lasting(2 * _AN_OCTAVE, days, *purpose, kind, n)
                            for n in self._octaves
                        ]
                    )
                    for kind, days in lifetimes.items()
                ],
                axis=1,
            ) * np.sqrt(self._whole).repeat(2)[:, None, None].astype(np.float32)

        by_lag = {0.0: normals(0)}
        for lag in sorted(set(lags.tolist()) - {0.0}, key=abs):  # outward, as a Markov chain
            nearer = max((known for known in by_lag if known * lag >= 0), key=abs)
            kept = np.exp(-self._decays * abs(lag - nearer)).repeat(2)[:, None, None]
            mixed = kept * by_lag[nearer] + np.sqrt(1 - kept**2) * normals(len(by_lag))
            by_lag[lag] = mixed.astype(np.float32)
        return by_lag

    def at(self, points: Floats, amplitudes: dict[float, Floats]) -> Floats:
        """Return the draws at a solver's points, with a column for each lifetime of each draw."""
        values = np.empty((len(points), amplitudes[0.0][0].size))
        for lag, table in amplitudes.items():
            cosines, sines = (table[i::2].reshape(-1, values.shape[1]) for i in range(2))
            alike = np.flatnonzero(points[:, LAG] == lag)
            for start in range(0, len(alike), _ROWS_AT_ONCE):
                rows = alike[start : start + _ROWS_AT_ONCE]
                phases, scales = self._phases_at(points[rows, POSITION]), self._scales(points[rows])
                values[rows] = (np.cos(phases) * scales) @ cosines + (
                    np.sin(phases) * scales
                ) @ sines
        return values

    def _phases_at(self, positions: Floats) -> Floats:
        """Single precision is several times faster, and enough once the phases are small."""
        centre = positions[len(positions) // 2]
        common = (self._phases + self._frequencies @ centre) % (2 * np.pi)
        phases = (positions - centre).astype(np.float32) @ self._frequencies.T.astype(np.float32)
        return phases + common.astype(np.float32)

    def _scales(self, points: Floats) -> Floats:
        excess = (points[:, AMPLITUDE, None] ** 2 - 1).astype(np.float32)
        return np.sqrt(1 + excess * self._local) if excess.any() else np.ones(1, np.float32)


def _octave(number: int, dice: Dice) -> Floats:
    """Return frequencies that are even in their logarithm and over the sphere of directions."""
    order, shifts = np.arange(_AN_OCTAVE), dice.fixed(number).random(3)
    height, turn = ((order[:, None] * EVEN_STEPS + shifts[:2]) % 1).T
    ring, angle = np.sqrt(1 - height**2), 2 * np.pi * turn
    directions = np.column_stack([ring * np.cos(angle), ring * np.sin(angle), height])
    return directions * 2.0 ** (number + (order[:, None] + shifts[2]) / _AN_OCTAVE)


def _variances(part: Component, frequencies: Floats) -> Floats:
    """Share a Matérn's variance among the waves, by its spectral density in three dimensions."""
    squares = np.sum((frequencies @ np.linalg.inv(part.scaling)) ** 2, axis=1)
    cubes, smoothness = np.linalg.norm(frequencies, axis=1) ** 3, part.smoothness

    def density(rows: slice, factors: Floats) -> Floats:
        falls = (2 * smoothness + np.outer(squares[rows], factors**2)) ** -(smoothness + 1.5)
        return cubes[rows] * (falls @ factors**3)

    further = 2.0 ** np.arange(1, _BEYOND)
    weights, first, last = density(slice(None), np.ones(1)), np.s_[:_AN_OCTAVE], np.s_[-_AN_OCTAVE:]
    weights[first] += density(first, 1 / further)
    weights[last] += density(last, further)
    return part.variance * weights / weights.sum()
