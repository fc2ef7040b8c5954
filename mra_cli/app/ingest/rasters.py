"""The gridded fields that go with a scene: its mask, and its covariates on each of its days."""

from dataclasses import replace

import numpy as np

from mra_cli.app import paths
from mra_cli.app.ingest.alarms import REPORTED, Alarm
from mra_cli.app.ingest.inputs import Inputs
from mra_cli.app.ingest.scene import LoadedScene
from mra_cli.config.schema import CovariateFile, RasterFile
from mra_cli.data.raster import DailyRasters, Raster
from mra_cli.data.times import DAY, to_datetime
from mra_cli.errors import InputError
from mra_cli.readers.rasters import read_raster


def with_rasters(scene: LoadedScene, inputs: Inputs) -> LoadedScene:
    """Return a scene that needs no further file, so that any thread or worker can take it."""
    return _with_covariates(with_mask(scene, inputs), inputs)


def with_mask(scene: LoadedScene, inputs: Inputs) -> LoadedScene:
    """Return a scene that carries the mask file's raster, if there is one."""
    mask = inputs.config.input.mask
    if not isinstance(mask, RasterFile):
        return scene
    raster = read_raster(
        inputs.arrays.get(mask.file, mask.file), mask.variable, scene.step.time, scene.placing
    )
    if raster.grid.surface != scene.surface or not (raster.values == 1).any():
        raise InputError(
            f"The mask {mask.file} marks no cell of the data's {scene.surface} with 1. Give "
            "one with 1 where to fill."
        )
    return replace(scene, mask=replace(raster, values=raster.values == 1))


def _with_covariates(scene: LoadedScene, inputs: Inputs) -> LoadedScene:
    """A day of the window goes if it has no covariate of its own.

    Today's would not do in its place, since an analysis of yesterday holds yesterday's pixels.
    """
    if not inputs.config.covariates:
        return scene
    lags = np.unique(scene.sites.days[~scene.is_today]).tolist()
    covariates, is_served = [], np.ones(len(scene), bool)
    for entry in inputs.config.covariates:
        today = _read(entry, inputs, scene, 0.0)
        assert today is not None
        dated = _days_from(scene, 0.0, today)
        by_lag = {0.0: today}
        if today.age:
            scene = replace(scene, alarms=(*scene.alarms, _stale(entry, scene, today.age)))
        for lag in lags:
            raster = _read(entry, inputs, scene, lag)
            if raster is None or (dated and _days_from(scene, lag, raster) == 0):
                is_served &= scene.sites.days != lag
            else:
                by_lag[lag] = today if _are_equal(today, raster) else raster
        covariates.append(DailyRasters(by_lag, -entry.days_before if dated is None else dated))
    return replace(scene.without(~is_served, "no_covariate"), covariates=tuple(covariates))


def _stale(entry: CovariateFile, scene: LoadedScene, days: float) -> Alarm:
    message = (
        f"The covariate {entry.file} has nothing within {days:.0f} days of {scene.step.label}, and "
        "was used all the same. Unless it is a fixed map, bring it up to date."
    )
    return Alarm(
        scene.step.label, entry.file.name, "stale covariate", REPORTED, message, round(days)
    )


def _days_from(scene: LoadedScene, lag: float, raster: Raster) -> float | None:
    """Return the days from one of a scene's days to the one that a raster is stamped with."""
    if raster.time is None or scene.step.time is None:
        return None
    return raster.time // DAY - (scene.step.time + lag * DAY) // DAY


def _are_equal(first: Raster, second: Raster) -> bool:
    return first.grid.matches(second.grid) and np.array_equal(first.values, second.values)


def _read(entry: CovariateFile, inputs: Inputs, scene: LoadedScene, lag: float) -> Raster | None:
    step = scene.step
    time = None if step.time is None else step.time + (lag - entry.days_before) * DAY
    path = paths.on_date(entry.file, None if time is None else to_datetime(time))
    if lag and path not in inputs.arrays and not path.exists():
        return None
    raster = read_raster(inputs.arrays.get(path, path), entry.variable, time, scene.placing)
    sample = scene.seen_places()
    is_outside = len(sample) and np.isnan(raster.nearest(sample)).mean() > 0.5
    if raster.grid.surface != scene.surface or is_outside:
        raise InputError(
            f"The covariate {path} covers less than half of the scene. Give one that covers it."
        )
    if scene.is_log and raster.quantity.spans_decades:
        raster = replace(raster, values=np.log(np.where(raster.values > 0, raster.values, np.nan)))
    return raster.without_gaps()
