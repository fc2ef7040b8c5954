"""The knot layout of each accuracy.

The values were set on simulated fields against the exact solver. `benchmarks/layout.py` shows what
each is worth, and `KnotLayout` what each means.
"""

import numpy as np

from mra_cli.solvers.block.cuts.context import KnotLayout
from mra_cli.solvers.covariance import Covariance

_LIKELIHOOD = KnotLayout(
    spacing=1.0,
    zigzag=0.33,
    snap=0.9,
    inheritance=0.3,
    least_radius=1.15,
    leaf=128,
    cap=512,
    shift=0.25,
    long_cut=90.0,
)
FOR_LIKELIHOOD = {
    "fast": _LIKELIHOOD._replace(
        spacing=1.7, zigzag=0.25, least_radius=1.3, cap=256, long_cut=180.0
    ),
    "standard": _LIKELIHOOD,
    "high": _LIKELIHOOD._replace(
        zigzag=0.1,
        least_radius=1.6,
        inheritance=0.5,
        leaf=200,
        cap=1700,
        long_cut=1000.0,
        first_flank=1.25,
        clear_flanks=1.25,
        flank_openness=np.inf,
    ),
}

_PREDICTION = _LIKELIHOOD._replace(
    zigzag=0.1,
    snap=0.0,
    inheritance=0.8,
    leaf=90,
    cap=560,
    first_flank=1.0,
    clear_flanks=1.0,
    flank_inheritance=0.35,
    edge_radius=1.6,
    by_depth=0.18,
    by_remoteness=0.15,
    far_spacing=2.0,
)
FOR_PREDICTION = {
    "fast": _PREDICTION._replace(
        spacing=1.7,
        zigzag=0.0,
        inheritance=0.5,
        first_flank=2.0,
        flank_inheritance=0.25,
        edge_radius=0.0,
    ),
    "standard": _PREDICTION,
    "high": _PREDICTION._replace(
        least_radius=1.6,
        inheritance=1.0,
        leaf=200,
        cap=2048,
        clear_flanks=np.inf,
        by_depth=0.05,
        by_remoteness=0.05,
        far_spacing=1.0,
    ),
}

_SMOOTH = 0.8  # from about here, a row of clear pixels no longer hides the field behind it


def for_prediction(accuracy: str, covariance: Covariance) -> KnotLayout:
    """Return the layout, with flanks among clear pixels too if even the finest scale is smooth."""
    layout = FOR_PREDICTION[accuracy]
    if min(part.smoothness for part in covariance.components) < _SMOOTH:
        return layout
    return layout._replace(
        clear_flanks=max(layout.clear_flanks, 3.0), zigzag=0.2, by_depth=layout.by_depth / 2
    )
