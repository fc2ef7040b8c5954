"""Pairs of observations at a spread of distances, for empirical variograms."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from mra_cli.arrays import Integers
from mra_cli.data.spacing import neighbour_spacing

_PAIRS, _BINS = 60_000, 20  # 3,000 pairs a bin draw a smooth curve


def pairs_by_lag(tree: KDTree, longest: float) -> Iterator[tuple[float, Integers, Integers]]:
    """Yield a mean distance and the pairs near it, from a seeded sample."""
    random, positions = np.random.default_rng(0), tree.data
    first = random.integers(len(positions), size=_PAIRS)
    shortest = neighbour_spacing(tree, first[:1000])
    longest = longest or 1.0
    shortest = shortest if 0 < shortest < longest else longest / 2
    # Step a random length toward another observation, and pair with whatever lies nearest there.
    heading = positions[random.integers(len(positions), size=_PAIRS)] - positions[first]
    heading /= np.linalg.norm(heading, axis=1, keepdims=True) + 1e-300
    lengths = shortest * (longest / shortest) ** random.random(_PAIRS)
    second = tree.query(positions[first] + heading * lengths[:, None])[1]
    first, second = first[first != second], second[first != second]
    lags = np.linalg.norm(positions[first] - positions[second], axis=1)
    bins = np.digitize(lags, np.geomspace(shortest, longest, _BINS)[1:])
    for number in np.unique(bins):
        yield float(lags[bins == number].mean()), first[bins == number], second[bins == number]
