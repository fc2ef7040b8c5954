"""The check of a station's readings, against an imager and against the station's own record."""

from collections.abc import Iterator, Sequence

import numpy as np

from mra_cli.arrays import Booleans, Floats, Integers
from mra_cli.data.predictive import Z_50
from mra_cli.learn.checking.expectation import Expectation, Look, median
from mra_cli.learn.checking.faults import LEAST_STEPS, Fault, limit
from mra_cli.learn.checking.sightings import Sightings, beyond, middle

_AROUND = np.array([[0, 0], [0, -1], [0, 1], [-1, 0], [1, 0], [-1, -1], [-1, 1], [1, -1], [1, 1]])


def faults_of_readings(looks: Sequence[Look], imager: Expectation) -> Iterator[Fault]:
    """A reading that lasts is believed only where the imager cannot see."""
    places = np.unique(np.concatenate([look.cells for look in looks]))
    columns = [np.searchsorted(places, look.cells) for look in looks]
    table = np.full((len(imager.table), len(places)), np.nan)
    for look, at in zip(looks, columns, strict=True):
        table[look.step, at] = look.values
    own, seen = Sightings(table), [_imaged(look, imager) for look in looks]
    misses = [look.values - expected for look, (expected, _, _) in zip(looks, seen, strict=True)]
    every = np.concatenate(misses)
    count = int(np.isfinite(every).sum())
    usual = median(every) if count >= LEAST_STEPS else 0.0
    scatter = median(np.abs(every - usual)) / Z_50 if count >= LEAST_STEPS else 0.0
    changes = np.abs(np.diff(table, axis=0)).ravel()
    wander = median(changes) / Z_50 if np.isfinite(changes).sum() >= LEAST_STEPS else np.nan
    for look, at, miss, (_, sd, is_seen) in zip(looks, columns, misses, seen, strict=True):
        excess = beyond(look.values, middle(own.table[own.nearest(look.step, at), at]))
        # With no pixel near, its own record must do, against which it stands out more sharply.
        is_alone = np.isnan(miss)
        miss, sd = np.where(is_alone, excess, miss - usual), np.maximum(sd, scatter)
        sd[is_alone] = np.maximum(2 * wander, imager.usual_sd)
        is_lasting = ~is_seen & (np.abs(excess) < np.abs(miss) / 2)
        figures = np.abs(miss) / sd
        for row in np.flatnonzero((figures > limit(max(count, len(looks), 10))) & ~is_lasting):
            yield Fault(look, "reading", float(figures[row]), float(miss[row]), look.cells[[row]])


def _imaged(look: Look, imager: Expectation) -> tuple[Floats, Floats, Booleans]:
    """Return the imager's value at each reading or beside it, its sd, and whether it is today's."""
    cells = _around(look.cells, imager.shape)
    expected, sd = (part.reshape(cells.shape) for part in imager.at(look.step, cells.ravel()))
    today = imager.table[look.step, cells]
    is_seen = np.isfinite(today).any(axis=0)
    values = np.where(is_seen, today, expected)
    nearest = np.isfinite(values).argmax(axis=0), np.arange(len(look.cells))
    return values[nearest], np.nan_to_num(sd[nearest], nan=imager.usual_sd), is_seen


def _around(cells: Integers, shape: tuple[int, int]) -> Integers:
    places = np.stack(np.unravel_index(cells, shape))[:, None] + _AROUND.T[:, :, None]
    return np.ravel_multi_index(tuple(places), shape, mode="clip")
