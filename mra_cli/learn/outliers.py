"""The screen for gross outliers, by standardised leave-one-out residuals."""

from typing import TYPE_CHECKING, cast

import numpy as np
from scipy.spatial import KDTree

from mra_cli.arrays import Booleans, Floats
from mra_cli.data.geometry import Geometry
from mra_cli.data.scene import Scene
from mra_cli.learn.parametrisation import Parametrisation
from mra_cli.learn.scales import scales_of
from mra_cli.learn.search import ROUGH_TOLERANCE, plan_search
from mra_cli.learn.specification import LEAST_OBSERVATIONS, Specification
from mra_cli.learn.tiles import sample_tiles
from mra_cli.model.mean import Mean
from mra_cli.model.noise import Noise
from mra_cli.model.regression import Regression
from mra_cli.progress import stage
from mra_cli.solvers.engine import Engine
from mra_cli.solvers.interface import Problem
from mra_cli.solvers.least_squares import residual_combination

if TYPE_CHECKING:
    from mra_cli.solvers.block.solver import BlockFactor

_ROUNDS = 6  # each peels one layer off a clump, so this clears some ten pixels across
_REFITS = 2  # the first fit is inflated by the outliers themselves
_FIT_POINTS = 30_000  # enough to know a standard deviation to about 1%
_NEIGHBOURS = 12  # those within two pixels, whose residuals an outlier spoils


def outliers(scene: Scene, threshold: float, engine: Engine) -> Booleans:
    """Mark what lies more than so many standard deviations from its prediction (eq. 20).

    The screen fits its own exponential, so it gives the same pixels whatever model comes after.
    """
    is_kept = np.ones(len(scene), bool)
    if len(scene) < 2 * LEAST_OBSERVATIONS or np.ptp(scene.values) == 0:
        return ~is_kept
    stage("Screening for outliers")
    geometry = Geometry.around(scene.surface, scene.sites.coordinates)
    # Without its prior, a day's only pixel would pass for that day's level.
    regression = Regression(scene, geometry, Mean(), Noise())
    sensors, solver = len(scene.sensor_names), engine.quick().solver
    model = Parametrisation("exponential", geometry, True, scene.has_window, sensors)
    for round_number in range(_ROUNDS):
        problem = regression.problem.subset(is_kept)
        if round_number < _REFITS:
            sample = problem.subset(
                sample_tiles(problem.sites.coordinates, _FIT_POINTS, engine.random(), 256)
            )
            search, start = plan_search(
                model, scales_of(sample), sample.sites.days, Specification()
            )
            covariance = model.covariance(
                search.run(sample, start, solver(sample), ROUGH_TOLERANCE).parameters
            )
        factor = cast("BlockFactor", solver(problem).factor(covariance))
        combination = residual_combination(factor.gram + regression.design.prior(factor.gram))
        innovations, variances = factor.leave_one_out(combination)
        worst = _worst_nearby(problem, np.abs(innovations) / np.sqrt(variances), threshold)
        if not worst.any():
            break
        is_kept[is_kept] = ~worst
    return ~is_kept


def _worst_nearby(problem: Problem, scores: Floats, threshold: float) -> Booleans:
    """An outlier makes its neighbours look wrong too, so take only those near the local worst."""
    suspects = np.flatnonzero(scores > threshold)
    worst = np.zeros(len(scores), bool)
    if len(suspects):
        positions = problem.geometry.embed(problem.sites.coordinates)
        tree = KDTree(positions, balanced_tree=False, compact_nodes=False)
        nearby = tree.query(positions[suspects], k=_NEIGHBOURS)[1]
        # The pixels of one clump score alike, and within a tenth they go together.
        worst[suspects] = scores[suspects] >= 0.9 * scores[nearby].max(axis=1)
    return worst
