"""The default knot layout: knots lie on the cuts, and a region forgets those far from it."""

import numpy as np

from mra_cli.arrays import Floats, Integers
from mra_cli.core.linalg.jit import compiled, helper
from mra_cli.core.solvers.block.cuts.knot_lines import (
    COS_LATITUDE,
    KNOT_DAY,
    RADIUS,
    Context,
    Cut,
    KnotLayout,
    X,
    Y,
    cos_latitude,
    lay_knots,
    point_spacing,
    wrapped,
)
from mra_cli.core.solvers.block.tree import Tree
from mra_cli.model.geometry import Surface, unwrap
from mra_cli.model.sites import Sites
from mra_cli.model.spacing import lattice_steps

Box = tuple[float, float, float, float]  # least and greatest x, least and greatest y

# The columns of the table of nodes.
_END, _INHERITED, _FRONT_STOP, _OBSERVED, _WANTED, _PARENT = range(6)


def plan_cuts(surface: Surface, observations: Sites, targets: Sites, layout: KnotLayout) -> Tree:
    """Halve the region until its leaves are small, and lay knots along every cut."""
    observed = len(observations)
    points = np.empty((2, observed + len(targets)))
    points[:, :observed], points[:, observed:] = observations.coordinates.T, targets.coordinates.T
    if surface == "sphere":
        points[0] = unwrap(points[0])
    lattices = [lattice_steps(sites.coordinates) or (0.0, 0.0) for sites in (observations, targets)]
    days = np.union1d(observations.days, [0.0])
    # A leaf inherits knots for every day, which only pays if it covers some ground.
    layout = layout._replace(leaf=max(layout.leaf, layout.leaf * len(days) // 3))
    context = Context(layout, surface == "sphere", surface == "line", np.array(lattices), days)
    order = np.arange(points.shape[1], dtype=np.int32)
    nodes, knot_ids, knots = _grow(points, order, observed, context)
    del points
    is_target = order >= observed
    return Tree(
        ends=nodes[:, _END].copy(),
        inherited=nodes[:, _INHERITED].copy(),
        knot_starts=np.append(0, nodes[:, _FRONT_STOP]),
        knot_ids=knot_ids.ravel().copy(),
        knots=Sites(knots[:, [X, Y]], knots[:, KNOT_DAY].copy()),
        observation_starts=np.append(0, np.cumsum(nodes[:, _OBSERVED])),
        observation_order=order[~is_target],
        target_starts=np.append(0, np.cumsum(nodes[:, _WANTED])),
        target_order=order[is_target] - observed,
    )


@compiled
def _grow(
    points: Floats, order: Integers, first_target: int, context: Context
) -> tuple[Integers, Integers, Floats]:
    """Return the table of nodes, the fronts' knots end to end, and the table of knots."""
    nodes, ids, knots = np.empty((64, 6), np.int64), np.empty((64, 1), np.int32), np.empty((64, 5))
    node_count = id_count = knot_count = len(order) * 0  # a literal would compile callees twice
    pending = [(0, len(order), -1)]
    while pending:
        start, stop, parent = pending.pop()
        region, front_start = points[:, start:stop], id_count
        box = _bounding_box(region)
        if parent >= 0:
            first = nodes[parent - 1, _FRONT_STOP] if parent else 0
            ids = _with_room(ids, id_count + nodes[parent, _FRONT_STOP] - first)
            for place in range(first, nodes[parent, _FRONT_STOP]):
                if _is_inherited(knots[ids[place, 0]], box, context):
                    ids[id_count, 0] = ids[place, 0]
                    id_count += 1
        observed = 0
        for place in range(start, stop):
            observed += order[place] < first_target
        nodes = _with_room(nodes, node_count + 1)
        node = nodes[node_count]
        node[_END], node[_PARENT], node[_INHERITED] = node_count + 1, parent, id_count - front_start
        node[_OBSERVED], node[_WANTED] = observed, stop - start - observed
        if max(node[_OBSERVED], node[_WANTED]) > context.layout.leaf:
            node[_OBSERVED] = node[_WANTED] = 0
            cuts = _choose_cuts(region, box, context)
            spacing = point_spacing(region, observed, cuts[0], context) if cuts[0].width else 1e-9
            for cut in cuts:
                laid = lay_knots(region, cut, spacing, context) if cut.width else _pin(box, context)
                ids = _with_room(ids, id_count + len(laid))
                knots = _with_room(knots, knot_count + len(laid))
                older = ids[front_start:id_count]
                for knot in laid:
                    if not _is_taken(knot, knots, older, 0.3 * spacing, context):
                        for column in range(5):
                            knots[knot_count, column] = knot[column]
                        ids[id_count, 0] = knot_count
                        id_count, knot_count = id_count + 1, knot_count + 1
            middle = start + _partition(region, order[start:stop], cuts[0])
            pending.append((middle, stop, node_count))
            pending.append((start, middle, node_count))
        node[_FRONT_STOP] = id_count
        node_count += 1
    for child in range(node_count - 1, 0, -1):
        above = nodes[child, _PARENT]
        nodes[above, _END] = max(nodes[above, _END], nodes[child, _END])
    return nodes[:node_count], ids[:id_count], knots[:knot_count]


@helper
def _with_room(table: Floats, rows: int) -> Floats:
    if rows <= len(table):
        return table
    larger = np.empty((rows + rows // 2, table.shape[1]), table.dtype)
    for i in range(len(table)):
        for j in range(table.shape[1]):
            larger[i, j] = table[i, j]
    return larger


@helper
def _bounding_box(points: Floats) -> Box:
    west, east, south, north = np.inf, -np.inf, np.inf, -np.inf
    for i in range(points.shape[1]):
        west, east = min(west, points[0, i]), max(east, points[0, i])
        south, north = min(south, points[1, i]), max(north, points[1, i])
    return west, east, south, north


@helper
def _is_inherited(knot: Floats, box: Box, context: Context) -> bool:
    west, east, south, north = box
    y = min(max(knot[Y], south), north)
    dx = max(abs(wrapped(knot[X] - (west + east) / 2, context)) - (east - west) / 2, 0.0)
    unit = knot[COS_LATITUDE] if y == knot[Y] or not dx else cos_latitude(y, context)
    return dx * dx * knot[COS_LATITUDE] * unit + (knot[Y] - y) ** 2 <= knot[RADIUS] ** 2


@helper
def _is_taken(knot: Floats, knots: Floats, ids: Integers, radius: float, context: Context) -> bool:
    for place in range(len(ids)):
        other = ids[place, 0]
        dy = knots[other, Y] - knot[Y]
        if abs(dy) < radius and knots[other, KNOT_DAY] == knot[KNOT_DAY]:
            dx = wrapped(knots[other, X] - knot[X], context)
            if dx * dx * knot[COS_LATITUDE] * knots[other, COS_LATITUDE] + dy * dy < radius**2:
                return True
    return False


@helper
def _choose_cuts(points: Floats, box: Box, context: Context) -> list[Cut]:
    """Cut across the longer side, midway between two points. A ring needs a second meridian."""
    west, east, south, north = box
    is_ring = context.is_sphere and east - west > 200
    breadth = (east - west) * cos_latitude(min(max(0.0, south), north), context)
    axis = 0 if is_ring or breadth >= north - south else 1
    least, most, low, high = box if axis == 0 else (south, north, west, east)
    # The nudge keeps rounding from choosing the side of a pixel row that lies in the very middle.
    middle = least + (most - least) * 0.500001
    below, above = least, most
    for i in range(points.shape[1]):
        value = points[axis, i]
        below = max(below, value if value <= middle else least)
        above = min(above, value if value > middle else most)
    if max(breadth, north - south) <= (1e-8 if context.is_sphere else 1e-12 * abs(middle)):
        return [Cut(axis, middle, low, high, 0.0, 0.0)]
    cuts = [Cut(axis, (below + above) / 2, low, high, most - least, above - below)]
    if is_ring:
        opening = west + 360 - east
        cuts.append(Cut(axis, east + opening / 2, low, high, most - least, opening))
    return cuts


@helper
def _pin(box: Box, context: Context) -> Floats:
    """Return the knots that make any number of points at one place independent."""
    knots = np.empty((len(context.days), 5))
    for knot, day in zip(knots, context.days):  # noqa: B905 (numba has no `strict`)
        knot[X] = box[0]
        knot[Y] = box[2]
        knot[COS_LATITUDE] = cos_latitude(box[2], context)
        knot[RADIUS], knot[KNOT_DAY] = np.inf, day
    return knots


@helper
def _partition(points: Floats, order: Integers, cut: Cut) -> int:
    """Move the points below the cut to the front, keeping their order, and count them."""
    if not cut.width:
        return len(order) // 2
    held, held_order = np.empty((len(order), 2)), np.empty(len(order), np.int32)
    below = above = 0
    for i in range(len(order)):
        x, y = points[0, i], points[1, i]
        if (y if cut.axis else x) < cut.at:
            points[0, below], points[1, below], order[below] = x, y, order[i]
            below += 1
        else:
            held[above, 0], held[above, 1], held_order[above] = x, y, order[i]
            above += 1
    for i in range(above):
        points[0, below + i], points[1, below + i] = held[i, 0], held[i, 1]
        order[below + i] = held_order[i]
    return below
