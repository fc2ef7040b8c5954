"""The columns of the mean: a polynomial in position, covariates, and offsets."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement

import numpy as np

from mra_cli.arrays import Floats, Integers
from mra_cli.data.geometry import Geometry, wrap_from
from mra_cli.data.sites import Sites
from mra_cli.model.day_levels import DayLevels

DEGREES = {"none": -1, "constant": 0, "linear": 1, "quadratic": 2}
Covariate = Callable[[Sites], Floats]

_SAMPLE = 50_000  # rows: the basis need only be well conditioned, not exactly orthonormal
_THINNEST = 0.25  # of an outline's length: a ship's track still speaks for the sea beside it
# In radii of the outline. The polynomial runs on to the first, levels off within the second, and
# from `BEYOND` fades over the third. Set on single real days under other days' clouds.
_TRUSTED, _LEVELLING, _FADING = 1.25, 0.25, 1.5
BEYOND = 1.5


@dataclass(frozen=True)
class Outline:
    """The ellipse round some places, shaped by their covariance."""

    centre: Floats
    whitening: Floats

    @classmethod
    def around(cls, places: Floats) -> "Outline":
        centre = places.mean(axis=0)
        squares, directions = np.linalg.eigh((places - centre).T @ (places - centre))
        whitening = directions / np.sqrt(np.maximum(squares, _THINNEST**2 * squares[-1] or 1.0))
        return cls(centre, whitening / (cls(centre, whitening).radii(places).max() or 1.0))

    def radii(self, places: Floats) -> Floats:
        """Return how far out each place lies, which is 1 on the ellipse."""
        scaled = (places - self.centre) @ self.whitening
        return np.sqrt(np.einsum("ij,ij->i", scaled, scaled))


@dataclass(frozen=True)
class Trend:
    """Maps sites to columns that are near orthonormal over the observations."""

    geometry: Geometry
    degree: int
    outline: Outline
    covariates: Sequence[Covariate] = ()
    days: DayLevels | None = None
    offset_sensors: Sequence[int] = ()  # the numbers of those that have their own offset
    # Of the raw terms over the observations: their means, and the columns in them.
    shift: Floats | None = None
    basis: Floats | None = None

    @classmethod
    def over(
        cls,
        geometry: Geometry,
        name: str,
        sites: Sites,
        sensors: Integers,
        covariates: Sequence[Covariate] = (),
        offset_sensors: Sequence[int] = (),
    ) -> "Trend":
        """Return the trend that these observations can tell apart, without repeated columns."""
        days, first_of_day, counts = np.unique(sites.days, return_index=True, return_counts=True)
        first_of_sensor = np.unique(sensors, return_index=True)[1]
        sampled = np.random.default_rng(0).choice(
            len(sites), min(len(sites), _SAMPLE), replace=False
        )
        rows = np.unique(np.concatenate([sampled, first_of_day, first_of_sensor]))
        outline = Outline.around(_axes(geometry, sites.coordinates[rows]))
        levels = DayLevels.of(days, counts) if days.any() and name != "none" else None
        raw = cls(geometry, DEGREES[name], outline, covariates, levels, offset_sensors)
        sample = raw.columns(sites[rows], sensors[rows])
        shift = np.zeros(sample.shape[1])
        if name != "none":  # the constant column takes up the others' means
            shift[1:] = sample.mean(axis=0)[1:]
        basis = _orthonormal_basis(sample - shift, np.linalg.norm(sample, axis=0))
        return replace(raw, shift=shift, basis=basis)

    def radii(self, coordinates: Floats) -> Floats:
        """Return how far places lie from the observations' centre, in radii of their outline."""
        return self.outline.radii(_axes(self.geometry, coordinates))

    def columns(self, sites: Sites, sensors: Integers | int = 0) -> Floats:
        """Return one row a site."""
        terms, fade = self._polynomial(sites.coordinates)
        powers = slice(1, max(len(terms), 1))
        terms += self.days.terms(sites.days) if self.days else []
        terms += [np.broadcast_to(sensors, len(sites)) == own for own in self.offset_sensors]
        terms += [covariate(sites) for covariate in self.covariates]
        raw = np.array(terms, float).reshape(len(terms), len(sites))
        if self.shift is None or self.basis is None:
            return raw.T
        raw -= self.shift[:, None]
        raw[powers] *= fade
        return raw.T @ self.basis

    def prior_rows(self, level: float = 0.0, today: float = 0.0) -> Floats:
        """Return R, for a prior that puts R @ coefficients at zero with unit variance (eq. 22).

        The arguments are precisions: of the mean over the observations, and of today's own offset.
        """
        assert self.basis is not None
        precisions, powers = np.zeros(len(self.basis)), self._count_powers()
        precisions[: min(powers, 1)] = level
        if self.days and self.days.has_today:
            precisions[powers] = today
        return np.sqrt(precisions)[:, None] * self.basis

    def powers(self) -> Floats:
        """Return the rows that take the coefficients to those of the powers of position."""
        assert self.basis is not None
        rows = self.basis[1 : max(self._count_powers(), 1)]
        return rows[rows.any(axis=1)]

    def day_levels(self, coefficients: Floats) -> Floats:
        """Return the offsets of the window's well-seen days."""
        assert self.days is not None and self.basis is not None
        first, others = self._count_powers() + self.days.has_today, self.days.others
        offsets = np.append(0.0, (self.basis @ coefficients)[first : first + len(others) - 1])
        return offsets[np.isin(others, self.days.well_seen)]

    def sensor_offsets(self, coefficients: Floats) -> dict[int, float]:
        """Return each sensor's offset, by its number, unless other columns left it no room."""
        assert self.basis is not None
        stop, numbers = len(self.basis) - len(self.covariates), self.offset_sensors
        rows = zip(numbers, self.basis[stop - len(numbers) : stop], strict=True)
        return {number: float(row @ coefficients) for number, row in rows if row.any()}

    def _count_powers(self) -> int:
        return len(self._polynomial(np.zeros((0, 2)))[0])

    def _polynomial(self, coordinates: Floats) -> tuple[list[Floats], Floats | float]:
        """Return the powers of position, and the factor by which they fade (eq. 21)."""
        ones = np.ones(len(coordinates))
        if self.degree < 1:
            return [ones] * (self.degree + 1), 1.0
        axes = _axes(self.geometry, coordinates)
        radii = self.outline.radii(axes)
        fade: Floats | float = 1.0
        if (is_out := radii > _TRUSTED).any():
            far, centre = radii[is_out], self.outline.centre
            levelled = _TRUSTED + _LEVELLING * np.tanh((far - _TRUSTED) / _LEVELLING)
            axes[is_out] = centre + (axes[is_out] - centre) * (levelled / far)[:, None]
            fade = np.exp(-((np.maximum(radii - BEYOND, 0) / _FADING) ** 2))
        terms = [
            np.prod([ones, *factors], axis=0)
            for degree in range(self.degree + 1)
            for factors in combinations_with_replacement(axes.T, degree)
        ]
        if self.geometry.is_global and self.degree == 1:
            # What falls from the equator toward both poles is linear in latitude on each side.
            terms.append(axes[:, 2] ** 2)
        return terms, fade


def _axes(geometry: Geometry, coordinates: Floats) -> Floats:
    if geometry.is_global:
        return geometry.embed(coordinates)
    if geometry.surface == "sphere" and abs(geometry.centre[1]) == 90:
        return geometry.embed(coordinates)[:, :2]
    axes = coordinates - geometry.centre
    if geometry.surface == "sphere":
        axes[:, 0] = wrap_from(axes[:, 0], -180)
    return axes


def _orthonormal_basis(sample: Floats, sizes: Floats) -> Floats:
    """Gram-Schmidt in the columns' order, so that of two alike it is the later that goes."""
    basis = np.zeros((sample.shape[1], 0))
    for column, size in zip(np.eye(sample.shape[1]), sizes, strict=True):
        for _ in range(2):
            column = column - basis @ ((sample @ basis).T @ (sample @ column))
        remaining = np.linalg.norm(sample @ column)
        if remaining > 1e-6 * size:
            basis = np.column_stack([basis, column / remaining])
    return basis * np.sqrt(len(sample))
