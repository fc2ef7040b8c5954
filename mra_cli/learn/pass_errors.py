"""The size and the scales of the passes' errors, from overlaps and from runs of three steps."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from mra_cli.arrays import Booleans, Floats, Integers
from mra_cli.data.history import BinnedStep
from mra_cli.data.scene import Scene
from mra_cli.learn.pixel_risks import Pixels, learn_risks
from mra_cli.model.bands import BANDS, Bands
from mra_cli.model.looks import Look, Looks
from mra_cli.model.model import Model
from mra_cli.model.pass_errors import PassErrors, cell_size
from mra_cli.solvers.engine import Engine

_LEAST_CELLS = 30  # that a comparison needs, and ten times as many in all
_ALIKE_CELLS = 50_000  # the cells of one day share its weather, so beyond this many they add little
_ENOUGH_DAYS = 12  # with a comparison; a cloudy series has few among its usual training cases
_FLEETING = 0.7  # of a band, that lasts to the next step in the quickest sea that is taken as real
# Of the innovations of such a sea between two neighbours, the share that neither has.
_QUICKEST_SHARE = (1 - _FLEETING) * (1 + _FLEETING**2) / (1 + _FLEETING)
_STANDARD_ERRORS = 2.0  # that evidence of an error must pass
_CAUTION = 1.0  # standard errors: to smooth the sea away is worse than to leave an error in
_EVIDENT = 0.05, 0.15  # a band's share that the sea cannot explain, from none to clear evidence
_NOISE_ERROR = 0.3  # of the noise's variance, by which a fitted nugget may be off
_SHARE_STEP = 0.08  # by which the error's share usually changes from one band to the next
_LEAST_SEA = 0.15  # of a band's variance
# What noise that is new with each cell adds to each band.
_WHITE = np.array([0.925, 0.0595, 0.0116, 0.0028, 0.0007, 0.0002, 0.0001])


class Comparison(NamedTuple):
    """What two or three looks at the same cells show, band by band (eq. 40)."""

    sensor: str
    day: int
    cells: int
    unshared: Floats  # the variance that one look shares with no other
    whole: Floats  # that of its innovations
    change: float  # how much of the sea's own change is in `unshared`, in units of its variance
    scale: float  # of the first guess's error on those cells
    risks: dict[str, float]  # likewise, their means
    passes: float  # that saw a cell, on average


class _Day(NamedTuple):
    overlaps: list[Comparison]
    runs: list[Comparison]
    pixels: dict[str, Pixels]


def learn_pass_errors(
    model: Model, cases: Sequence[Scene], engine: Engine, further: Iterable[Scene] = ()
) -> PassErrors | None:
    """Return None if no place was seen twice on a day, nor on three steps.

    The `further` cases are read only if too few of the others have anything to compare.
    """

    def compared(scenes: Iterable[Scene], first: int) -> list[_Day]:
        numbered = enumerate(scenes, first)
        return list(engine.workers.map(lambda pair: _compared(model, *pair), numbered))

    days = compared(cases, 0)
    if sum(bool(day.overlaps or day.runs) for day in days) < _ENOUGH_DAYS:
        days += compared(further, len(days))
    overlaps = [one for day in days for one in day.overlaps]
    runs = [one for day in days for one in day.runs]
    imagers = [name for name in cases[0].sensor_names if any(name in day.pixels for day in days)]
    sensors, sea, fleeting, scale = {}, None, np.zeros(BANDS), 1.0
    for name in imagers:
        # A history pools its sensors, so with several their overlaps come first.
        kinds = [[one for one in kind if one.sensor == name] for kind in (overlaps, runs)]
        kinds = [kind for kind in kinds if sum(one.cells for one in kind) >= 10 * _LEAST_CELLS]
        if not kinds:
            continue
        comparisons = kinds[0] if len(imagers) > 1 else max(kinds, key=len)
        pixels = [day.pixels[name] for day in days if name in day.pixels]
        noise = float(np.sum(model.noise.variances((name,))))
        errors, changing, whole, usual, noise = _variances(comparisons, noise)
        if sea is None:
            sea = np.maximum(whole - errors, 1e-6 * whole.sum())
            fleeting, scale = changing, usual.scale
        found = learn_risks(pixels, errors * usual.passes, usual.risks, whole.sum())
        sensors[name] = replace(found, noise=noise)
    if sea is None or not sea.sum() > 0:
        return None
    return PassErrors(sea.tolist(), sensors, fleeting.tolist(), scale, cell_size(cases[0].grid()))


def _variances(
    comparisons: list[Comparison], noise: float
) -> tuple[Floats, Floats, Floats, Comparison, float]:
    """Return the error's by band, its fleeting part, the innovations', the mean case, the noise."""
    cells, days, changes = np.array([(one.cells, one.day, one.change) for one in comparisons]).T
    unshared = np.array([one.unshared for one in comparisons])
    wholes = np.array([one.whole for one in comparisons])
    totals = wholes.sum(axis=1)
    # One wild day must not set the shares.
    weights = cells / (cells + _ALIKE_CELLS) / (totals + totals.mean() + 1e-300)
    weights /= weights.sum()

    def mean(values: list[float]) -> float:
        return float(weights @ values)

    risks = {name: mean([one.risks[name] for one in comparisons]) for name in comparisons[0].risks}
    scale, passes = (
        mean([getattr(one, key) for one in comparisons]) for key in ("scale", "passes")
    )
    # Noise has its own place in the model. A fitted nugget may hold some of the pass error too.
    noise = min((noise + risks["stated"]) / passes, max(weights @ unshared[:, 0], 0) / _WHITE[0])
    white = _WHITE * noise
    measured = np.maximum(weights @ wholes, 1e-6 * totals.mean()) + 1e-300
    unshared, whole = unshared - white, np.maximum(measured - white, _LEAST_SEA * measured)
    least = (1 - _FLEETING) ** 2 if changes.any() else 0.0

    def shares_of(rows: Booleans) -> Floats:
        """Return each band's unshared share with no change of the sea, and with a step's."""
        some = weights * rows / (weights @ rows)
        centred = changes - some @ changes
        # Three steps alone show no slope, and the sea is then taken to be of the quickest kind.
        assumed = whole * _QUICKEST_SHARE / least if least else 0.0
        slopes = ((some * centred) @ unshared + 1e-5 * assumed) / (some @ centred**2 + 1e-5)
        found = some @ unshared - np.outer(some @ changes - np.array([0, least]), slopes)
        return found / np.maximum(some @ wholes - white, _LEAST_SEA * measured)

    # The jackknife over days. A broad band has few nodes, even if the days should agree.
    distinct, (still, moving) = np.unique(days), shares_of(days >= 0)
    without = (
        [shares_of(days != day) for day in distinct] if len(distinct) > 1 else [[still, moving]]
    )
    seen = sum(cells[days == day].max() for day in distinct)
    sampling = 2 * (measured / whole) ** 2 * 4.0 ** np.arange(BANDS) / seen
    if not least:  # of two looks at once, the sea cancels in their difference
        sampling *= np.clip(still, 0.02, 1)
    unsure = np.sqrt(np.maximum(np.var(without, axis=0) * (len(distinct) - 1), sampling))
    # Either the sea's change does not explain it, or not even the quickest sea's would.
    beyond = np.array([still, moving - _QUICKEST_SHARE]) - _STANDARD_ERRORS * unsure
    clear = (beyond * whole - _NOISE_ERROR * white) / np.maximum(whole, 0.1 * whole.sum())
    evidence = np.interp(clear.max(), _EVIDENT, [0, 1]) if least else 1.0
    # Where errors are evident, what lasts under a step counts among them: a day's map lacks it.
    shares = _smoothed(np.clip(moving - _CAUTION * unsure[1], -0.2, 1.2), unsure[1])
    errors = evidence * np.clip(shares, 0, 1 - _LEAST_SEA) * whole
    fleeting = np.clip((moving - still) * whole, 0, errors)
    usual = comparisons[0]._replace(scale=scale, risks=risks, passes=passes)
    return errors, fleeting, whole, usual, float(noise * passes)


def _smoothed(shares: Floats, errors: Floats) -> Floats:
    """Let a band whose share is unsure lean on its neighbours', as in a random walk."""
    steps = np.diff(np.eye(BANDS), axis=0) / _SHARE_STEP
    return np.linalg.solve(np.diag(errors**-2.0) + steps.T @ steps, shares / errors**2)


def _compared(model: Model, number: int, scene: Scene) -> _Day:
    looks, regression = Looks(scene), model.regression(scene)
    innovations, size = regression.innovations(), len(looks.is_sea)
    scales = model.guess_error(regression.guess.at(scene.sites))
    priors = [scene.prior_of(look.sensor) for look in looks.by_sensor]
    pairs = zip(looks.by_sensor, priors, strict=True)
    imagers = [look for look, prior in pairs if not (prior.is_station or prior.footprint)]
    day = _Day([], [], {})

    def image(cells: Integers, values: Floats) -> Floats:
        counts = np.bincount(cells, minlength=size)
        return np.bincount(cells, values, size) / np.where(counts, counts, np.nan)

    def compare(look: Look, one: Floats, other: Floats, change: float) -> Iterator[Comparison]:
        """`one` and `other` are two differences of a look from others, at its pixels."""
        if (is_common := np.isfinite(one + other)).sum() < _LEAST_CELLS:
            return
        rows, cells = look.rows[is_common], look.cells[is_common]
        bands, count = Bands(looks.pyramid, cells), len(np.unique(cells))
        values = image(cells, innovations[rows])[cells]
        yield Comparison(
            look.sensor,
            number,
            count,
            bands.covariances(one[is_common], other[is_common]),
            bands.covariances(values, values),
            change,
            float(scales[rows].mean()),
            {name: float(risk[is_common].mean()) for name, risk in look.risks.items()},
            float(look.shares[is_common].sum() / count),
        )

    for look in imagers:
        day.pixels[look.sensor] = Pixels.sampled(look, innovations, scales)
        others = [(look, other) for other in imagers if other is not look]
        for one, other in others or _halves(look, scene.passes):
            ours, theirs = (image(x.cells, innovations[x.rows])[one.cells] for x in (one, other))
            day.overlaps.extend(compare(one, ours - theirs, ours, 0.0))
        if scene.history:
            today = image(look.cells, scene.values[look.rows])[look.cells]
            for before, middle, after, change in _runs(scene, today, look.cells):
                day.runs.extend(compare(look, middle - before, middle - after, change))
    return day


def _halves(look: Look, passes: Integers) -> list[tuple[Look, Look]]:
    """Return a sensor's odd passes beside its even ones, each way round."""
    is_odd = passes[look.rows] % 2 == 1
    if is_odd.all() or not is_odd.any():
        return []
    odd, even = (
        Look(
            look.sensor,
            look.rows[rows],
            look.cells[rows],
            {name: risk[rows] for name, risk in look.risks.items()},
            look.shares[rows],
        )
        for rows in (is_odd, ~is_odd)
    )
    return [(odd, even), (even, odd)]


def _runs(
    scene: Scene, today: Floats, cells: Integers
) -> Iterator[tuple[Floats, Floats, Floats, float]]:
    """Yield the values of three near steps in their order, of which today is one."""
    history = scene.history
    assert history

    def at_cells(step: BinnedStep) -> tuple[float, Floats]:
        values = np.full(np.prod(history.grid.shape), np.nan, np.float32)
        values[step.cells] = step.departures
        return step.lag, values[cells].astype(float) + step.level

    sides = [[step for step in history.days if side * step.lag > 0] for side in (-1, 1)]
    if all(sides):
        others = list(product(*([*map(at_cells, side[:3])] for side in sides)))
    else:
        others = list(combinations(map(at_cells, history.days[:3]), 2))
    for pair in others:
        lags, values = zip(*sorted([(0.0, today), *pair], key=lambda step: step[0]), strict=True)
        change = np.prod(1 - _FLEETING ** (np.diff(lags) / history.cadence))
        yield values[0], values[1], values[2], float(change)
