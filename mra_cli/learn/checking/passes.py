"""The checks of one imager's passes, against its own other steps."""

from collections.abc import Iterator

import numpy as np

from mra_cli.data.observations import WELL_SEEN
from mra_cli.learn.checking.expectation import Departure, Expectation, Look, median
from mra_cli.learn.checking.faults import LEAST_STEPS, Fault, limit
from mra_cli.learn.checking.patches import patches

# The median cell's excess, in standard deviations. A real pass has 0.4, and seldom 1.3.
_MISFIT = 2.0
_COMPARED = 500  # cells of a look, in which to find a copy
_LEAST_DISTINCT = 10  # values, lest open water with no ice pass for a copy of yesterday's


def faults_of_passes(expectation: Expectation) -> Iterator[Fault]:
    """Yield in the order of the looks."""
    pairs = list(zip(expectation.looks, expectation.departures, strict=False))
    copies = _copies(expectation)
    count = len({look.step for look, _ in pairs} - {fault.look.step for fault in copies.values()})
    failed = set[int]()
    for number, (look, departure) in enumerate(pairs if count >= LEAST_STEPS else ()):
        if whole := copies.get(number) or _of_whole(look, departure, limit(count)):
            failed.add(look.step)
            yield whole
        else:
            yield from patches(look, departure, expectation.shape)
            last = max((other.step for other, _ in pairs if other.step < look.step), default=-1)
            if abs(departure.jump) > limit(count) * departure.jump_sd and last not in failed:
                yield Fault(look, "shift", abs(departure.jump) / departure.jump_sd, departure.jump)


def _of_whole(look: Look, departure: Departure, level_limit: float) -> Fault | None:
    misfit, is_ample = _misfit(departure), np.isfinite(departure.sd).sum() >= WELL_SEEN
    if is_ample and not np.ptp(look.values) and median(np.abs(departure.pattern)) > 0:
        return Fault(look, "stuck", misfit, median(departure.whole))
    if abs(departure.level) > level_limit * departure.level_sd:
        figure = abs(departure.level) / departure.level_sd
        return Fault(look, "offset", figure, median(departure.whole))
    if is_ample and misfit > _MISFIT:
        return Fault(look, "pattern", misfit, median(np.abs(departure.whole)))
    return None


def _misfit(departure: Departure) -> float:
    return median(np.abs(departure.excess) / departure.sd)


def _copies(expectation: Expectation) -> dict[int, Fault]:
    """Of two looks with the same values, the later fails, unless the earlier fits far worse."""
    found: dict[int, Fault] = {}
    looks, departures = expectation.looks, expectation.departures
    for number, look in enumerate(looks if departures else ()):
        cells, values = (
            part[:: len(look.cells) // _COMPARED + 1] for part in (look.cells, look.values)
        )
        earlier = expectation.table[: look.step, cells]
        is_same, is_shared = earlier == values, np.isfinite(earlier)
        is_twin = (is_same == is_shared).all(axis=1) & (is_same.sum(axis=1) >= WELL_SEEN)
        for step in np.flatnonzero(is_twin)[:1].tolist():
            if len(np.unique(values[is_same[step]])) >= _LEAST_DISTINCT:
                shared = {
                    n: np.isin(cells[is_same[step]], other.cells).sum()
                    for n, other in enumerate(looks)
                    if other.step == step
                }
                first = max(shared, key=shared.__getitem__)
                mine, theirs = (median(np.abs(departures[n].whole)) for n in (number, first))
                wrong, twin = (first, look.step) if theirs > 1.3 * mine else (number, step)
                figure, departure = _misfit(departures[wrong]), median(departures[wrong].whole)
                found[wrong] = Fault(looks[wrong], "copy", figure, departure, twin=twin)
    return found
