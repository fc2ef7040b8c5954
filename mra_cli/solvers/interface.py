"""The one interface behind which the exact, block and taper solvers stand.

A solver knows a zero-mean field, observed with noise of covariance Sigma in all. It treats the
trend's columns and the data alike, as columns of Z. Trend and likelihood are worked out above it.
Numbers are equations of docs/method.md.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np
from scipy.sparse import csr_array

from mra_cli.arrays import Booleans, Floats, Integers
from mra_cli.data.geometry import Geometry
from mra_cli.data.sites import Sites
from mra_cli.solvers.covariance import AMPLITUDE, Covariance


class Heights(Protocol):
    """How far each place is lifted, so that land keeps seas apart (eq. 31)."""

    @property
    def cliffs(self) -> Floats:
        """The coordinates of places at which the height jumps."""

    def __call__(self, coordinates: Floats) -> Floats: ...


@dataclass(frozen=True)
class Problem:
    """Observations, ready for a solver."""

    geometry: Geometry
    sites: Sites
    columns: Floats  # Z: the trend's columns, then the data
    error_variance: Floats
    sensors: Integers
    amplitude: Callable[[Floats], Floats] | None = None  # of the local components, by coordinates
    passes: Integers | None = None  # rows of one pass lie at the sensor's own spacing
    replicates: Integers | None = None  # each is a field of its own, with a trend of its own
    heights: Heights | None = None

    def __len__(self) -> int:
        return len(self.sites)

    def points(self, sites: Sites) -> Floats:
        """Return sites in the form that a covariance takes."""
        amplitude = self.amplitude(sites.coordinates) if self.amplitude else np.ones(len(sites))
        positions = self.geometry.embed(sites.coordinates)
        if self.heights:
            self.geometry.lift(positions, self.heights(sites.coordinates))
        return np.column_stack([positions, sites.days, amplitude])

    def noise(self, covariance: Covariance, points: Floats) -> Floats:
        """Return the variance of each observation's error, given their points (eq. 4)."""
        nuggets = np.array(covariance.nuggets)[self.sensors]
        return nuggets * points[:, AMPLITUDE] ** 2 + self.error_variance

    def subset(self, rows: Integers | Booleans) -> "Problem":
        """Return the problem of some of the observations."""
        return replace(
            self,
            sites=self.sites[rows],
            columns=self.columns[rows],
            error_variance=self.error_variance[rows],
            sensors=self.sensors[rows],
            passes=None if self.passes is None else self.passes[rows],
            replicates=None if self.replicates is None else self.replicates[rows],
        )

    def views(self) -> Integers:
        """Number the rows by the look at the sea that they share: one pass, on one day."""
        labels = np.zeros(len(self), np.int64)
        for part in (self.sensors, self.passes, self.replicates, self.sites.days):
            if part is not None and len(part) and np.ptp(part):
                kinds, codes = np.unique(part, return_inverse=True)
                labels = labels * len(kinds) + codes
        return labels


@dataclass(frozen=True)
class Approximation:
    """Which solver to use, and how. `None` leaves a choice to the solver."""

    variant: str = "block"
    accuracy: str = "standard"
    knots: str = "auto"
    listed_knots: Floats | None = None  # rows of x, y, level
    r0: int | None = None
    J: int | None = None
    M: int | None = None
    d0: float | None = None
    taper: str = "kanter"
    remainder: bool = True
    # Where correlation falls to 0.05. It sets the taper's knots.
    effective_range: float | None = None
    is_noise_free: bool = False  # the user's word that the nugget is zero

    @property
    def has_default_levels(self) -> bool:
        """Whether the taper's knots follow the pixels, rather than a list or the paper's grids."""
        return not (self.r0 or self.J or self.M is not None or self.listed_knots is not None)

    @property
    def uses_cuts(self) -> bool:
        """Whether the block variant lays its knots on the cuts, rather than as the paper does."""
        from_paper = self.r0 or self.J or self.M is not None or not self.remainder
        return self.knots == "cuts" or (self.knots == "auto" and not from_paper)


class Marginals(NamedTuple):
    """The posterior at some of the targets, one at a time."""

    rows: Integers
    means: Floats  # one column for each column of Z
    variances: Floats


class Factor(Protocol):
    """A factorisation at one covariance."""

    gram: Floats  # Z' inverse(Sigma) Z
    log_determinant: float

    def gradient(self, combination: Floats, with_smoothness: bool) -> Floats:
        """Differentiate log|Sigma| + r' inverse(Sigma) r in `Covariance.coefficients`.

        The residuals r are Z @ combination. Only a solver that `has_gradient` can.
        """


class MarginalPosterior(Protocol):
    """The field at each of a set of targets, given the observations."""

    @property
    def gram(self) -> Floats:
        """As in `Factor`."""

    def marginals(self) -> Iterator[Marginals]:
        """Yield every target's means and variance, in pieces of bounded size."""


class Posterior(MarginalPosterior, Protocol):
    """And at all of them together."""

    def combinations(self, weights: csr_array) -> tuple[Floats, Floats]:
        """Return the means (by column of Z) and the covariance of weights @ field."""

    def deviations(self, count: int, random: np.random.Generator) -> Floats:
        """Draw the field's joint departure from its mean, one column a draw."""


class Solver(Protocol):
    """A plan for one problem, which serves every covariance."""

    has_gradient: bool

    def prepare(self, covariance: Covariance) -> None:
        """Do the work that every likelihood near this one shares: laying knots, loading code."""

    def factor(self, covariance: Covariance) -> Factor:
        """Factor the observations' covariance."""

    def condition(self, covariance: Covariance, targets: Sites) -> Posterior:
        """Condition the field at the targets on the observations."""
