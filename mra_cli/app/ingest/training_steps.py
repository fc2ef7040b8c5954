"""The steps of a series that its model is learnt from."""

import numpy as np

from mra_cli.app.ingest.series import CANDIDATES, Series
from mra_cli.app.ingest.steps import Step
from mra_cli.arrays import Integers
from mra_cli.data.observations import WELL_SEEN

_AROUND = 20  # steps, which is enough to learn from and short enough to be of one season


def best_seen(series: Series, count: int) -> list[Step]:
    """Return the best-seen step of each of so many stretches of the series, the best first."""
    pixels: dict[int, int] = {}
    for pool in (_around_mapped(series), np.arange(len(series.steps))):
        for stretch in np.array_split(pool, min(count, len(pool)) or 1):
            some = stretch[:: len(stretch) // CANDIDATES + 1].tolist()
            seen = {index: len(series.binned(series.steps[index]).cells) for index in some}
            best = max(seen, key=seen.__getitem__, default=None)
            pixels |= {best: seen[best]} if best is not None and seen[best] else {}
        if max(pixels.values(), default=0) >= WELL_SEEN:  # else weeks of cloud: look further
            break
    return [series.steps[index] for index in sorted(pixels, key=lambda i: -pixels[i])[:count]]


def spread_out(series: Series, count: int) -> list[Step]:
    """Return about so many steps, evenly through the series, however well seen."""
    pool = _around_mapped(series)
    stretches = np.array_split(pool, count)
    return [series.steps[stretch[len(stretch) // 2]] for stretch in stretches if len(stretch)]


def _around_mapped(series: Series) -> Integers:
    """Return the numbers of the mapped steps, or if those are few, of the nearest to them."""
    wanted = [series.time_of(step) for step in series.covered.steps]
    away = np.maximum(np.maximum(min(wanted) - series.times, series.times - max(wanted)), 0)
    count = max(_AROUND, np.count_nonzero(away == 0))
    return np.sort(np.argsort(away, kind="stable")[:count])
