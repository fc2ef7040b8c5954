"""What the jobs share: their inputs and workers, a step's scene, and its fit."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from typing import Any

from mra_cli.config.schema import Config
from mra_cli.pipeline import paths
from mra_cli.pipeline.engine import Engine, start_engine
from mra_cli.pipeline.fit.outliers import without_outliers
from mra_cli.pipeline.ingest.inputs import Inputs
from mra_cli.pipeline.ingest.loading import load_scene
from mra_cli.pipeline.ingest.scene import Scene
from mra_cli.pipeline.ingest.steps import Step
from mra_cli.pipeline.selection.models import fit_scene
from mra_cli.pipeline.stored.fitted_model import FittedModel
from mra_cli.pipeline.stored.model_file import read_model
from mra_cli.progress import stage

log = logging.getLogger(__name__)

Summary = dict[str, Any]  # what `--json` prints
FitSource = Callable[[Scene], FittedModel]


@contextmanager
def started(config: Config, day: date | None) -> Iterator[tuple[Inputs, Engine]]:
    """Open the inputs and start the workers."""
    inputs = Inputs(config, day)
    with start_engine(config, inputs.surface) as engine:
        yield inputs, engine


def screened_scene(inputs: Inputs, step: Step, engine: Engine) -> Scene:
    """Return the scene that fitting and prediction both see."""
    stage(f"Reading {step.label}")
    return without_outliers(load_scene(inputs, step), engine)


def new_fits(engine: Engine, with_errors: bool = False) -> FitSource:
    """Fit each scene, and pass on what its fit warns of."""

    def fit_of(scene: Scene) -> FittedModel:
        fit = fit_scene(scene, engine, with_errors)
        for warning in fit.warnings:
            log.warning("%s", warning)
        return fit

    return fit_of


def stored_fits(inputs: Inputs) -> FitSource:
    """Take each scene's fit from the model file."""
    path = paths.on_date(inputs.config.output.model, inputs.steps()[0].moment)
    model = read_model(path)
    return lambda scene: model.fit_for(scene, path)
