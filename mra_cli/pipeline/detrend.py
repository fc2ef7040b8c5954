"""Detrend: a scene as a problem for the solvers, and what is needed to put its trend back."""

from dataclasses import dataclass

import numpy as np

from mra_cli.arrays import Floats
from mra_cli.config.schema import Config
from mra_cli.core.solvers.interface import Problem
from mra_cli.data.raster import Raster
from mra_cli.data.times import DAY, to_datetime
from mra_cli.errors import InputError
from mra_cli.model.geometry import Geometry
from mra_cli.model.local_variance import LocalVariance, estimate_local_variance
from mra_cli.model.sites import Sites
from mra_cli.model.trend import Covariate, Trend
from mra_cli.pipeline import paths
from mra_cli.pipeline.ingest.scene import Scene
from mra_cli.readers.rasters import read_raster

_ROWS_AT_ONCE = 500_000  # bounds the temporaries to tens of megabytes


@dataclass(frozen=True)
class Detrended:
    """The problem's data are least-squares residuals, which keeps its sums well scaled.

    That changes no result, since the solvers estimate the trend again by generalised least squares.
    """

    problem: Problem
    trend: Trend
    removed: Floats

    def local_variance(self, workers: int) -> LocalVariance:
        """Measure where the residuals are rough."""
        problem, residuals = self.problem, self.problem.columns[:, -1]
        return estimate_local_variance(
            problem.geometry, problem.sites, residuals, problem.sensors, workers
        )


def detrend(
    scene: Scene, trend_name: str, geometry: Geometry, covariates: list[Covariate]
) -> Detrended:
    """Build the trend's columns and take their least-squares fit from the data."""
    trend = Trend.over(geometry, trend_name, scene.sites, scene.sensors, covariates)
    width = trend.columns(scene.sites[:1]).shape[1]
    columns = np.empty((len(scene), width + 1))
    for start in range(0, len(scene), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        columns[rows, :width] = trend.columns(scene.sites[rows], scene.sensors[rows])
    columns[:, width] = scene.values
    gram = columns.T @ columns
    removed = np.linalg.lstsq(gram[:width, :width], gram[:width, width])[0]
    columns[:, width] = columns @ np.append(-removed, 1)
    problem = Problem(geometry, scene.sites, columns, scene.error_variance, scene.sensors)
    return Detrended(problem, trend, removed)


def read_covariates(config: Config, scene: Scene) -> list[Covariate]:
    """Read each covariate as it stands for the map's day."""
    covariates: list[Covariate] = []
    for entry in config.covariates:
        time = None if scene.step.time is None else scene.step.time - entry.days_before * DAY
        path = paths.on_date(entry.file, None if time is None else to_datetime(time))
        raster = read_raster(path, entry.variable, time)
        sample = scene.sites.coordinates[:: len(scene) // 10_000 + 1]
        if raster.grid.surface != scene.surface or np.isnan(raster.nearest(sample)).mean() > 0.5:
            raise InputError(
                f"The covariate {path} covers less than half of the scene. Give one that covers it."
            )
        if scene.is_log and raster.quantity.spans_decades:
            raster = Raster(
                raster.grid,
                np.log(np.where(raster.values > 0, raster.values, np.nan)),
                raster.quantity,
            )
        covariates.append(_lookup(raster.without_gaps()))
    return covariates


def _lookup(raster: Raster) -> Covariate:
    def values(sites: Sites) -> Floats:
        return raster.interpolate(sites.coordinates)

    return values
