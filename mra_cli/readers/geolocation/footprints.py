"""Where an instrument looked, whether or not it saw through."""

import numpy as np

from mra_cli.arrays import Booleans, Floats, Integers
from mra_cli.data.geometry import Geometry
from mra_cli.data.granule import Footprint
from mra_cli.data.grid import Grid

# A file that does not tell cloud from unseen needs a margin as wide as a cloud.
_GRIDDED_SWATH_MARGIN = {True: 3, False: 25}  # in cells, by whether a file tells cloud from unseen


def swath_footprint(geometry: Geometry, places: Floats, inside: Booleans) -> list[Footprint]:
    """Return the footprint, if any, of the marked pixels in a block of scan lines."""
    rows, columns = np.nonzero(inside[:-1, :-1] & inside[1:, :-1] & inside[:-1, 1:])
    rows, columns = (index[:: len(rows) // 20_000 + 1] for index in (rows, columns))
    if not len(rows):
        return []
    here = geometry.embed(places[rows, columns])
    along, across = (
        np.linalg.norm(geometry.embed(places[rows + down, columns + 1 - down]) - here, axis=1)
        for down in (1, 0)
    )
    spacing = float(np.median(np.sqrt(along * across)))
    # Pixels widen toward a swath's edge, but a jump between two scans is no pixel's width.
    widest = min(float(np.quantile(np.maximum(along, across), 0.98)), 8 * spacing)
    return [Footprint(places[inside].astype("f4"), spacing, 1.5 * widest)] if spacing > 0 else []


def gridded_footprint(grid: Grid, cells: Integers, tells_cloud: bool) -> list[Footprint]:
    """Return the footprint, if any, of a pass that was binned into these cells."""
    if not len(cells):
        return []
    pair = grid.centres(np.array([0, len(grid.x) * (len(grid.y) > 1)]))
    spacing = float(np.linalg.norm(np.diff(Geometry(grid.surface).embed(pair), axis=0)))
    return [Footprint(grid.centres(cells), spacing, _GRIDDED_SWATH_MARGIN[tells_cloud] * spacing)]


def merge_footprints(parts: list[Footprint]) -> Footprint | None:
    """Join the footprints of a file's blocks."""
    if not parts:
        return None
    coordinates = np.concatenate([part.coordinates for part in parts])
    return Footprint(
        coordinates, float(np.median([p.spacing for p in parts])), max(p.margin for p in parts)
    )
