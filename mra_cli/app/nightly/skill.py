"""How well the days before predicted today's pixels: a running check that needs no hold-out."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mra_cli.app.ingest.scene import LoadedScene
from mra_cli.app.modelling import Modeller
from mra_cli.app.stored.fitted_model import FittedModel
from mra_cli.arrays import Floats
from mra_cli.data.predictive import Predictive, error_scores
from mra_cli.errors import InputError
from mra_cli.readers.rasters import read_raster
from mra_cli.solvers.engine import Purpose
from mra_cli.writers.layers import layer_name

_MOST_PIXELS = 2000  # enough to show a jump in the score, at little cost to the night


def forecast_skill(
    scene: LoadedScene, fit: FittedModel, modeller: Modeller, yesterday: Path | None
) -> dict[str, Any] | None:
    """Score the window's earlier days and the history, or without either, yesterday's map."""
    has_window = bool((scene.sites.days < 0).any())
    if scene.is_today.any() and (has_window or fit.series):
        parts = modeller.samples_of(modeller.surrounded(scene, fit))
        found = [_forecast(part, fit, modeller, _MOST_PIXELS // len(parts)) for part in parts]
        location, scale, truth = np.hstack([[one.location, one.scale, seen] for one, seen in found])
        scores = replace(found[0][0], location=location, scale=scale).scores(truth)
        return {"from": "window" if has_window else "history"} | scores
    today = _some_of_today(scene, modeller, _MOST_PIXELS)
    if len(today) and yesterday is not None:
        with suppress(InputError):
            name = (
                "analysed_sst"
                if modeller.config.output.format == "ghrsst_l4"
                else layer_name(scene.quantity)
            )
            raster = read_raster(yesterday, name, None, scene.placing)
            values = raster.nearest(today.sites.coordinates)
            values = scene.quantity.converted(raster.quantity, values, np.zeros(1), name)[0]
            errors = values - today.measured()
            if len(errors := errors[np.isfinite(errors)]):
                return {"from": "previous output"} | error_scores(errors)
    return None


def _some_of_today(scene: LoadedScene, modeller: Modeller, most: int) -> LoadedScene:
    rows = modeller.engine.random(Purpose.FORECAST).permutation(np.flatnonzero(scene.is_today))
    return scene[np.sort(rows[:most])]


def _forecast(
    scene: LoadedScene, fit: FittedModel, modeller: Modeller, most: int
) -> tuple[Predictive, Floats]:
    today, before = _some_of_today(scene, modeller, most), scene[scene.sites.days < 0]
    if len(before):  # today's pixels must not even say where the sea is rough
        fit = modeller.refreshed(fit, before)
    posterior = modeller.condition(before, fit, is_quick=True)
    prediction = posterior.at(today.sites.coordinates, today.error_variance, today.sensors)
    return prediction.measurement, today.measured()
