"""The days that a series' model is learnt on, each with some pixels under another day's clouds."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mra_cli.app.engine import Engine, Purpose
from mra_cli.app.ingest.scene import Scene
from mra_cli.app.ingest.series import Series
from mra_cli.app.predict.barriers import wants_barriers, with_barriers
from mra_cli.app.selection import holdouts
from mra_cli.arrays import Booleans, Integers
from mra_cli.data.history import History
from mra_cli.errors import InputError
from mra_cli.model.day_levels import WELL_SEEN
from mra_cli.progress import report

WELL_SEEN_DAYS = 4  # for the covariance, so that no one day's weather sets it
# Thin days too, since error bars must hold on those as well: a sixth of the series, within these.
_ORDINARY_DAYS = 12, 36
_SIDE = 400  # cells: a larger grid teaches through boxes, each of which holds many whole clouds
_TESTED = 1500  # pixels of a hold-out, well beyond how many independent errors it has
_HIDDEN_SHARES = 0.1, 0.98  # that another day's clouds must hide
_SIMULATED_SHARE = 0.4


class Holdout(NamedTuple):
    """The rows that are hidden, and those of them that are scored."""

    hidden: Booleans
    tested: Integers


class Lesson(NamedTuple):
    """A scene with its history, hidden in part and wholly."""

    scene: Scene
    clouded: Holdout | None
    blind: Holdout
    is_well_seen: bool


def lessons_of(series: Series, engine: Engine) -> list[Lesson]:
    """Return the best-seen days first. All number their sensors alike."""
    lessons = list(_lessons(series, engine))
    names = tuple(dict.fromkeys(name for own in lessons for name in own.scene.sensor_names))
    return [own._replace(scene=own.scene.renumbered(names)) for own in lessons]


def _lessons(series: Series, engine: Engine) -> Iterator[Lesson]:
    best = series.best_seen(WELL_SEEN_DAYS)
    ordinary = series.spread_out(int(np.clip(len(series.covered.steps) // 6, *_ORDINARY_DAYS)))
    steps = list(dict.fromkeys(best + ordinary))
    for number, step in enumerate(steps):
        report(number / len(steps))
        random = engine.random(Purpose.SERIES, number)
        # The mapped steps' own files must be good. Another day may lack its covariate.
        with suppress(InputError):
            scene = series.scene(step)
            scene = with_barriers(scene, engine.config, wants_barriers(scene, engine.config))
            scene = _boxed(scene, random)
            if scene.is_today.any():
                clouded = _holdout(_under_clouds(scene, random), scene, random)
                blind = _holdout(scene.is_today, scene, random)
                is_split = len(clouded.tested) > 0 and (clouded.hidden != blind.hidden).any()
                yield Lesson(scene, clouded if is_split else None, blind, step in best)


def _boxed(scene: Scene, random: np.random.Generator) -> Scene:
    """Crop a large scene and its history round one of today's pixels."""
    assert scene.history is not None
    grid = scene.history.grid
    if np.prod(grid.shape) <= _SIDE**2 or not scene.is_today.any():
        return scene
    cells = grid.locate(scene.sites.coordinates)
    places = np.divmod(cells, len(grid.x))
    centre, runs, inside = random.choice(np.flatnonzero(scene.is_today)), [], cells >= 0
    for own, size, other in zip(places, grid.shape, grid.shape[::-1], strict=True):
        side = min(_SIDE**2 // min(other, _SIDE), size)
        first = int(np.clip(own[centre] - side // 2, 0, size - side))
        runs.append(np.arange(first, first + side))
        inside &= (own >= first) & (own < first + side)
    return replace(scene[inside], history=scene.history.cropped(*runs))


def _under_clouds(scene: Scene, random: np.random.Generator) -> Booleans:
    history: History | None = scene.history
    assert history is not None
    hidden, coordinates = scene.is_today.copy(), scene.sites.coordinates[scene.is_today]
    cells = history.grid.locate(coordinates)
    for number in random.permutation(len(history.days)):
        is_cloudy = ~np.isin(cells, history.days[number].cells, kind="table")
        if _HIDDEN_SHARES[0] <= is_cloudy.mean() <= _HIDDEN_SHARES[1]:
            break
    else:
        places = holdouts.flat(coordinates, scene.surface)
        is_cloudy = holdouts.simulated_clouds(places, _SIMULATED_SHARE, random)
    hidden[scene.is_today] = is_cloudy
    return hidden


def _holdout(hidden: Booleans, scene: Scene, random: np.random.Generator) -> Holdout:
    """The maps stand for the first sensor, so its pixels are scored if it has enough."""
    of_first = hidden & (scene.sensors == 0)
    scored = of_first if np.count_nonzero(of_first) >= WELL_SEEN else hidden
    return Holdout(hidden, np.sort(random.permutation(np.flatnonzero(scored))[:_TESTED]))
