"""The report's charts: scores against distance, calibration, and the variogram."""

import numpy as np
from scipy.spatial import KDTree
from scipy.special import ndtri

from mra_cli.app.validation.matchups import times_of
from mra_cli.app.validation.pairs import pairs_by_lag
from mra_cli.app.validation.trials import Pooled, Trial, pooled
from mra_cli.arrays import Floats
from mra_cli.model.posterior import Posterior
from mra_cli.solvers.covariance import POSITION
from mra_cli.writers.pictures.charts import Chart, Line

_LEVELS = np.array([0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99])
_LABELS = {"rmspe": "RMSPE", "crps": "CRPS", "coverage": "coverage of the 95% interval"}
_BIN_WIDTH, _LEAST_IN_BIN = 1.5, 40  # as a factor on distance, and in values
_MOST_DOTS, _MOST_STATIONS = 20_000, 6
_MODELLED_PAIRS = 1000  # at each lag; their whole covariance matrix is built


def by_distance(methods: dict[str, Pooled], distances: Floats, length_unit: str) -> list[Chart]:
    """Chart each score in bins of the distance to the nearest observation, if that varies.

    Pixels hidden one by one nearly all lie one cell from another, and give no chart.
    """
    groups: list[np.ndarray] = []
    order = np.argsort(distances)
    while len(order) >= _LEAST_IN_BIN:
        nearest = distances[order[0]]
        size = np.searchsorted(distances[order], _BIN_WIDTH * nearest, "right")
        size = max(size, _LEAST_IN_BIN, len(distances) // 25)
        groups, order = [*groups, order[:size]], order[size:]
    if len(groups) < 3 or np.quantile(distances, 0.95) < 3 * np.quantile(distances, 0.05):
        return []
    centres = np.array([distances[rows].mean() for rows in groups])
    scores = {
        name: [predictive[rows].scores(truth[rows]) for rows in groups]
        for name, (predictive, truth, _) in methods.items()
    }

    def lines(key: str) -> list[Line]:
        return [
            Line(name, centres, np.array([s[key] for s in by_bin]))
            for name, by_bin in scores.items()
        ]

    x_label = f"distance to the nearest observation ({length_unit})"
    return [Chart(x_label, label, lines(key)) for key, label in _LABELS.items()]


def calibration(methods: dict[str, Pooled]) -> Chart:
    """Chart how many true values fall inside central intervals of each probability."""
    lines = []
    for name, (predictive, truth, _) in methods.items():
        misses = np.sort(np.abs(predictive.standardise(truth)))
        inside = np.searchsorted(misses, ndtri(0.5 + _LEVELS / 2))
        lines.append(Line(name, _LEVELS, inside / len(truth)))
    lines.append(Line("ideal", _LEVELS, _LEVELS, "reference"))
    return Chart("stated probability of a central interval", "share of true values inside", lines)


def scatter(held_out: Pooled, units: str) -> Chart:
    """Chart each prediction against its true value."""
    rows = np.arange(0, len(held_out.truth), len(held_out.truth) // _MOST_DOTS + 1)
    truth, centre, is_log = (
        held_out.truth[rows],
        held_out.predictive[rows].centre(),
        held_out.predictive.is_log,
    )
    ends = np.array([min(truth.min(), centre.min()), max(truth.max(), centre.max())])
    lines = [Line("", truth, centre, "dots"), Line("equal", ends, ends, "reference")]
    return Chart(f"true value ({units})", f"prediction ({units})", lines, is_log, is_log)


def station_series(trials: list[Trial], units: str) -> dict[str, Chart]:
    """Chart the readings and the fill through time, at the places that have the most readings."""
    places = np.concatenate([trial.split.test.sites.coordinates for trial in trials])
    times = np.concatenate([times_of(trial) for trial in trials])
    if len(places) > _MOST_DOTS * 50 or not np.isfinite(times).all():
        return {}
    steps = np.concatenate(
        [np.full(len(trial.split.test), trial.split.step.clock) for trial in trials]
    )
    predictive, truth, _ = pooled(trials, "truth")
    distinct, numbers, counts = np.unique(places, axis=0, return_inverse=True, return_counts=True)
    charts = {}
    # Of a gridded truth's many cells, none is a station.
    has_own_times = any(
        np.isfinite(trial.split.times).any() for trial in trials if trial.split.times is not None
    )
    for number in np.argsort(-counts, kind="stable")[:_MOST_STATIONS] if has_own_times else ():
        rows = np.flatnonzero(numbers.ravel() == number)
        _, firsts, of_step = np.unique(steps[rows], return_index=True, return_inverse=True)
        middles = np.bincount(of_step, times[rows]) / np.bincount(of_step)
        fill = predictive[rows[firsts]]
        lines = [
            Line(
                "fill, and where a reading should lie", middles, fill.centre(), band=fill.interval()
            ),
            Line("readings", times[rows], truth[rows], "dots", colour="black"),
        ]
        if len(np.unique(times[rows])) > 1:
            name = "{:g}, {:g}".format(*distinct[number])
            charts[name] = Chart("", units, lines, log_y=predictive.is_log, is_dated=True)
    return charts


def variogram(posterior: Posterior, length_unit: str) -> Chart:
    """Chart the residuals' semivariance beside what the model expects of the same pairs."""
    days = np.abs(posterior.scene.sites.days)
    covariance = posterior.covariance
    problem = posterior.problem.subset(days == days.min())
    points = problem.points(problem.sites)
    residuals = problem.columns[:, -1]
    total = covariance.variance(points) + problem.noise(covariance, points)
    furthest = float(np.ptp(points[:, POSITION], axis=0).max()) / 2
    lags, seen, fitted = [], [], []
    for lag, first, second in pairs_by_lag(KDTree(points[:, POSITION]), furthest):
        lags.append(lag)
        seen.append(np.mean((residuals[first] - residuals[second]) ** 2) / 2)
        first, second = first[:_MODELLED_PAIRS], second[:_MODELLED_PAIRS]
        shared = np.diag(covariance.between(points[first], points[second]))
        fitted.append(np.mean((total[first] + total[second]) / 2 - shared))
    lines = [
        Line("empirical", np.array(lags), np.array(seen), "points"),
        Line("fitted", np.array(lags), np.array(fitted), "line"),
    ]
    y_label = "semivariance of the logarithm" if posterior.scene.is_log else "semivariance"
    return Chart(f"distance ({length_unit})", y_label, lines, True, True)
