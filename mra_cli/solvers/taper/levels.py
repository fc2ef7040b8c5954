"""The taper's knots and range at each resolution."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from mra_cli.arrays import Floats, Integers
from mra_cli.data.geometry import KM_PER_DEGREE, Geometry
from mra_cli.data.spacing import even_spacing, neighbour_spacing
from mra_cli.errors import ConfigError
from mra_cli.solvers.interface import Approximation
from mra_cli.solvers.knot_grids import Domain, are_first

MAX_KNOTS = 5_000_000  # their factor would outgrow any one machine
# A taper's range in knot spacings. The paper's guideline, 2 rho over 2 rho / 3, gives three.
RANGE_IN_SPACINGS = {"fast": 2.5, "standard": 3.0, "high": 5.0}
# Counts of observations, below which something dearer costs little.
_TINY = 1000  # still wider tapers
_SMALL = 2500  # high accuracy
_MOST_FULLY_RESOLVED = 10_000  # at high accuracy, a knot for each point


class Level(NamedTuple):
    """One resolution."""

    knots: Floats  # coordinates
    taper_range: float  # the paper's d_m
    rows: Integers | None = None  # without noise, the observation that each knot is


def choose_levels(
    geometry: Geometry,
    observations: Floats,
    targets: Floats,
    options: Approximation,
    is_noise_free: bool,
) -> list[Level]:
    """Return the listed knots, or the paper's grids if r0, J or M is set, or else the default."""
    domain = Domain.around(geometry, observations)
    if options.accuracy == "standard" and len(observations) <= _SMALL:
        options = replace(options, accuracy="high")
    spacing = _finest_spacing(domain, observations, options.accuracy)
    if options.listed_knots is not None:
        levels = _listed(domain, options)
    elif not options.has_default_levels:
        levels = _grids(domain, spacing, options)
    else:
        levels = _default(
            domain, np.concatenate([observations, targets]), len(observations), spacing, options
        )
    levels = _without_repeats(geometry, levels)
    if is_noise_free and (tied := _tie_to_observations(geometry, levels, observations, options)):
        return tied
    if is_noise_free and not options.remainder:
        raise ConfigError(
            "Without a nugget and a remainder, the knots must be the observations. List exactly "
            "those, or set a nugget."
        )
    return levels


def _finest_spacing(domain: Domain, observations: Floats, accuracy: str) -> float:
    """Return the points' own spacing where knots are cheap, and twice that in a large plane."""
    positions = domain.geometry.embed(observations)
    rank = min(len(positions) - 1, 8 if domain.dimensions == 2 else 4)
    far = neighbour_spacing(KDTree(positions), slice(None, None, len(positions) // 5000 + 1), rank)
    # On a lattice the eighth neighbour is a diagonal away, and on a line the fourth is two steps.
    spacing = far / np.sqrt(2) if domain.dimensions == 2 else far / 2
    if domain.dimensions == 2 and (accuracy != "high" or len(positions) > _MOST_FULLY_RESOLVED):
        spacing *= 2
    return float(spacing or domain.sides.max() / np.sqrt(len(positions)) or 1.0)


def _shrinking(domain: Domain, options: Approximation) -> float:
    """Return d_m / d_(m+1)."""
    return float(options.J ** (1 / domain.dimensions)) if options.J else 2.0


def _listed(domain: Domain, options: Approximation) -> list[Level]:
    assert options.listed_knots is not None
    places, numbers = options.listed_knots[:, :2], options.listed_knots[:, 2]
    shrinking, first = _shrinking(domain, options), numbers.min()
    spacing = even_spacing(domain.sides, int(np.sum(numbers == first))) * shrinking**first
    taper_range = options.d0 or RANGE_IN_SPACINGS[options.accuracy] * spacing
    last = int(numbers.max()) if options.M is None else options.M
    return [Level(places[numbers == m], taper_range / shrinking**m) for m in range(last + 1)]


def _grids(domain: Domain, finest: float, options: Approximation) -> list[Level]:
    """Whichever of r0, J and M is left open makes the last level resolve the data."""
    wanted = np.prod(np.maximum(domain.sides / finest, 1))
    growth: float = options.J or 2**domain.dimensions
    if options.r0 and options.M and not options.J:
        growth = max((wanted / options.r0) ** (1 / options.M), growth)
    first = options.r0 or (
        growth if options.M is None else max(round(wanted / growth**options.M), 1)
    )
    last = (
        max(round(np.log(wanted / first) / np.log(growth)), 0) if options.M is None else options.M
    )
    if np.log(first) + last * np.log(growth) > np.log(MAX_KNOTS):
        raise ConfigError(
            f"r0, J and M give more than the limit of {MAX_KNOTS:,} knots. Lower one of them."
        )
    taper_range = options.d0 or RANGE_IN_SPACINGS[options.accuracy] * even_spacing(
        domain.sides, first
    )
    shrinking = growth ** (1 / domain.dimensions)
    return [
        Level(domain.grid(round(first * growth**m)), taper_range / shrinking**m)
        for m in range(last + 1)
    ]


def _default(
    domain: Domain, places: Floats, count: int, finest: float, options: Approximation
) -> list[Level]:
    """Double the spacing until the taper's range is twice the covariance's effective range."""
    ratio = RANGE_IN_SPACINGS[options.accuracy]
    if options.accuracy == "high" and count <= _TINY:
        ratio *= 1.6
    wanted = options.d0 or min(
        2 * (options.effective_range or np.inf), 8 * max(domain.sides.max(), finest)
    )
    doublings = np.log2(wanted / (ratio * finest))
    last = int(np.clip(round(doublings) if options.d0 else np.ceil(doublings), 0, 30))
    taper_range = options.d0 or ratio * finest * 2**last
    places = domain.align(places)
    return [
        Level(_occupied_cells(domain, places, finest * 2 ** (last - m)), taper_range / 2**m)
        for m in range(last + 1)
    ]


def _occupied_cells(domain: Domain, places: Floats, side: float) -> Floats:
    """Return the centres of the squares that hold a place. On the sphere they keep their width."""
    is_sphere = domain.geometry.surface == "sphere"
    step = side / KM_PER_DEGREE if is_sphere else side
    rows = np.floor((places[:, 1] - domain.low[1]) / step)
    y = domain.low[1] + (rows + 0.5) * step * (domain.dimensions == 2)
    widths: Floats | float = step
    if is_sphere:
        y = (np.maximum(y - step / 2, -90) + np.minimum(y + step / 2, 90)) / 2
        widths = 360 / np.maximum(np.round(360 * np.cos(np.radians(y)) / step), 1)
    x = domain.low[0] + (np.floor((places[:, 0] - domain.low[0]) / widths) + 0.5) * widths
    centres = np.unique(y + 1j * x)
    return np.column_stack([centres.imag, centres.real])


def _without_repeats(geometry: Geometry, levels: list[Level]) -> list[Level]:
    first = are_first(geometry, np.concatenate([level.knots for level in levels]))
    by_level = np.split(first, np.cumsum([len(level.knots) for level in levels])[:-1])
    return [
        level._replace(knots=level.knots[kept])
        for level, kept in zip(levels, by_level, strict=True)
    ]


def _tie_to_observations(
    geometry: Geometry, levels: list[Level], observations: Floats, options: Approximation
) -> list[Level]:
    """Move each knot to its nearest observation, and give the last level all that are left.

    Listed knots are not moved, so there are no levels unless they are the observations already.
    """
    positions = geometry.embed(observations)
    tree = KDTree(positions)
    is_free = np.ones(len(observations), bool)
    tied = []
    for level in levels:
        distances, rows = tree.query(geometry.embed(level.knots))
        is_listed = options.listed_knots is not None
        if is_listed and (distances > 1e-6 * np.ptp(positions, axis=0).max()).any():
            return []
        rows = (
            np.flatnonzero(is_free)
            if level is levels[-1] and not is_listed
            else np.unique(rows[is_free[rows]])
        )
        is_free[rows] = False
        tied.append(Level(observations[rows], level.taper_range, rows))
    return [] if is_free.any() else tied
