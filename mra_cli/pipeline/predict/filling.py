"""One step's map: a prediction on a canvas, as the writers take it."""

import numpy as np

from mra_cli import limits
from mra_cli.data.units import FREEZING_KELVIN, conversion
from mra_cli.errors import TooLittleDataError
from mra_cli.pipeline.engine import Purpose
from mra_cli.pipeline.ingest.scene import Scene
from mra_cli.pipeline.predict.canvas import Canvas
from mra_cli.pipeline.predict.predictor import Predictor
from mra_cli.progress import stage
from mra_cli.writers.layers import FilledMap

_FREEZING_SLACK = 1.0  # kelvin: retrievals near ice scatter this far below freezing


def check_size(canvas: Canvas, samples: int) -> None:
    """Stop before the fit if there is nothing to fill, or too much."""
    if not len(canvas.cells):
        raise TooLittleDataError(
            "The mask and the region leave no cell of the grid to fill. Check input.mask and "
            "input.region."
        )
    remedy = "Ask for fewer --samples, or crop with input.region."
    limits.refuse_over(limits.SAMPLED_VALUES, samples * len(canvas.cells), "values to draw", remedy)


def impossible_values(filled: FilledMap, scene: Scene) -> str | None:
    """Return a warning if the fill takes much of a sea well below freezing, unlike the data."""
    quantity = scene.quantity
    if not quantity.is_temperature or quantity.realm != "sea" or quantity.is_difference:
        return None
    scale, offset = conversion("K", quantity.units, quantity.name)
    least = (FREEZING_KELVIN - _FREEZING_SLACK) * scale + offset
    count = np.count_nonzero(filled.values < least)
    # Data that are that cold themselves are not what their name says.
    if count <= len(filled.cells) / 100 or np.mean(scene.measured() < least) > 0.01:
        return None
    return (
        f"{count:,} cells, {count / len(filled.cells):.0%} of the map, are filled far below "
        "freezing, where the trend runs on beyond the data. Crop with input.region, or add a "
        "climatology under covariates."
    )


def fill_map(predictor: Predictor, canvas: Canvas, samples: int, step_number: int) -> FilledMap:
    """Predict every cell of a canvas, and draw from the posterior if asked to."""
    scene, engine = predictor.scene, predictor.engine
    stage(f"Filling {len(canvas.cells):,} cells")
    kriging = predictor.on(canvas)
    own_errors = canvas.means(scene.error_variance) if scene.error_variance.any() else None
    prediction = predictor.distributions(
        *kriging.marginals(), lambda rows: canvas.grid.centres(canvas.cells[rows]), own_errors
    )
    draws = None
    if samples:
        stage(f"Drawing {samples:,} samples")
        draws = kriging.draws(samples, engine.random(Purpose.DRAWS, step_number))
        draws = np.exp(draws, out=draws) if scene.is_log else draws
    values = prediction.field.centre()
    is_observed = canvas.is_observed()
    if engine.config.output.keep_observed:
        values = np.where(is_observed, canvas.means(scene.measured()), values)
    return FilledMap(
        canvas.cells, is_observed, values, prediction.field, prediction.measurement, draws
    )
