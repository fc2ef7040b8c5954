"""The columns of the mean: a polynomial in position, covariates, and offsets."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement

import numpy as np

from mra_cli.arrays import Floats, Integers
from mra_cli.model.geometry import Geometry, wrap_from
from mra_cli.model.sites import Sites

DEGREES = {"none": -1, "constant": 0, "linear": 1, "quadratic": 2}
Covariate = Callable[[Sites], Floats]

_SAMPLE = 50_000  # rows: the basis need only be well conditioned, not exactly orthonormal


@dataclass(frozen=True)
class Trend:
    """Maps sites to columns that are near orthonormal over the observations."""

    geometry: Geometry
    degree: int
    covariates: Sequence[Covariate] = ()
    other_days: tuple[float, ...] = ()  # each has its own offset from the reference day
    sensors: int = 1  # each after the first has its own offset
    shift: Floats | float = 0.0
    basis: Floats | None = None
    # The polynomial's axes level off beyond these, so that a small clear patch cannot run wild.
    limits: tuple[Floats, Floats] | None = None

    @classmethod
    def over(
        cls,
        geometry: Geometry,
        name: str,
        sites: Sites,
        sensors: Integers,
        covariates: Sequence[Covariate] = (),
    ) -> "Trend":
        """Return the trend that these observations can tell apart, without repeated columns."""
        days, first_of_day = np.unique(sites.days, return_index=True)
        first_of_sensor = np.unique(sensors, return_index=True)[1]
        reference = days[np.argmin(np.abs(days))]
        other_days = tuple(days[days != reference]) if name != "none" else ()
        raw = cls(geometry, DEGREES[name], covariates, other_days, int(sensors.max()) + 1)
        sampled = np.random.default_rng(0).choice(
            len(sites), min(len(sites), _SAMPLE), replace=False
        )
        rows = np.unique(np.concatenate([sampled, first_of_day, first_of_sensor]))
        sample = raw.columns(sites[rows], sensors[rows])
        shift = np.zeros(sample.shape[1])
        if name != "none":  # the constant column takes up the others' means
            shift[1:] = sample.mean(axis=0)[1:]
        sizes = np.linalg.norm(sample, axis=0)
        axes = raw._axes(sites.coordinates[rows])
        limits = axes.min(axis=0) - np.ptp(axes, axis=0), axes.max(axis=0) + np.ptp(axes, axis=0)
        return replace(
            raw, shift=shift, basis=_orthonormal_basis(sample - shift, sizes), limits=limits
        )

    def columns(self, sites: Sites, sensors: Integers | int = 0) -> Floats:
        """Return one row a site."""
        terms = self._polynomial(sites.coordinates)
        terms += [sites.days == day for day in self.other_days]
        terms += [np.broadcast_to(sensors, len(sites)) == s for s in range(1, self.sensors)]
        terms += [covariate(sites) for covariate in self.covariates]
        raw = np.array(terms, float).reshape(len(terms), len(sites)).T - self.shift
        return raw if self.basis is None else raw @ self.basis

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

    def _polynomial(self, coordinates: Floats) -> list[Floats]:
        axes = self._axes(coordinates)
        axes = (axes if self.limits is None else np.clip(axes, *self.limits)).T
        terms = [
            np.prod([np.ones(len(coordinates)), *factors], axis=0)
            for degree in range(self.degree + 1)
            for factors in combinations_with_replacement(axes, degree)
        ]
        if self.geometry.is_global and self.degree == 1:
            # What falls from the equator toward both poles is linear in latitude on each side.
            terms.append(axes[2] ** 2)
        return terms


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
