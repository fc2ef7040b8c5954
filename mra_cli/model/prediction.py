"""What a posterior answers for some places."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mra_cli.arrays import Floats, Integers
from mra_cli.data.predictive import Predictive
from mra_cli.data.scene import Scene
from mra_cli.model.calibration import Features
from mra_cli.model.joint_analysis import JointAnalysis
from mra_cli.model.joint_history import JointHistory
from mra_cli.model.kriging import Kriging
from mra_cli.model.lifetimes import ALONE
from mra_cli.solvers import interface

# The share of the pixels' noise in the error of a seen cell, and at most in that of any other.
_OF_NOISE_SEEN, _OF_NOISE_BESIDE = 0.7, 0.2

Places = Callable[[Integers | slice], Floats]  # the coordinates of the targets in some rows


class Prediction(NamedTuple):
    """The distributions at some places.

    Parameters
    ----------
    field : of the noise-free field at each
    measurement : of a new observation at each
    joint : of the field at all together, with `draws` and `covariance_of` weighted sums
    features : gives what the calibration weighs, for some rows
    shares : gives the share of each error that has each of the `LIFETIMES`
    analysed : gives the same of the sea itself, if the model knows its passes' errors
    """

    field: Predictive
    measurement: Predictive
    joint: Kriging[interface.Posterior] | JointHistory | JointAnalysis | None = None
    features: Callable[[slice], Features] | None = None
    analysed: "Callable[[], Prediction] | None" = None
    shares: Callable[[], Floats] | None = None


def error_shares(image: Prediction, scene: Scene, places: Places) -> Floats:
    """Share an image's errors among the lifetimes. What comes of the noise is new each step."""
    grid, variances = scene.grid(), image.field.scale**2
    own = grid.nearest(scene.sites.coordinates[scene.is_own])
    is_seen = np.isin(grid.nearest(places(slice(None))), own, kind="table")
    noise = np.minimum(image.measurement.scale**2 / (variances + 1e-300) - 1, 1)
    fleeting = np.where(is_seen, _OF_NOISE_SEEN, _OF_NOISE_BESIDE * noise).astype(np.float32)
    shares = image.joint.shares() if isinstance(image.joint, JointHistory) else ALONE
    shares = (1 - fleeting[:, None]) * shares
    shares[:, 0] += fleeting
    return shares
