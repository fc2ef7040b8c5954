"""Draws docs/images/tree.png from the planner's own tree of a small simulated scene."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from benchmarks import fields
from benchmarks.common import ROOT
from mra_cli.solvers.block.tree import Tree

COLOURS = ("#d55e00", "#0072b2", "#009e73", "#cc79a7")  # of the knots, by depth
DOT = {"linewidths": 0, "s": 5}


def draw_tree(ax: Any, tree: Tree, node: int, x: float, depth: int, leaf: int) -> None:
    for child, side in zip(tree.children(node), (-1, 1), strict=False):
        is_on_path = child <= leaf < tree.ends[child]
        below = x + side * 0.5**depth
        ax.plot([x, below], [-depth, -depth - 1], c="k" if is_on_path else "0.75", zorder=1)
        draw_tree(ax, tree, child, below, depth + 1, leaf)
    is_inner = bool(tree.children(node))
    colour = COLOURS[depth] if is_inner else "k" if node == leaf else "0.75"
    ax.scatter(x, -depth, c=colour, s=70, marker="o" if is_inner else "s")


if __name__ == "__main__":
    places = fields.places("clear", 44)
    places = places[np.hypot(*(places - (27, 30)).T) > 7]
    problem = fields.problem_of(places, np.ones((len(places), 1)))
    tree = fields.solver_of(problem).factor(fields.covariance()).tree
    depths = [np.count_nonzero(tree.ends[:node] > node) for node in range(len(tree))]
    colours = np.take(COLOURS, np.repeat(depths, tree.own_knots()))
    leaf = np.flatnonzero(np.diff(tree.observation_starts))[3]
    leaf_rows = tree.observation_order[slice(*tree.observation_starts[leaf : leaf + 2])]
    figure = Figure((12, 4.3), layout="constrained")
    scene, nodes, front = figure.subplots(1, 3)
    for ax, knots in ((scene, slice(None)), (front, tree.front(leaf))):
        ax.scatter(*places.T, c="0.8", **DOT)
        ax.scatter(*tree.knots.coordinates[knots].T, c=colours[knots], s=16, linewidths=0)
        ax.set_aspect("equal")
    front.scatter(*places[leaf_rows].T, c="k", **DOT)
    draw_tree(nodes, tree, 0, 0.0, 0, leaf)
    titles = (
        "Simulated pixels round a cloud, and each cut's knots",
        "The tree: inner nodes own knots, and leaves own pixels",
        "One leaf's front: inherited knots K, own pixels Q",
    )
    for ax, title in zip((scene, nodes, front), titles, strict=True):
        ax.set_title(title, fontsize=10)
        ax.set_axis_off()
    figure.savefig(ROOT / "docs/images/tree.png", dpi=100)
