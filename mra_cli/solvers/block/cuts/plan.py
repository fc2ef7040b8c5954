"""Halve the scene until its leaves are small, and lay knots along every cut."""

import numpy as np

from mra_cli.data.sites import Sites
from mra_cli.data.spacing import lattice_steps
from mra_cli.solvers.block.cuts import growth
from mra_cli.solvers.block.cuts.chart import Chart
from mra_cli.solvers.block.cuts.context import KNOT_DAY, Context, KnotLayout, X, Y
from mra_cli.solvers.block.tree import Tree

_SCATTERED = 0.8  # of the spacing, which brings the worst error near that on a lattice


def plan_cuts(
    chart: Chart,
    observations: Sites,
    targets: Sites,
    layout: KnotLayout,
    may_defer: bool = False,
    avoids_targets: bool = False,
) -> Tree:
    """Return the tree. `Context` explains the last two arguments."""
    observed, is_line = len(observations), chart.geometry.surface == "line"
    lattices = np.zeros((2, 2))
    for steps, sites in zip(lattices, (observations, targets), strict=True):
        steps[:] = (chart.stretch is None and lattice_steps(sites.coordinates)) or 0.0
    others = np.count_nonzero(observations.days)
    by_kind = np.argsort(observations.days == 0, kind="stable") if others else slice(None)
    days = np.union1d(observations.days, [0.0]) if others else np.zeros(1)
    # A leaf inherits knots for every day, so from three days on it keeps its ground, not its count.
    layout = layout._replace(leaf=max(layout.leaf, layout.leaf * len(days) // 3))
    if layout.edge_radius and not lattices[0].any():
        # Off a lattice, neighbours across a cut can be far closer than the mean spacing.
        layout = layout._replace(spacing=_SCATTERED * layout.spacing)
    if is_line:  # every knot can be kept, which makes the exponential exact
        layout = layout._replace(inheritance=1e9, first_flank=1.0, clear_flanks=3.0, by_depth=0.0)
    context = Context(
        layout, chart.is_sphere, is_line, chart.y_units, lattices, days, may_defer, avoids_targets
    )
    points = chart.place(observations.coordinates[by_kind], targets.coordinates)
    order = np.arange(points.shape[1], dtype=np.int32)
    is_deferred = np.zeros(len(order), bool)
    starts = np.array([0, others, observed, len(order)])
    nodes, knot_ids, knots = growth.grow(points, order, starts, is_deferred, context)
    del points
    is_target = order >= observed
    return Tree(
        ends=nodes[:, growth.END].copy(),
        inherited=nodes[:, growth.INHERITED].copy(),
        knot_starts=np.append(0, nodes[:, growth.FRONT_STOP]),
        knot_ids=knot_ids.ravel().copy(),
        knots=Sites(chart.coordinates(knots[:, [X, Y]]), knots[:, KNOT_DAY].copy()),
        observation_starts=np.append(0, np.cumsum(nodes[:, growth.OBSERVED])),
        observation_order=np.arange(observed, dtype=np.int32)[by_kind][order[~is_target]],
        target_starts=np.append(0, np.cumsum(nodes[:, growth.WANTED])),
        target_order=order[is_target] - observed,
        is_deferred=is_deferred[observed:] if is_deferred.any() else None,
    )
