"""What keeps a map from thin data sane: bounds, a prior on the tilt, and honest error bars."""

from collections.abc import Callable

import numpy as np

from mra_cli.app.detrend import Detrended
from mra_cli.app.ingest.covering import grid_over
from mra_cli.app.ingest.scene import Scene
from mra_cli.app.predict.canvas import cell_tests
from mra_cli.arrays import Floats, Integers
from mra_cli.config.schema import Config
from mra_cli.data.predictive import UNBOUNDED, Bounds, Predictive
from mra_cli.model.day_levels import WELL_SEEN
from mra_cli.model.trend import BEYOND

# Retrievals near ice scatter a kelvin below freezing. Data of which more lie further out than
# that are not what their name says.
_SLACK_KELVIN, _STRAY_SHARE = 1.0, 0.05
_PATCH = 2.5  # a map of more radii of the data's outline than this sees them as a patch
_SURPRISING = 2.0  # standard deviations, within which a pixel is taken as it is
_RANGE_DAYS = 6  # fewer other days have not yet shown a series' range, which is then widened
_EASING = 0.25  # standard deviations: a mean that lies one inside the range moves by under 1% of it
_EASED_WIDTHS = 12  # further inside, the shift is a millionth of a standard deviation
_THIN_SHARE = 0.25  # of a file's cells: a scene with more has the pixels to settle its trend
_PROBES = 4000  # cells, which find the map's extent to a few percent


def bounds_of(scene: Scene, config: Config) -> Bounds:
    """Return the values between which a map stays."""
    bounds = config.output.bounds
    if isinstance(bounds, tuple):
        low, high = bounds
        return -np.inf if low is None else low, np.inf if high is None else high
    low, high = scene.quantity.possible_range
    if bounds == "none" or (scene.is_log and (low, high) == (0, np.inf)):
        return UNBOUNDED
    values = scene.values[:: len(scene) // _PROBES + 1]
    if scene.history:
        nearest = scene.history.days[0]
        values = np.append(
            values, nearest.level + nearest.departures[:: len(nearest.cells) // _PROBES + 1]
        )
    values = np.exp(values) if scene.is_log else values
    slack = _SLACK_KELVIN if scene.quantity.is_temperature else 0.0
    is_stray = (values < low - slack) | (values > high + slack)
    return UNBOUNDED if is_stray.mean() > _STRAY_SHARE else (low, high)


def tilt_prior(scene: Scene, detrended: Detrended, config: Config) -> float:
    """Return how many times surer than a patch of data we are that the sea is level (eq. 22)."""
    parts = [own.pixels for own in scene.contributions if own.pixels.grid or own.pixels.footprint]
    if detrended.trend.degree < 1 or not parts:
        return 0.0
    grid = grid_over(parts, scene.surface, coarsening=4.0, most_cells=1e8)
    cells = np.random.default_rng(0).integers(len(grid.x) * len(grid.y), size=_PROBES)
    if detrended.trend.radii(grid.centres(cells)).max() <= _PATCH:
        return 0.0
    for test in cell_tests(grid, scene, config, is_quiet=True):
        cells = cells[test(cells)]
    extent = detrended.trend.radii(grid.centres(cells)).max(initial=0.0)
    return float(max((extent / _PATCH) ** 2 - 1, 0.0))


def far_field(
    detrended: Detrended, config: Config, targets: Floats
) -> Callable[[Floats], Floats] | None:
    """Return how much the sea may differ from a patch of it, by place (eq. 24).

    Return None if no target is far out, or if the user has said what the variance is.
    """
    trend, is_given = detrended.trend, {"all", "variance"} & set(config.covariance.fixed)
    if is_given or trend.degree < 0 or trend.radii(targets).max() <= BEYOND:
        return None

    def sd(coordinates: Floats) -> Floats:
        beyond = np.maximum(trend.radii(coordinates) - BEYOND, 0)
        return np.sqrt(detrended.variance * np.log1p(beyond**2))

    return sd


def shown_range(scene: Scene, config: Config) -> Bounds:
    """Return all that a series or a thin scene has shown, with a margin for what it has not."""
    ends = [end(scene.values) for end in (np.min, np.max) if len(scene)]
    if scene.history:
        days = scene.history.days
        ends += [day.level + end(day.departures) for day in days for end in (np.min, np.max)]
        margin = max(1 - len(days) / _RANGE_DAYS, 0)
    else:
        unseen = scene.dropped.total() - scene.dropped["outside_region"]
        margin = (len(scene) / (len(scene) + unseen) / _THIN_SHARE) ** 2
        if margin >= 1 or config.trend != "auto" or config.covariance.fixed:
            return UNBOUNDED
    low, high = float(min(ends)), float(max(ends))
    return low - margin * (high - low), high + margin * (high - low)


def easing(shown: Bounds, means: Floats, variances: Floats) -> tuple[Integers, Floats]:
    """Return the rows near the ends of a range, and the shifts that keep them inside (eq. 30).

    A trend or a first guess and a departure from it, each likely, can add up to what never occurs.
    """
    low, high = shown
    reach = np.abs(means - (low + high) / 2)
    reach += np.sqrt(variances * (_EASED_WIDTHS * _EASING) ** 2)
    rows = np.flatnonzero(reach >= (high - low) / 2)
    width = _EASING * np.sqrt(variances[rows]) + 1e-9 * (high - low) + 1e-300
    over, under = (means[rows] - high) / width, (low - means[rows]) / width
    return rows, width * (np.logaddexp(0, under) - np.logaddexp(0, over))


def doubts(values: Floats, expected: Predictive) -> tuple[Floats, float]:
    """Return error variances for a thin day's pixels that the other days do not bear out.

    Also return a variance for the whole map, in case they are right after all.
    """
    excess = np.maximum((values - expected.location) ** 2 - (_SURPRISING * expected.scale) ** 2, 0)
    share = len(values) / WELL_SEEN
    return excess * (1 - share), float(excess.mean()) * share * (1 - share)
