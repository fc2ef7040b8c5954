"""The splits of a validation: a training scene, and the observations that test it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from mra_cli.app.ingest.inputs import Inputs
from mra_cli.app.ingest.loading import read_scene
from mra_cli.app.ingest.rasters import with_mask
from mra_cli.app.ingest.scene import LoadedScene
from mra_cli.app.ingest.steps import Step
from mra_cli.app.maps.surroundings import domain_of
from mra_cli.arrays import Booleans, Floats
from mra_cli.config.schema import Config
from mra_cli.data.geometry import Geometry
from mra_cli.learn import holdouts
from mra_cli.learn.specification import LEAST_OBSERVATIONS
from mra_cli.solvers.engine import Engine, Purpose

_OTHER_DAYS = 4  # read for their clouds; one of so many nearly always hides enough
_LEAST_TO_SPLIT = LEAST_OBSERVATIONS * 3 // 2  # so that a fit is left after the hiding


@dataclass(frozen=True)
class Split:
    """`kinds` marks, among the rows of `test`, those of each hold-out."""

    step: Step
    test: LoadedScene
    kinds: dict[str, Booleans]
    hides: bool = True  # whether the test pixels are among the inputs
    origin: str | None = None  # of the clouds
    times: Floats | None = None  # of each test row, if it has its own

    def is_tested(self, scene: LoadedScene) -> Booleans:
        """Mark the rows that lie at a test place."""
        return coincide(scene, self.test)

    def training(self, scene: LoadedScene) -> LoadedScene:
        """Return a scene without anything that was measured at a test place on the test day."""
        return scene[~(scene.is_today & self.is_tested(scene))] if self.hides else scene


def coincide(scene: LoadedScene, other: LoadedScene) -> Booleans:
    """Mark a scene's rows that lie at one of another's places, within single precision."""
    if not (len(other) and len(scene)):
        return np.zeros(len(scene), bool)
    geometry = Geometry(scene.surface, is_global=True)
    positions, theirs = (geometry.embed(part.sites.coordinates) for part in (scene, other))
    tolerance = 3e-3 if scene.surface == "sphere" else 1e-9 * (np.ptp(positions, axis=0).max() or 1)
    return np.isfinite(
        KDTree(theirs, balanced_tree=False).query(positions, distance_upper_bound=tolerance)[0]
    )


def _usable_steps(inputs: Inputs) -> list[Step]:
    steps = inputs.steps
    usable = [
        step
        for step in steps
        if len(read_scene(inputs, step, (0, 0), is_wanted=len(steps) == 1)) >= _LEAST_TO_SPLIT
    ]
    if not usable:
        scene = read_scene(inputs, steps[0])
        scene[scene.is_today].require(_LEAST_TO_SPLIT)
    return usable


def holdout_splits(inputs: Inputs, engine: Engine) -> Iterator[Split]:
    """Yield seeded splits. With several time steps, they are spread evenly over them."""
    options = inputs.config.validation
    steps = _usable_steps(inputs)
    for number in range(options.splits):
        step = steps[int((number + 0.5) * len(steps) / options.splits)]
        today = with_mask(read_scene(inputs, step, (0, 0)), inputs)
        places = holdouts.flat(today.sites.coordinates, today.surface)
        random = engine.random(Purpose.HOLDOUTS, number)
        areal = holdouts.areal(places, random) & ("areal" in options.holdout)
        scattered = holdouts.scattered(~areal, random) & ("random" in options.holdout)
        if (either := areal | scattered).any():
            kinds = {"areal": areal[either], "random": scattered[either]}
            yield Split(step, today[either], {k: rows for k, rows in kinds.items() if rows.any()})
        if "clouds" in options.holdout:
            hidden, origin = _clouds(inputs, today, places, engine.random(Purpose.CLOUDS, number))
            yield Split(step, today[hidden], {"clouds": hidden[hidden]}, origin=origin)


def _gaps(scene: LoadedScene, config: Config) -> holdouts.Gaps | None:
    return holdouts.gaps_of(replace(scene, domain=domain_of(scene, config)))


def _clouds(
    inputs: Inputs, today: LoadedScene, places: Floats, random: np.random.Generator
) -> holdouts.Clouds:
    config = inputs.config
    # The window's own days are not lent, since they could then never see under the clouds.
    every_step = inputs.calendar.beside(today.step)
    others = [step for step in every_step if not step.is_within(config.time.window, today.step)]
    chosen = random.permutation(len(others))[:_OTHER_DAYS]
    scenes = (read_scene(inputs, others[index], (0, 0), is_wanted=False) for index in chosen)
    lent = [_gaps(with_mask(scene, inputs), config) for scene in scenes if len(scene)]
    return holdouts.clouds(places, _gaps(today, config), [gaps for gaps in lent if gaps], random)
