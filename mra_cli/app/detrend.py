"""Detrend: a scene as a problem for the solvers, and what is needed to put its trend back."""

from dataclasses import dataclass

import numpy as np

from mra_cli.app.ingest.scene import Scene
from mra_cli.arrays import Floats
from mra_cli.data.geometry import Geometry
from mra_cli.model.likelihood import residual_combination, trend_covariance
from mra_cli.model.trend import Trend
from mra_cli.solvers.interface import Problem

_ROWS_AT_ONCE = 500_000  # bounds the temporaries to tens of megabytes


@dataclass(frozen=True)
class Detrended:
    """The problem's data are least-squares residuals, which keeps its sums well scaled.

    That changes no result, since the solvers estimate the trend again by generalised least squares.
    """

    problem: Problem
    trend: Trend
    removed: Floats
    variance: float  # of the data, trend and all

    def sensor_offsets(self, gram: Floats) -> dict[int, float]:
        """Return the further sensors' offsets at their generalised least-squares estimates."""
        combination = residual_combination(gram + self.prior(gram)[0])
        return self.trend.sensor_offsets(self.removed - combination[:-1])

    def prior(self, gram: Floats, level: float = 0.0, tilt: float = 0.0) -> tuple[Floats, float]:
        """Return what the trend's priors add to a Gram matrix (eq. 22).

        `level` is a precision, and `tilt` how many times surer its prior is than the data.
        Also return the variance of today's level that today's pixels are too few to tell.
        """
        today = untold = 0.0
        if days := self.trend.days:
            levels = self.trend.day_levels(self.removed - residual_combination(gram)[:-1])
            today, untold = days.today(levels, self.variance)
        rows = self.trend.prior_rows(level, today)
        if tilt:
            powers = self.trend.powers()
            variances = np.einsum("ij,ij->i", powers @ trend_covariance(gram), powers)
            rows = np.vstack(
                [rows, powers * np.sqrt(tilt / np.maximum(variances, 1e-300))[:, None]]
            )
        rows = np.column_stack([rows, -rows @ self.removed])
        return rows.T @ rows, untold


def detrend(
    scene: Scene, trend_name: str, geometry: Geometry, envelope: Floats | None = None
) -> Detrended:
    """Build the trend's columns and take their least-squares fit from the data.

    Each row is divided by its `envelope`, if there is one.
    """
    trend = Trend.over(
        geometry, trend_name, scene.sites, scene.sensors, scene.covariates, scene.offset_sensors()
    )
    width = trend.columns(scene.sites[:1]).shape[1]
    columns, error_variance = np.empty((len(scene), width + 1)), scene.error_variance
    for start in range(0, len(scene), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        columns[rows, :width] = trend.columns(scene.sites[rows], scene.sensors[rows])
    columns[:, width] = scene.values
    if envelope is not None:
        columns /= envelope[:, None]
        error_variance = error_variance / envelope**2
    gram = columns.T @ columns
    removed = np.linalg.lstsq(gram[:width, :width], gram[:width, width])[0]
    columns[:, width] = columns @ np.append(-removed, 1)
    problem = Problem(
        geometry,
        scene.sites,
        columns,
        error_variance,
        scene.sensors,
        passes=scene.passes,
        heights=scene.barriers,
    )
    return Detrended(problem, trend, removed, float(scene.values.var()))
