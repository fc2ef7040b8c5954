"""The one kind of hold-out, on which a model is weighed, chosen and calibrated."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from mra_cli.arrays import Booleans, Floats, Integers
from mra_cli.data.clouds import cloudiness
from mra_cli.data.observations import WELL_SEEN
from mra_cli.data.scene import Scene
from mra_cli.lazy import lazy
from mra_cli.learn import holdouts
from mra_cli.learn.specification import LEAST_OBSERVATIONS
from mra_cli.learn.tiles import sample_tiles, tile_indices
from mra_cli.model.calibration import Features
from mra_cli.model.local_variance import LocalVariance, estimate_local_variance
from mra_cli.model.model import Model
from mra_cli.model.tiling import AnyScene
from mra_cli.solvers.engine import Engine

_LEAST_FOLDS = 4  # under clouds, so that their spread can be seen

_BOX_SIDE = 400  # cells: a larger grid teaches through boxes, each of which holds many whole clouds
# A larger scene is judged on tiles 110 pixels wide, each of which holds several whole clouds.
_MOST_POINTS, _TILE_POINTS = 100_000, 12_500
_TESTED = 1500  # pixels of a fold, well beyond how many independent errors it has
_CLUSTERS = 50  # of hidden pixels, taken as independent: enough to estimate a standard error
_SIMULATED_SHARE = 0.3
_LASTING_SHARE, _LASTING_STEPS, _LASTING_FOLDS = 0.4, 7, 12  # the steps are the most on each side


@dataclass(frozen=True, eq=False)
class Fold:
    """A scene with some of today's rows hidden.

    Parameters
    ----------
    scene : a training case
    hidden : marks the rows that a model does not see
    tested : those of them that are scored
    is_lasting : whether the cloud has hidden those places in the scene's history too
    """

    scene: Scene
    hidden: Booleans
    tested: Integers
    is_lasting: bool = False
    _local_variances: list[LocalVariance] = field(default_factory=list)

    @classmethod
    def hiding(cls, scene: Scene, hidden: Booleans, random: np.random.Generator) -> "Fold":
        """The maps stand for the first sensor, so its pixels are scored if it has enough."""
        sharp = hidden & scene.is_sharp
        of_first = sharp & (scene.sensors == scene.sensors[sharp].min(initial=127))
        scored = of_first if np.count_nonzero(of_first) >= WELL_SEEN else sharp
        return cls(scene, hidden, np.sort(random.permutation(np.flatnonzero(scored))[:_TESTED]))

    @lazy
    def training(self) -> Scene:
        return self.scene[~self.hidden]

    @lazy
    def test(self) -> Scene:
        return self.scene[self.tested]

    @property
    def is_blind(self) -> bool:
        """Whether the whole day is hidden."""
        return not self.training.sharp().is_today.any()

    @property
    def is_plain(self) -> bool:
        """Whether it lies under an ordinary cloud."""
        return not (self.is_blind or self.is_lasting)

    def local_variance(self, model: Model) -> LocalVariance:
        """Return where the sea is rough, as far as the hidden rows leave that to be seen."""
        if not self._local_variances:
            problem = model.regression(self.training.sharp(), has_priors=False).problem
            self._local_variances.append(estimate_local_variance(problem))
        return self._local_variances[0]


class Innovations(NamedTuple):
    """A fold's values less their predictions, the variances of those, and their features."""

    errors: Floats
    field: Floats
    noise: Floats
    features: Features


def cross_validate(
    model: Model, fold: Fold, engine: Engine, with_features: bool = False
) -> Innovations:
    """Predict a fold's tested rows from its others, on the model's scale."""
    if (whole := model.field.local_variance) and not model.mean.first_guess:
        local = fold.local_variance(model).scaled_to(whole, fold.training.sites.coordinates[::10])
        model = replace(model, field=replace(model.field, local_variance=local))
    # Wild pixels are too rare to move a fold's score, and finding them would double its cost.
    model, test = replace(model, noise=replace(model.noise, core=None)), fold.test
    field, measurement, _, features, *_ = model.condition(fold.training, engine.quick()).at(
        test.sites.coordinates, test.error_variance, test.sensors
    )
    return Innovations(
        test.values - field.location,
        field.scale**2,
        np.maximum(measurement.scale**2 - field.scale**2, 0),
        features(slice(None)) if features and with_features else {},
    )


def folds_of(scenes: Sequence[Scene], random: np.random.Generator) -> Iterator[Fold]:
    """Hide each scene under clouds, real and simulated by turns, and wholly if it has a history."""
    for scene in scenes:
        gaps, lent = holdouts.gaps_of(scene), holdouts.gaps_of_history(scene)
        if not scene.history:
            coordinates = scene.sites.coordinates
            scene = scene[sample_tiles(coordinates, _MOST_POINTS, random, _TILE_POINTS, 0)]
        today = np.flatnonzero(scene.is_own)
        if not len(today):
            continue
        places = holdouts.flat(scene.sites.coordinates[today], scene.surface)
        for number in range(max(_LEAST_FOLDS // len(scenes), 1)):
            hidden = np.zeros(len(scene), bool)
            if number % 2:
                hidden[today] = holdouts.simulated_clouds(places, _SIMULATED_SHARE, random)
            else:
                hidden[today] = holdouts.clouds(places, gaps, lent, random, bool(lent)).hidden
            fold = Fold.hiding(scene, hidden, random)
            is_enough = scene.history or (
                len(fold.tested) >= _CLUSTERS // 2
                and fold.training.count_places(LEAST_OBSERVATIONS) >= LEAST_OBSERVATIONS
            )
            if is_enough and hidden.any() and not fold.is_blind:
                yield fold
        if scene.history:
            yield Fold.hiding(scene, scene.is_today, random)


def lasting_folds(scenes: Sequence[Scene], random: np.random.Generator) -> Iterator[Fold]:
    """Hide some scenes under a cloud that stays for days.

    Where clouds last, what is seen today was seen yesterday too, and says little of the gaps.
    """
    for scene in scenes[:_LASTING_FOLDS]:
        if not (history := scene.history):
            continue
        shape, today = history.grid.shape, scene.is_own
        cover = cloudiness(shape, max(*shape, 24) / 3, random).ravel()
        cells = history.grid.nearest(scene.sites.coordinates)
        is_cloudy = cover > np.quantile(cover[cells], 1 - _LASTING_SHARE)
        before, after = (0.5 + random.integers(1, _LASTING_STEPS + 1, 2)) * history.cadence
        days = [
            day.without(is_cloudy) if -before < day.lag < after else day for day in history.days
        ]
        left = replace(history, days=[day for day in days if len(day.cells)])
        if left and (hidden := today & is_cloudy[cells]).any():
            fold = Fold.hiding(replace(scene, history=left), hidden, random)
            yield replace(fold, is_lasting=True)


def training_case(scene: AnyScene, random: np.random.Generator) -> AnyScene:
    """Crop a large scene and its history round one of today's pixels, of the first sensor there."""
    if not scene.history or np.prod((grid := scene.history.grid).shape) <= _BOX_SIDE**2:
        return scene
    cells = grid.locate(scene.sites.coordinates)
    inside, indices = cells >= 0, np.divmod(cells, len(grid.x))
    if not len(rows := np.flatnonzero(scene.is_own & inside)):
        return scene[:0]
    centre, runs = random.choice(rows[scene.sensors[rows] == scene.sensors[rows].min()]), []
    for index, size, other in zip(indices, grid.shape, grid.shape[::-1], strict=True):
        side = min(_BOX_SIDE**2 // min(other, _BOX_SIDE), size)
        first = int(np.clip(index[centre] - side // 2, 0, size - side))
        runs.append(np.arange(first, first + side))
        inside &= (index >= first) & (index < first + side)
    return replace(scene[inside], history=scene.history.cropped(*runs))


def standard_error(values: Floats, folds: Sequence[Fold]) -> float:
    """Return that of a mean over the folds' tested pixels, of which near ones are alike."""
    places = np.concatenate([fold.test.sites.coordinates for fold in folds])
    tiles = tile_indices(places, len(places) // _CLUSTERS + 1).astype(np.int64)
    clusters = np.unique(tiles[:, 0] << 32 | tiles[:, 1], return_inverse=True)[1]
    return float(np.linalg.norm(np.bincount(clusters, values - values.mean())) / len(values))
