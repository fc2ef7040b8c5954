"""The paper's M-RA, dense and written from its definition, on points and knots drawn once."""

import numpy as np
from scipy.spatial.distance import cdist

from mra_cli.data.sites import Sites
from tests.problems import solver

RANDOM = np.random.default_rng(2)
CORNERS = np.array([[0.0, 0.0], [1.0, 1.0]])
POINTS = np.vstack([CORNERS, RANDOM.random((700, 2))])
KNOTS = np.vstack(
    [np.column_stack([RANDOM.random((5 * 4**m, 2)), np.full(5 * 4**m, m)]) for m in range(4)]
)
D0 = 0.9


def kanter(x):
    x = np.clip(x, 1e-12, 1)
    return (1 - x) * np.sin(2 * np.pi * x) / (2 * np.pi * x) + 2 * np.sin(np.pi * x) ** 2 / (
        2 * np.pi**2 * x
    )


def modulation(name, places, positions, level):
    if name == "block":
        cells = np.minimum(places * 2**level, 2**level - 1).astype(int)
        return (cells[:, None] == cells).all(axis=-1)
    x = cdist(positions, positions) / (D0 / 2**level)
    return kanter(x) if name == "kanter" else np.clip(1 - x, 0, 1) ** 4 * (1 + 4 * x)


def definition(name, problem, covariance, places, knots=KNOTS):
    """Return C_M at the places, and each level's basis functions there and precision."""
    everything = np.vstack([places, knots[:, :2]])
    points = problem.points(Sites.at(everything))
    remainder, total, levels = covariance.between(points, points), 0, []
    for level in range(int(knots[:, 2].max()) + 1):
        level_knots = len(places) + np.flatnonzero(knots[:, 2] == level)
        remainder = remainder * modulation(name, everything, points[:, :3], level)
        basis, precision = remainder[:, level_knots], remainder[np.ix_(level_knots, level_knots)]
        explained = basis @ np.linalg.solve(precision, basis.T)
        remainder, total = remainder - explained, total + explained
        levels.append((basis[: len(places)], precision))
    return total[: len(places), : len(places)], levels


def listed(name, problem, knots=KNOTS, remainder=False, **more):
    variant = (
        {"variant": "block"} if name == "block" else {"variant": "taper", "taper": name, "d0": D0}
    )
    return solver(
        problem, **variant, knots="listed", listed_knots=knots, J=4, remainder=remainder, **more
    )
