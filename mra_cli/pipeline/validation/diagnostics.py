"""The report's charts: scores against distance, calibration, and the variogram."""

import numpy as np
from scipy.spatial import KDTree
from scipy.special import ndtri

from mra_cli.arrays import Floats
from mra_cli.model.covariance import POSITION
from mra_cli.model.variogram import pairs_by_lag
from mra_cli.pipeline.predict.predictor import Predictor
from mra_cli.pipeline.validation.trials import Pooled
from mra_cli.writers.charts import Chart, Line

_LEVELS = np.array([0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99])
_LABELS = {"rmspe": "RMSPE", "crps": "CRPS", "coverage": "coverage of the 95% interval"}
_MODELLED_PAIRS = 1000  # at each lag; their whole covariance matrix is built


def by_distance(methods: dict[str, Pooled], distances: Floats, length_unit: str) -> list[Chart]:
    """Chart each score in bins of the distance to the nearest observation."""
    edges = np.quantile(distances, [0.2, 0.4, 0.6, 0.75, 0.87, 0.95]) * 1.001
    bins = np.digitize(distances, edges)
    groups = [np.flatnonzero(bins == number) for number in np.unique(bins)]
    centres = np.array([distances[rows].mean() for rows in groups])
    scores = {
        name: [predictive[rows].scores(truth[rows]) for rows in groups]
        for name, (predictive, truth, _) in methods.items()
    }

    def lines(key: str) -> list[Line]:
        return [
            Line(name, centres, np.array([s[key] for s in own])) for name, own in scores.items()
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


def variogram(predictor: Predictor, length_unit: str) -> Chart:
    """Chart the residuals' semivariance beside what the model expects of the same pairs."""
    days = np.abs(predictor.scene.sites.days)
    covariance = predictor.covariance
    problem = predictor.problem.subset(days == days.min())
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
        Line("empirical", np.array(lags), np.array(seen), "o"),
        Line("fitted", np.array(lags), np.array(fitted), "-"),
    ]
    y_label = "semivariance of the logarithm" if predictor.scene.is_log else "semivariance"
    return Chart(f"distance ({length_unit})", y_label, lines, True, True)
