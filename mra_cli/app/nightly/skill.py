"""How well the days before predicted today's pixels: a running check that needs no hold-out."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from mra_cli.app.ingest.scene import LoadedScene
from mra_cli.app.modelling import Modeller
from mra_cli.app.stored.fitted_model import FittedModel
from mra_cli.errors import InputError
from mra_cli.readers.rasters import read_raster
from mra_cli.solvers.engine import Purpose
from mra_cli.writers.layers import layer_name

_MOST_PIXELS = 2000  # enough to show a jump in the score, at little cost to the night


def forecast_skill(
    scene: LoadedScene, fit: FittedModel, modeller: Modeller, yesterday: Path | None
) -> dict[str, Any] | None:
    """Score the window's earlier days and the history, or without either, yesterday's map."""
    rows = modeller.engine.random(Purpose.FORECAST).permutation(np.flatnonzero(scene.is_today))[
        :_MOST_PIXELS
    ]
    today, before = scene[np.sort(rows)], scene[scene.sites.days < 0]
    if len(today) and (len(before) or fit.series):
        if len(before):  # today's pixels must not even say where the sea is rough
            fit = modeller.refreshed(fit, before)
        prediction = modeller.condition(before, fit, is_quick=True).at(
            today.sites.coordinates, today.error_variance, today.sensors
        )
        source = "window" if len(before) else "history"
        return {"from": source} | prediction.measurement.scores(today.measured())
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
                scores = {
                    "rmspe": np.sqrt(np.mean(errors**2)),
                    "mae": np.abs(errors).mean(),
                    "bias": errors.mean(),
                }
                return {"from": "previous output", "n": len(errors)} | {
                    key: float(value) for key, value in scores.items()
                }
    return None
