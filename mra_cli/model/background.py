"""What the other days of a series say of one day, as parts of a first guess to be weighed.

The background is each cell's mean over the weeks around. The recent anomaly from it is followed
through time by a Kalman filter, for every cell of every level of a pyramid. Both are built from
coarse to fine, so that no cloud's edge is printed into them. Numbers are equations of
docs/method.md. The constants were set on three real series, where halving or doubling any one
moved the error by under 2%.
"""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from mra_cli.arrays import Floats
from mra_cli.data.history import BinnedStep, History
from mra_cli.lazy import lazy
from mra_cli.model.pattern import Pattern, Terrain
from mra_cli.model.season import Season
from mra_cli.solvers.linalg.jit import compiled

# Each part's weight before a series has taught any. The two anomalies share their work.
USUAL_WEIGHTS = {
    **{"background fine": 0.6, "background medium": 0.9, "background broad": 1.0},
    **{"fast fine": 0.3, "fast medium": 0.5, "fast broad": 0.6},
    **{"slow fine": 0.3, "slow medium": 0.5, "slow broad": 0.5},
}
SEASON_WEIGHTS = {"season fine": 0.5, "season medium": 0.5, "season broad": 0.3}
_BANDS = {"fine": range(2), "medium": range(2, 4), "broad": range(4, 64)}  # levels of an anomaly

BACKGROUND_STEPS = 15.0  # of a day or more, over which a day's weight falls by a factor of e

_TIME_SCALES = {"fast": 1.0, "slow": 4.0}  # in steps, at level 2
_LASTING = 1.15  # each coarser level lasts this much longer, up to level 5
_RECENT_STEPS = 8  # on each side, by when even the slow anomaly has mostly gone
_ANOMALY_SHRINKAGE = 0.3, 2.5
_NOISE = 0.3  # of a band that was wholly seen, as a share of its variance

_DETAILED_STEPS = 8
_DETAIL_LEVEL = 2  # with broader parts, a few pixels in one corner would mislead a whole gap

_OLDEST_STEPS = 24.0  # as which a place counts that the history never saw
_FEATURE_LEVEL = 2
_FEATURE_SHRINKAGE = 50.0, 2.0  # spreads need some fifty pixels to mean anything


class Background:
    """The first guess's parts, and `features` to how far it can be trusted, as images.

    `spread` is the days' mean absolute departure from the background, and `count` how many days
    saw the surroundings. `staleness` is the share of a recent anomaly that no near day tells, and
    `front` the squared slope, for each cell. `age` is the logarithm of the gap in time, in steps.
    """

    def __init__(
        self, days: list[BinnedStep], terrain: Terrain, cadence: float, season: Season | None = None
    ) -> None:
        if season:
            days = [season.moved(day) for day in days] or [season.as_step()]
        lags = np.abs([day.lag for day in days])
        self.days, self.cadence, self.season, self.pyramid = days, cadence, season, terrain.pyramid
        self.weights = np.exp((lags.min() - lags) / (BACKGROUND_STEPS * max(cadence, 1.0)))
        self._pattern = Pattern(days, self.weights, terrain)
        self.level = self._pattern.level
        # An hourly series changes within hours, but its clouds last for days.
        self._anomalies, staleness = self._follow(max(cadence, np.sqrt(cadence)), cadence)
        self.features = {"staleness": staleness, **self._spread(), "front": self._front()}
        self.features["age"] = self._age()

    @classmethod
    def of(cls, history: History) -> "Background":
        """Return a history's, which is worked out once and kept with it."""
        if cls not in history.derived:
            terrain, cadence, years = Terrain.of(history), history.cadence, history.other_years
            season = Season(years, terrain, cadence) if years else None
            history.derived[cls] = cls(history.days, terrain, cadence, season)
        background: Background = history.derived[cls]
        return background

    def parts(self) -> Iterator[tuple[str, Floats]]:
        """Yield the images whose weighted sum, with `level`, is the first guess (eq. 27)."""
        blurrable = self._pattern.image - self._pattern.sea_levels
        medium, broad = (
            self.pyramid.smoothed(blurrable, level) + self._pattern.sea_levels for level in (1, 3)
        )
        yield "background fine", self._pattern.image - medium
        yield "background medium", medium - broad
        yield "background broad", broad
        for name, bands in self._anomalies.items():
            for band, levels in _BANDS.items():
                yield f"{name} {band}", self._joined(bands, levels)
        yield from self._season_parts(self.season) if self.season else ()

    @lazy
    def details(self) -> list[Floats]:
        """The fine part of the background, and of the nearest steps' anomalies from it."""
        pattern, pyramid = self._pattern, self.pyramid
        years = self.season.composites[:_DETAILED_STEPS] if self.season else []
        images = [pattern.image]
        for day in (*self.days[:_DETAILED_STEPS], *years):
            anomaly, (sums, seen) = pattern.anomaly(day), np.zeros((2, *pyramid.shape), np.float32)
            sums.ravel()[day.cells], seen.ravel()[day.cells] = anomaly - anomaly.mean(), 1
            images.append(pyramid.fill(sums, seen, *_ANOMALY_SHRINKAGE))
        return [image - pyramid.smoothed(image, _DETAIL_LEVEL) for image in images]

    @lazy
    def ages(self) -> Floats:
        """The days to the nearest step that saw each cell's surroundings."""
        level = min(_FEATURE_LEVEL, len(self.pyramid) - 1)
        nodes = self.pyramid.nodes(level)
        longest = max(2 * BACKGROUND_STEPS * max(self.cadence, 1.0), *map(_nearness, self.days))
        ages = np.full(self.pyramid.shapes[level], longest, np.float32)
        for day in sorted(self.days, key=_nearness, reverse=True):
            ages.ravel()[nodes[day.cells]] = _nearness(day)
        # Land is never seen, and must not make the coast look stale.
        return self.pyramid.to_cells(ndimage.minimum_filter(ages, 3), level)

    @lazy
    def faded(self) -> Floats:
        """How far the recent anomaly has gone from each cell, from zero to one."""
        return -np.expm1(-((self.ages / (_RECENT_STEPS * max(self.cadence, 1.0))) ** 2))

    @lazy
    def from_season(self) -> tuple[float, Floats]:
        """The way from the background to the season: its mean, and an image of the rest."""
        assert self.season
        way, seen = self.season.image - self._pattern.image, self._pattern.seen
        mean = float((way * seen).sum(dtype=float) / seen.sum(dtype=float))
        return self.season.level - self.level + mean, way - np.float32(mean)

    def _season_parts(self, season: Season) -> Iterator[tuple[str, Floats]]:
        """Each band goes toward the season by the other years' share of all its days."""
        way, pyramid = self.from_season[1], self.pyramid
        medium, broad = (pyramid.smoothed(way, level) for level in (1, 3))
        days = np.stack([season.days, season.days + self._pattern.seen])
        parts = zip(SEASON_WEIGHTS, (way - medium, medium - broad, broad), (0, 1, 3), strict=True)
        for name, band, level in parts:
            theirs, whole = (pyramid.smoothed(count, level) for count in days)
            yield name, (1 - self.faded) * theirs / (whole + np.float32(0.5)) * band

    def _follow(self, step: float, cadence: float) -> tuple[dict[str, list[Floats]], Floats]:
        """Filter toward the day from either side, and join the two (eq. 26)."""
        levels = np.arange(len(self.pyramid))
        scales = np.outer(_LASTING ** np.minimum(levels - 2, 3), [*_TIME_SCALES.values()]) * step
        pulls = [np.zeros((len(_TIME_SCALES), *shape), np.float32) for shape in self.pyramid.shapes]
        precisions = [np.ones_like(pull) for pull in pulls]
        for side in (-1, 1):
            days = sorted((day for day in self.days if side * day.lag > 0), key=_nearness)
            days = days[: int(_RECENT_STEPS * min(step / cadence, 3))][::-1]
            means = [np.zeros_like(pull) for pull in pulls]
            variances = [np.ones_like(pull) for pull in pulls]
            for day, next_lag in zip(days, [*map(_nearness, days[1:]), 0.0], strict=False):
                kept = np.exp((next_lag - _nearness(day)) / scales).astype(np.float32)
                for level, (detail, seen) in zip(levels[::-1], self._bands(day), strict=True):
                    mean, variance = (x[level].reshape(-1, seen.size) for x in (means, variances))
                    _update(mean, variance, detail.ravel(), seen.ravel(), kept[level])
            for level in levels:
                pulls[level] += means[level] / variances[level]
                precisions[level] += 1 / variances[level] - 1
        anomalies = {
            name: [
                pull[row] / precision[row]
                for pull, precision in zip(pulls, precisions, strict=True)
            ]
            for row, name in enumerate(_TIME_SCALES)
        }
        level = min(_FEATURE_LEVEL, len(self.pyramid) - 1)
        return anomalies, self.pyramid.to_cells(1 / precisions[level][-1], level)

    def _bands(self, day: BinnedStep) -> Iterator[tuple[Floats, Floats]]:
        sums, seen = np.zeros((2, *self.pyramid.shape), np.float32)
        sums.ravel()[day.cells], seen.ravel()[day.cells] = self._pattern.anomaly(day), 1
        return (band[:2] for band in self.pyramid.bands(sums, seen, *_ANOMALY_SHRINKAGE))

    def _joined(self, bands: list[Floats], levels: range) -> Floats:
        levels = levels[: max(len(bands) - levels.start, 0)]
        if not levels:
            return np.zeros(self.pyramid.shape, np.float32)
        image = bands[levels[-1]]
        for level in reversed(levels[:-1]):
            image = self.pyramid.refine(image, level) + bands[level]
        return self.pyramid.to_cells(image, levels.start)

    def _spread(self) -> dict[str, Floats]:
        pattern, seen = self._pattern, self._pattern.seen
        pyramid, level = self.pyramid, min(_FEATURE_LEVEL, len(self.pyramid) - 1)
        departures = pattern.weighted_sum(np.abs(pattern.anomaly(day)) for day in pattern.days)
        mean = departures.sum() / seen.sum()
        spread = pyramid.local_mean(departures, seen, mean, level, _FEATURE_SHRINKAGE)
        return {
            "spread": pyramid.to_cells(np.maximum(spread, mean / 10), level),
            "count": pyramid.mean_where(seen, seen > 0, level),
        }

    def _age(self) -> Floats:
        """A random walk that is seen a steps before and b after has the variance ab / (a + b)."""
        rates = np.zeros((2, *self.pyramid.shape), np.float32)
        for day in sorted(self.days, key=_nearness, reverse=True):
            rates[int(day.lag > 0)].ravel()[day.cells] = min(self.cadence / _nearness(day), 1)
        ages = np.log(2 / np.maximum(rates.sum(axis=0), np.float32(2 / _OLDEST_STEPS)))
        oldest = np.float32(np.log(_OLDEST_STEPS))
        return oldest + self.pyramid.mean_where(ages - oldest, self._pattern.seen > 0, 1)

    def _front(self) -> Floats:
        recent = self._pattern.image - self._pattern.sea_levels
        recent += self._joined(self._anomalies["slow"], range(64))
        return self.pyramid.smoothed(self.pyramid.squared_slope(recent), _FEATURE_LEVEL)


def _nearness(day: BinnedStep) -> float:
    return abs(day.lag)


@compiled
def _update(means: Floats, variances: Floats, detail: Floats, seen: Floats, kept: Floats) -> None:
    """Take in one day's band, and let time pass (eq. 26). `detail` is its value times `seen`."""
    one, noise = np.float32(1), np.float32(_NOISE + 1)
    for scale in range(len(kept)):
        mean, variance, share = means[scale], variances[scale], kept[scale]
        for i in range(np.uint64(len(seen))):
            gain = variance[i] / (variance[i] * seen[i] + noise - seen[i])
            mean[i] = share * (mean[i] + gain * (detail[i] - seen[i] * mean[i]))
            variance[i] = one + share * share * (variance[i] * (one - gain * seen[i]) - one)
