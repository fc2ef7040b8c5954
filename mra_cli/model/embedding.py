"""Land as a barrier: the seas on its two sides are lifted to different heights.

A height is one more coordinate, so a Matern of the lifted places is still a valid covariance. The
water is a membrane, as flat as it can be, and across each neck of land a strut holds it apart by
about the way round. This is equation (31) of docs/method.md.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.sparse import csr_array, diags_array, eye_array
from scipy.sparse.csgraph import dijkstra, laplacian
from scipy.sparse.linalg import splu

from mra_cli.arrays import Booleans, Floats, Integers

_POND = 50  # cells: less water is a channel that the mask has broken, and goes with the nearest sea
_LEAST_BLOCK, _MOST_NODES = 4, 15_000  # cells across a node; with more nodes it takes over a second
_ROUND_ISLAND = 2.5  # the way round one, along rows and columns, is up to twice the way across
_LEAST_RISE = 4.0  # blocks: a lesser detour is lost in the coarseness of the nodes
_LANDMARKS = 100
_STIFFNESS = 0.2  # of a strut, beside the membrane's 1: a cape gets half its rise, a peninsula all
_SLACK = 1e-5  # ties each node to height zero, or a sea could float at any
_TURNS = 20  # of each iteration: heights need only keep shores apart, not be exact
_CLIFF = 4.0  # a rise between neighbouring cells, in their distance; the membrane stays below it

Positions = Callable[[Integers], Floats]  # of cells, in three dimensions


class Embedding(NamedTuple):
    """Each cell's height, land taking the nearest water's, and the cells beside a jump in it."""

    heights: Floats
    cliffs: Integers


def embed_seas(
    is_water: Booleans, positions: Positions, closes: bool, most: float
) -> Embedding | None:
    """Return None if no land parts the water. No two shores are lifted more than `most` apart."""
    seas = ndimage.label(is_water)[0]
    is_water = is_water & (np.bincount(seas.ravel()) >= _POND)[seas]
    if is_water.all() or not is_water.any():
        return None
    pairs = _neighbours(is_water.shape, closes)
    indices = ndimage.distance_transform_edt(~is_water, return_distances=False, return_indices=True)
    shore = (indices[0] * is_water.shape[1] + indices[1]).ravel()
    is_wet = is_water.ravel()[pairs].all(axis=0)
    water = _Water(is_water, pairs[:, is_wet], positions)
    # Neighbours on land whose nearest waters differ lie on the ridge of a neck.
    necks = np.sort(water.nodes[shore[pairs[:, ~is_wet]]], axis=0)
    necks = np.unique(necks[:, necks[0] != necks[1]], axis=1)
    necks, rises = water.rises(necks, most)
    if not len(rises):
        return None
    by_node = _lifted(water.contacts, necks, rises)
    by_cell = (by_node - np.median(by_node)).astype(np.float32)[water.nodes]
    heights = _smoothed(by_cell, pairs[:, is_wet], water.block)[shore]
    is_cliff = np.abs(np.diff(heights[pairs], axis=0)[0]) > _CLIFF * water.step / water.block
    return Embedding(heights.reshape(is_water.shape), np.unique(pairs[:, is_cliff]))


def _neighbours(shape: tuple[int, ...], closes: bool) -> Integers:
    """Return two rows of cells that share a side."""
    cells = np.arange(np.prod(shape), dtype=np.int32).reshape(shape)
    sides = [(cells[:-1], cells[1:]), (cells[:, :-1], cells[:, 1:])]
    sides += [(cells[:, -1], cells[:, 0])] * closes
    return np.hstack([[one.ravel(), other.ravel()] for one, other in sides])


class _Water:
    """A coarse graph that keeps every isthmus: each connected water in a block is its own node."""

    def __init__(self, is_water: Booleans, wet_pairs: Integers, positions: Positions) -> None:
        block = self.block = max(_LEAST_BLOCK, int(np.sqrt(is_water.sum() / _MOST_NODES)))
        rows, columns = (np.arange(size) + np.arange(size) // block for size in is_water.shape)
        parted = np.zeros((rows[-1] + 1, columns[-1] + 1), bool)
        parted[np.ix_(rows, columns)] = is_water
        labels, count = ndimage.label(parted)
        self.nodes = labels[np.ix_(rows, columns)].ravel() - 1
        cells = np.flatnonzero(is_water)
        by_node = cells[np.argsort(self.nodes[cells], kind="stable")]
        sizes = np.bincount(self.nodes[cells])
        self.places = positions(by_node[np.cumsum(sizes) - (sizes + 1) // 2])
        ends = self.nodes[wet_pairs]
        ends = ends[:, ends[0] != ends[1]]
        contacts = csr_array((np.full(ends.shape[1], 1 / block), ends), shape=(count, count))
        self.contacts = contacts + contacts.T
        self.step = float(np.median(self._lengths(ends))) if ends.size else np.inf

    def _lengths(self, ends: Integers) -> Floats:
        return np.linalg.norm(self.places[ends[0]] - self.places[ends[1]], axis=1)

    def rises(self, necks: Integers, most: float) -> tuple[Integers, Floats]:
        """Return the necks that take long to sail round, and by how much more than an island."""
        across = self._lengths(necks)
        is_open = np.asarray(self.contacts[necks[0], necks[1]]) > 0 if necks.size else False
        is_narrow = (_ROUND_ISLAND * across < most) & ~is_open
        necks, across = necks[:, is_narrow], across[is_narrow]
        ends = np.array(self.contacts.nonzero())
        graph = csr_array((self._lengths(ends), ends), shape=self.contacts.shape)
        # By the triangle inequality, with any landmark that lies near one shore.
        by_water = np.zeros(len(across))
        for landmark in self._landmarks(np.unique(necks)):
            ways = np.minimum(dijkstra(graph, indices=landmark, limit=2 * most)[necks], 2 * most)
            by_water = np.maximum(by_water, np.abs(ways[0] - ways[1]))
        rises = np.minimum(by_water - _ROUND_ISLAND * across, most)
        is_parted = rises > _LEAST_RISE * self.step
        return necks[:, is_parted], rises[is_parted]

    def _landmarks(self, nodes: Integers) -> Integers:
        width = _LEAST_RISE * self.step
        while True:
            boxes = np.floor(self.places[nodes] / width)
            first = np.unique(boxes, axis=0, return_index=True)[1]
            if len(first) <= _LANDMARKS:
                return nodes[first]
            width *= 1.3


def _lifted(contacts: csr_array, necks: Integers, rises: Floats) -> Floats:
    """Minimise the membrane's and the struts' energy (eq. 31), by majorisation."""
    count, struts = contacts.shape[0], np.arange(len(rises))
    signs = np.repeat([1.0, -1.0], len(rises))
    jumps = csr_array((signs, (np.tile(struts, 2), necks.ravel())), shape=(len(rises), count))
    membrane = laplacian(contacts) + _SLACK * eye_array(count)

    def responder(stiffness: float) -> Callable[[Floats], Floats]:
        matrix = (membrane + stiffness * jumps.T @ jumps).tocsc()
        factor = splu(matrix, permc_spec="MMD_AT_PLUS_A", options={"SymmetricMode": True})
        return lambda wanted: factor.solve(stiffness * (jumps.T @ wanted))

    # Which shore goes up must agree all along a peninsula, as it does in the softest mode.
    respond, mode = responder(_STIFFNESS / 100), np.random.default_rng(0).normal(size=len(rises))
    for _ in range(_TURNS):
        heights = respond(mode / np.abs(mode).max())
        mode = jumps @ heights
    heights, respond = heights * 1e-9, responder(_STIFFNESS)
    for _ in range(_TURNS):
        differences = jumps @ heights
        heights = respond(np.copysign(np.maximum(np.abs(differences), rises), differences))
    return heights


def _smoothed(values: Floats, wet_pairs: Integers, block: int) -> Floats:
    """Diffuse the blocks' steps away, through the water alone."""
    ones = np.full(wet_pairs.shape[1], 0.2, np.float32)
    flow = csr_array((ones, wet_pairs), shape=(len(values),) * 2)
    flow = flow + flow.T
    step = (flow + diags_array(1 - flow.sum(axis=1))).tocsr()
    for _ in range(block**2):
        values = step @ values
    return values
