"""The mean of the model: a first guess, and the effects that a scene's own rows then settle."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from mra_cli.arrays import Floats, Integers
from mra_cli.data.geometry import Geometry
from mra_cli.data.observations import WELL_SEEN
from mra_cli.data.raster import DailyRasters
from mra_cli.data.scene import Domain, Scene
from mra_cli.data.sites import Sites
from mra_cli.model.effects import Columns, Effect
from mra_cli.model.first_guess import FirstGuess
from mra_cli.model.trend import DEGREES, Trend

# Of the data's variance: what a day's level may move by before any such move has been seen. Real
# levels move less, so a day with a single neighbour errs on the wide side.
USUAL_STEP = 0.1

_PATCH = 2.5  # radii of the data's outline: a wider domain sees them as a patch
_PROBES = 4000  # cells, which find the domain's extent to a few percent


@dataclass(frozen=True)
class Mean:
    """g + Xβ of eq. 1.

    Parameters
    ----------
    trend : "none", "constant", "linear" or "quadratic"
    first_guess : how the other days of a series make g. Without one, g is zero.
    has_far_field : whether the variance grows on beyond the observations (eq. 24)
    keeps_range : whether the posterior mean stays within what the data have shown (eq. 30)
    """

    trend: str = "linear"
    first_guess: FirstGuess | None = None
    has_far_field: bool = False
    keeps_range: bool = False

    def effects(
        self, sample: Scene, geometry: Geometry, variance: float, drift: float = 0.0
    ) -> Iterator[Effect]:
        """Yield the effects for a sample of a scene's innovations z - g, of this variance.

        `drift` is a further variance of the level.
        """
        degree, guess = DEGREES[self.trend], self.first_guess
        if degree >= 0 and guess:
            yield from _level("level", _constant, guess.level_variance + drift, len(sample))
        elif degree >= 0:
            yield Effect("level", _constant)
        if degree >= 0 and len(sample):
            trend = Trend(geometry, degree, sample.sites.coordinates)
            if degree > 0:
                yield Effect("trend", trend.polynomial, shrinkage=_excess(trend, sample.domain))
            if self.has_far_field:
                yield Effect("far field", trend.far_field, variance, is_informed=False)
            if sample.has_window:
                yield from _day_levels(sample, trend, variance)
        # Over a series, a covariate's weight is known well enough to be part of the first guess.
        for number, covariate in enumerate(() if guess else sample.covariates, 1):
            centre = covariate(sample.sites).mean() * (degree >= 0)
            yield Effect(f"covariate {number}", partial(_centred, covariate, centre))


def _constant(sites: Sites, sensors: Integers) -> Floats:
    return np.ones((len(sites), 1))


def _centred(covariate: DailyRasters, centre: float, sites: Sites, sensors: Integers) -> Floats:
    values = covariate(sites) - centre
    # What is left of a constant is rounding, which must not pass for a pattern.
    return np.where(np.abs(values) > 1e-6 * abs(centre), values, 0.0)[:, None]


def _excess(trend: Trend, domain: Domain | None) -> float:
    """Return how many times more sea there is than a patch of data can speak for."""
    if domain is None:
        return 0.0
    cells = np.random.default_rng(0).integers(np.prod(domain.grid.shape), size=_PROBES)
    radii = trend.radii(domain.grid.centres(cells))
    if radii.max() > _PATCH:
        radii = radii[domain.holds(cells)]
    return max(float(radii.max(initial=0.0) / _PATCH) ** 2 - 1, 0.0)


def told_share(pixels: int) -> float:
    """A few pixels may all lie at one cloud's edge, so they tell only part of a level (eq. 23)."""
    return min(pixels / WELL_SEEN, 1.0) ** 2


def _level(name: str, columns: Columns, variance: float, pixels: int) -> Iterator[Effect]:
    share = told_share(pixels)
    yield Effect(name, columns, share * variance)
    yield Effect(f"untold {name}", columns, (1 - share) * variance, is_informed=False)


def _day_levels(sample: Scene, trend: Trend, variance: float) -> Iterator[Effect]:
    """Each other day of a window has a free level, and a random walk leads on to today's."""
    others, counts = np.unique(sample.sites.days[~sample.is_today], return_counts=True)
    is_anchor = counts >= min(WELL_SEEN, counts.max())
    anchors = others[is_anchor]
    is_nearest = np.isin(others, [*anchors[anchors < 0][-1:], *anchors[anchors > 0][:1]])
    nearness = is_nearest / np.abs(others)

    def today(sites: Sites, sensors: Integers) -> Floats:
        return 1.0 * (sites.days == 0)[:, None]

    def levels(sites: Sites, sensors: Integers) -> Floats:
        between = today(sites, sensors) * nearness / nearness.sum()
        return (sites.days[:, None] == others) + between

    blocks = [block(sample.sites, sample.sensors) for block in (levels, today, trend.polynomial)]
    found = np.linalg.lstsq(np.hstack(blocks), sample.values)[0][: len(others)]
    steps = np.diff(found[is_anchor]) ** 2 / np.diff(anchors)
    daily = (steps.sum() + USUAL_STEP * variance) / (len(steps) + 1)
    yield Effect("other days' levels", lambda *rows: levels(*rows)[:, 1:])
    yield from _level("today's step", today, daily / nearness.sum(), int(sample.is_today.sum()))
