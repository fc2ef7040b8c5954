"""Which observations to hide: rectangles, single pixels, or the shapes of clouds."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mra_cli.arrays import Booleans, Floats, Integers
from mra_cli.data.clouds import cloud_mask, cloudiness
from mra_cli.data.geometry import Surface, unwrap
from mra_cli.data.scene import Scene
from mra_cli.data.spacing import even_spacing

_SIDES, _HIDDEN_RECTANGLES, _RANDOM_SHARE = 5, 3, 0.1  # as in the paper
# Clouds must hide enough to score, and leave enough to fit.
_LEAST_SHARE, _GREATEST_SHARE, _SIMULATED_SHARE = 0.1, 0.5, 0.25
_NEARLY_ALL = 0.98
_CLOUD_SPACINGS = 40  # of the points, across a simulated cloud
_PROBES = 30_000  # places, which give a share to within a percent
_SHIFTS = 12  # lets gaps of 1% of the scene pile up to a tenth

# Whether each place lies in a gap.
Gaps = Callable[[Floats], Booleans]


class Clouds(NamedTuple):
    """The hidden rows, and where their shapes came from."""

    hidden: Booleans
    origin: str


def gaps_of(scene: Scene) -> Gaps | None:
    """Return a test for the gaps, or None for scattered points, whose empty cells are no clouds."""
    if scene.domain is None:
        return None
    grid, holds = scene.domain

    @functools.cache
    def seen() -> Booleans:
        is_seen = np.zeros(np.prod(grid.shape) + 1, bool)  # the last stands for "off the grid"
        is_seen[grid.locate(scene.sites.coordinates[scene.is_own])] = is_seen[-1] = True
        return is_seen

    def is_gap(coordinates: Floats) -> Booleans:
        cells = grid.locate(coordinates)
        gaps = ~seen()[cells]
        gaps[gaps] = holds(cells[gaps])
        return gaps

    return is_gap


def gaps_of_history(scene: Scene) -> list[Gaps]:
    """Return such a test for each of the other days."""
    if not (history := scene.history):
        return []

    def is_gap(seen: Integers, coordinates: Floats) -> Booleans:
        return ~np.isin(history.grid.locate(coordinates), seen, kind="table")

    return [functools.partial(is_gap, day.cells) for day in history.days]


def flat(coordinates: Floats, surface: Surface) -> Floats:
    """Return coordinates with no jump at the date line."""
    if surface != "sphere":
        return coordinates
    return np.column_stack([unwrap(coordinates[:, 0]), coordinates[:, 1]])


def _unit_square(places: Floats) -> Floats:
    extent = np.ptp(places, axis=0)
    return (places - places.min(axis=0)) / np.where(extent > 0, extent * (1 + 1e-12), 1)


def _rectangles(places: Floats) -> Integers:
    """Number the 25 equal parts of the scene's box, or of its line."""
    sides = np.where(
        np.ptp(places, axis=0) > 0, _SIDES if np.ptp(places, axis=0).all() else _SIDES**2, 1
    )
    column, row = (_unit_square(places) * sides).astype(int).T
    return row * sides[0] + column


def areal(places: Floats, random: np.random.Generator) -> Booleans:
    """Hide 3 of the 5 by 5 rectangles, among those that hold observations."""
    rectangles = _rectangles(places)
    occupied = np.unique(rectangles)
    return np.isin(
        rectangles, random.permutation(occupied)[: min(_HIDDEN_RECTANGLES, len(occupied) // 2)]
    )


def scattered(available: Booleans, random: np.random.Generator) -> Booleans:
    """Hide a tenth of the available rows."""
    rows = np.flatnonzero(available)
    hidden = np.zeros(len(available), bool)
    hidden[random.choice(rows, round(_RANDOM_SHARE * len(rows)), replace=False)] = True
    return hidden


def clouds(
    places: Floats,
    gaps: Gaps | None,
    other_days: list[Gaps],
    random: np.random.Generator,
    has_history: bool = False,
) -> Clouds:
    """Hide what lies under another day's gaps, or under the scene's own, shifted.

    Shifted copies pile up until they hide a tenth. A scene without gaps gets simulated ones.
    With a history to fall back on, nearly all may be hidden, and otherwise half.
    """
    for day in random.permutation(len(other_days)):
        share = (hidden := other_days[day](places)).mean()
        if share >= _LEAST_SHARE and not (has_history and share > _NEARLY_ALL):
            return Clouds(
                hidden if has_history else _thinned(places, hidden, random), "another day"
            )
    low, extent = places.min(axis=0), np.ptp(places, axis=0)
    unit = _unit_square(places)
    shifts: list[Floats] = []

    def under(shift: Floats, rows: Integers | slice) -> Booleans:
        assert gaps is not None
        moved = unit[rows] + shift
        return gaps(low + (moved - (moved >= 1)) * extent)

    # A sample says how many copies are needed, and whether they will do at all.
    probe = slice(None, None, len(places) // _PROBES + 1)
    probed = np.zeros(len(unit[probe]), bool)
    while gaps and len(shifts) < _SHIFTS and probed.mean() < _LEAST_SHARE:
        shifts.append(random.uniform(0.15, 0.85, 2))
        probed |= under(shifts[-1], probe)
    if probed.mean() >= _LEAST_SHARE / 3:
        hidden = np.any([under(shift, slice(None)) for shift in shifts], axis=0)
        return Clouds(_thinned(places, hidden, random), "own gaps, shifted")
    return Clouds(simulated_clouds(places, _SIMULATED_SHARE, random), "simulated")


def simulated_clouds(places: Floats, share: float, random: np.random.Generator) -> Booleans:
    """Hide a share of the places under smooth random shapes."""
    extent = np.ptp(places, axis=0)
    spacing = even_spacing(extent, len(places))
    cell = max(spacing, extent.max() / 2000)
    shape = (extent / cell).astype(int) + 1
    cover = cloudiness(tuple(shape), min(_CLOUD_SPACINGS * spacing / cell, shape.max() / 6), random)
    return cloud_mask(cover[tuple(((places - places.min(axis=0)) / cell).astype(int).T)], share)


def _thinned(places: Floats, hidden: Booleans, random: np.random.Generator) -> Booleans:
    """Clear whole rectangles of cloud until no more than half of the scene is hidden."""
    rectangles, hidden = _rectangles(places), hidden.copy()
    for rectangle in random.permutation(_SIDES**2):
        if hidden.mean() <= _GREATEST_SHARE:
            break
        hidden[rectangles == rectangle] = False
    return hidden
