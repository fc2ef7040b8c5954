"""The screen for gross outliers, by standardised leave-one-out residuals."""

import logging
from collections import Counter
from dataclasses import replace
from typing import TYPE_CHECKING, cast

import numpy as np
from scipy.spatial import KDTree

from mra_cli.app.detrend import detrend
from mra_cli.app.engine import Engine
from mra_cli.app.fit.candidate import LEAST_OBSERVATIONS
from mra_cli.app.fit.search import ROUGH_TOLERANCE, plan_search, scales_of
from mra_cli.app.ingest.scene import Scene
from mra_cli.arrays import Booleans, Floats
from mra_cli.config.schema import CovarianceOptions
from mra_cli.data.geometry import Geometry
from mra_cli.learn.tiles import sample_tiles
from mra_cli.model.families import Model
from mra_cli.model.likelihood import residual_combination
from mra_cli.progress import stage
from mra_cli.solvers.interface import Problem

if TYPE_CHECKING:
    from mra_cli.solvers.block.solver import BlockFactor

log = logging.getLogger(__name__)

_ROUNDS = 6  # each peels one layer off a clump, so this clears some ten pixels across
_REFITS = 2  # the first fit is inflated by the outliers themselves
_FIT_POINTS = 30_000  # enough to know a standard deviation to about 1%
_NEIGHBOURS = 12  # those within two pixels, whose residuals an outlier spoils


def without_outliers(scene: Scene, engine: Engine) -> Scene:
    """Drop what lies more than `input.outliers` standard deviations from its prediction.

    The screen fits its own exponential, so it gives the same pixels whatever model comes after.
    """
    threshold = engine.config.input.outliers
    if threshold is None or len(scene) < 2 * LEAST_OBSERVATIONS or np.ptp(scene.values) == 0:
        return scene
    stage("Screening for outliers")
    geometry = Geometry.around(scene.surface, scene.sites.coordinates)
    detrended = detrend(scene, "linear", geometry)
    whole = detrended.problem
    model = Model("exponential", geometry, True, scene.has_window, len(scene.sensor_names))
    solver, kept = engine.quick_solver, np.arange(len(scene))
    for round_number in range(_ROUNDS):
        problem = whole.subset(kept)
        if round_number < _REFITS:
            sample = problem.subset(
                sample_tiles(problem.sites.coordinates, _FIT_POINTS, engine.random(), 256)
            )
            search, start = plan_search(
                model, scales_of(sample), sample.sites.days, CovarianceOptions()
            )
            covariance = model.covariance(
                search.run(sample, start, solver(sample), ROUGH_TOLERANCE).parameters
            )
        factor = cast("BlockFactor", solver(problem).factor(covariance))
        # Without the prior, a day's only pixel would pass for that day's level.
        combination = residual_combination(factor.gram + detrended.prior(factor.gram)[0])
        worst = _worst_nearby(problem, np.abs(factor.leave_one_out(combination)), threshold)
        if not worst.any():
            break
        kept = kept[~worst]
    lost = len(scene) - len(kept)
    log.info(
        "Dropped %s outliers, %.2f%% of the observations", f"{lost:,}", 100 * lost / len(scene)
    )
    return replace(scene[kept], dropped=scene.dropped + Counter(outlier=lost))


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
