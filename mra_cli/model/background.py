"""What the other days of a series say of one day, as parts of a first guess to be weighed.

The background is each cell's mean over the weeks around. The recent anomaly from it is followed
through time by a Kalman filter, for every cell of every level of a pyramid. Both are built from
coarse to fine, so that no cloud's edge is printed into them. Numbers are equations of
docs/method.md. The constants were set on three real series, where halving or doubling any one
moved the error by under 2%.
"""

from collections.abc import Iterator

import numpy as np

from mra_cli.arrays import Floats
from mra_cli.data.history import BinnedStep, History
from mra_cli.model.pyramid import Pyramid
from mra_cli.model.sea_levels import levels_by_height, levels_by_latitude

# Each part's weight before a series has taught any. The two anomalies share their work.
USUAL_WEIGHTS = {
    **{"background fine": 0.6, "background medium": 0.9, "background broad": 1.0},
    **{"fast fine": 0.3, "fast medium": 0.5, "fast broad": 0.6},
    **{"slow fine": 0.3, "slow medium": 0.5, "slow broad": 0.5},
}
_BANDS = {"fine": range(2), "medium": range(2, 4), "broad": range(4, 64)}  # levels of an anomaly

_BACKGROUND_STEPS = 15.0  # of a day or more, over which a day's weight falls by a factor of e
_BACKGROUND_SHRINKAGE = 0.5, 1.5  # as `Pyramid.bands` takes them
_BROAD_LEVEL, _BROAD_SHRINKAGE = 3, (32.0, 2.0)  # a day's own anomaly, 8 cells wide and more
_ROUNDS = 5  # after two, days of different levels still print their edges
_OUTLYING = 2.0  # mean absolute departures, beyond which a pixel pulls on the background no harder

_TIME_SCALES = {"fast": 1.0, "slow": 4.0}  # in steps, at level 2
_LASTING = 1.15  # each coarser level lasts this much longer, up to level 5
_RECENT_STEPS = 8  # on each side, by when even the slow anomaly has mostly gone
_ANOMALY_SHRINKAGE = 0.3, 2.5
_NOISE = 0.3  # of a band that was wholly seen, as a share of its variance

_FEATURE_LEVEL, _FEATURE_SHRINKAGE = (
    2,
    (50.0, 2.0),
)  # spreads need some fifty pixels to mean anything
_CLIMATES_DEGREES = 60  # of latitude, as from the tropics to the ice


class Background:
    """The first guess's parts, and `features` to how far it can be trusted, as images.

    `spread` is the days' mean absolute departure from the background, and `count` how many days
    saw the surroundings. `staleness` is the share of a recent anomaly that no near day tells, and
    `front` the squared slope, for each cell. The rows' `latitudes` are given if they span climates.
    """

    def __init__(
        self,
        days: list[BinnedStep],
        pyramid: Pyramid,
        cadence: float,
        heights: Floats | None = None,
        latitudes: Floats | None = None,
    ) -> None:
        self.pyramid, self._reference = pyramid, days[0].level
        lags = np.abs([day.lag for day in days])
        weights = np.exp((lags.min() - lags) / (_BACKGROUND_STEPS * max(cadence, 1.0)))
        self._days = list(zip(days, weights.astype(np.float32), strict=True))
        seen = self._weighted_sum(1.0 for _ in days)
        self._sea_levels: Floats | float = 0.0
        sums = self._weighted_sum(self._values(day) for day in days)
        if latitudes is not None:  # or a polar sea that is never seen would be as warm as the rest
            self._sea_levels = levels_by_latitude(latitudes, sums, seen)
        if heights is not None:  # the pyramid would blur one sea's level into the next
            self._sea_levels = self._sea_levels + levels_by_height(
                heights, sums - self._sea_levels * seen, seen
            )
        self._background = self._fit_background(sums, seen)
        mean = float((self._background * seen).sum(dtype=float) / seen.sum(dtype=float))
        self._background -= np.float32(mean)
        self.level = self._reference = self._reference + mean
        # An hourly series changes within hours, but its clouds last for days.
        self._anomalies, staleness = self._follow(max(cadence, np.sqrt(cadence)), cadence)
        self.features = {"staleness": staleness, **self._spread(seen), "front": self._front()}

    @classmethod
    def of(cls, history: History) -> "Background":
        """Return a history's, which is worked out once and kept with it."""
        if cls not in history.derived:
            grid, y = history.grid, history.grid.y.values.astype(float)
            heights = history.barriers.on(grid) if history.barriers else None
            spans_climates = grid.axes_surface == "sphere" and np.ptp(y) > _CLIMATES_DEGREES
            pyramid, latitudes = Pyramid(grid.shape, grid.closes), y if spans_climates else None
            history.derived[cls] = cls(history.days, pyramid, history.cadence, heights, latitudes)
        background: Background = history.derived[cls]
        return background

    def parts(self) -> Iterator[tuple[str, Floats]]:
        """Yield the images whose weighted sum, with `level`, is the first guess (eq. 27)."""
        blurrable = self._background - self._sea_levels
        medium, broad = (
            self.pyramid.smoothed(blurrable, level) + self._sea_levels for level in (1, 3)
        )
        yield "background fine", self._background - medium
        yield "background medium", medium - broad
        yield "background broad", broad
        for name, bands in self._anomalies.items():
            for band, levels in _BANDS.items():
                yield f"{name} {band}", self._joined(bands, levels)

    def _values(self, day: BinnedStep) -> Floats:
        return day.departures + np.float32(day.level - self._reference)

    def _anomaly(self, day: BinnedStep) -> Floats:
        return self._values(day) - self._background.ravel()[day.cells]

    def _weighted_sum(self, values: Iterator[Floats | float]) -> Floats:
        total = np.zeros(self.pyramid.shape, np.float32)
        for (day, weight), day_values in zip(self._days, values, strict=True):
            total.ravel()[day.cells] += weight * day_values
        return total

    def _fit_background(self, sums: Floats, seen: Floats) -> Floats:
        """Fit each day as the background plus a broad anomaly of its own, by turns (eq. 25)."""
        pyramid, level = self.pyramid, min(_BROAD_LEVEL, len(self.pyramid) - 1)
        coarse = pyramid.above(level)
        rows, columns = (
            np.minimum((np.arange(size, dtype=np.int32) + 2**level // 2) >> level, few - 1)
            for size, few in zip(pyramid.shape, coarse.shape, strict=True)
        )
        nodes = (rows[:, None] * coarse.shape[1] + columns).ravel()

        def by_node(day: BinnedStep, values: Floats | None) -> Floats:
            sums = np.bincount(nodes[day.cells], values, np.prod(coarse.shape))
            return sums.astype(np.float32).reshape(coarse.shape)

        def pull(day: BinnedStep, broad: Floats, is_last: bool) -> Floats:
            # Only the last round's anomalies can print their blocks into the result.
            image, at = (
                (pyramid.to_cells(broad, level), day.cells)
                if is_last
                else (broad, nodes[day.cells])
            )
            residuals = self._anomaly(day) - image.ravel()[at]
            limit = _OUTLYING * np.abs(residuals).mean() if len(residuals) > 1 else np.inf
            return self._background.ravel()[day.cells] + np.clip(residuals, -limit, limit)

        def filled(sums: Floats) -> Floats:
            levels = self._sea_levels
            return levels + pyramid.fill(sums - levels * seen, seen, *_BACKGROUND_SHRINKAGE)

        days = [day for day, _ in self._days]
        counts = np.array([by_node(day, None) for day in days])
        for turn in range(_ROUNDS):
            self._background = filled(sums)
            anomalies = np.array([by_node(day, self._anomaly(day)) for day in days])
            broad = coarse.fill(anomalies, counts, *_BROAD_SHRINKAGE)
            is_last = turn == _ROUNDS - 1
            sums = self._weighted_sum(
                pull(day, anomaly, is_last) for day, anomaly in zip(days, broad, strict=True)
            )
        return filled(sums)

    def _follow(self, step: float, cadence: float) -> tuple[dict[str, list[Floats]], Floats]:
        """Filter toward the day from either side, and join the two (eq. 26)."""
        levels = np.arange(len(self.pyramid))
        scales = np.outer(_LASTING ** np.minimum(levels - 2, 3), [*_TIME_SCALES.values()]) * step
        pulls = [np.zeros((len(_TIME_SCALES), *shape), np.float32) for shape in self.pyramid.shapes]
        precisions = [np.ones_like(pull) for pull in pulls]
        for side in (-1, 1):
            days = sorted((day for day, _ in self._days if side * day.lag > 0), key=_nearness)
            days = days[: int(_RECENT_STEPS * min(step / cadence, 3))][::-1]
            means = [np.zeros_like(pull) for pull in pulls]
            variances = [np.ones_like(pull) for pull in pulls]
            for day, next_lag in zip(days, [*map(_nearness, days[1:]), 0.0], strict=False):
                kept = np.exp((next_lag - _nearness(day)) / scales).astype(np.float32)
                for level, (detail, seen) in zip(levels[::-1], self._bands(day), strict=True):
                    _update(
                        means[level], variances[level], detail, seen, kept[level, :, None, None]
                    )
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
        sums.ravel()[day.cells], seen.ravel()[day.cells] = self._anomaly(day), 1
        return (band[:2] for band in self.pyramid.bands(sums, seen, *_ANOMALY_SHRINKAGE))

    def _joined(self, bands: list[Floats], levels: range) -> Floats:
        levels = levels[: max(len(bands) - levels.start, 0)]
        if not levels:
            return np.zeros(self.pyramid.shape, np.float32)
        image = bands[levels[-1]]
        for level in reversed(levels[:-1]):
            image = self.pyramid.refine(image, level) + bands[level]
        return self.pyramid.to_cells(image, levels.start)

    def _spread(self, seen: Floats) -> dict[str, Floats]:
        pyramid, level = self.pyramid, min(_FEATURE_LEVEL, len(self.pyramid) - 1)
        departures = self._weighted_sum(np.abs(self._anomaly(day)) for day, _ in self._days)
        mean = departures.sum() / seen.sum()
        images = np.stack([departures - mean * seen, seen, seen > 0, np.ones_like(seen)])
        for _ in range(level):
            images = pyramid.gather(images)
        spread = mean + pyramid.above(level).fill(images[0], images[1], *_FEATURE_SHRINKAGE)
        # Land is never seen, and must not make the coast look unseen.
        count = images[1] / (images[2] + 0.05 * images[3])
        return {
            "spread": pyramid.to_cells(np.maximum(spread, mean / 10), level),
            "count": pyramid.to_cells(count, level),
        }

    def _front(self) -> Floats:
        recent = self._background - self._sea_levels
        recent += self._joined(self._anomalies["slow"], range(64))
        return self.pyramid.smoothed(self.pyramid.squared_slope(recent), _FEATURE_LEVEL)


def _nearness(day: BinnedStep) -> float:
    return abs(day.lag)


def _update(mean: Floats, variance: Floats, detail: Floats, seen: Floats, kept: Floats) -> None:
    """Take in one day's band, and let time pass (eq. 26). `detail` is its value times `seen`."""
    gain = variance / (variance * seen + (_NOISE + 1 - seen))
    mean += gain * (detail - seen * mean)
    mean *= kept
    variance *= (1 - gain * seen) * kept**2
    variance += 1 - kept**2
