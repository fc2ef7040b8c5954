"""Splits that are tested on a file of true values."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from mra_cli.config.schema import Time
from mra_cli.errors import InputError, TooLittleDataError
from mra_cli.pipeline.ingest.inputs import Inputs
from mra_cli.pipeline.ingest.loading import load_scene
from mra_cli.pipeline.ingest.scene import Scene
from mra_cli.pipeline.validation.splits import Split, coincide


def truth_splits(inputs: Inputs, path: Path) -> list[Split]:
    """Return a split for each step, tested on the true values where the step has no observation."""
    truths = _open_truths(inputs, path)
    steps, true_steps = inputs.steps(), truths.steps()
    are_paired = len(steps) == len(true_steps) == 1  # whatever their dates
    splits = []
    for step in steps:
        same_day = [other for other in true_steps if are_paired or other.is_within((0, 0), step)]
        if not same_day or not len(scene := load_scene(inputs, step)):
            continue
        nearest = min(same_day, key=lambda other: abs((other.time or 0) - (step.time or 0)))
        truth = _on_scale_of(scene, load_scene(truths, nearest), path)
        unseen = ~coincide(truth, scene[scene.is_today])
        truth = truth[unseen] if unseen.any() else truth
        if len(truth):
            splits.append(Split(step, truth, {"truth": np.ones(len(truth), bool)}, hides=False))
    if not splits:
        raise TooLittleDataError(
            f"{path} has no true value for the input's region and days. Check the file, or choose "
            "a day with --date."
        )
    return splits


def _open_truths(inputs: Inputs, path: Path) -> Inputs:
    """Read the file as the input is read, less the choices that belong to the input's product."""
    config = inputs.config

    def opened(variable: str) -> Inputs:
        changes = {"files": [path], "variable": variable, "units": inputs.quantity.units or None}
        plain = {"transform": "none", "flag": None, "error": "auto"}
        options = config.input.model_copy(update=changes | plain)
        return Inputs(config.model_copy(update={"input": options, "time": Time()}))

    try:
        truths = opened(config.input.variable)
    except InputError:  # its variable may go by another name
        truths = opened("auto")
    if truths.surface != inputs.surface:
        raise InputError(
            f"{path} has another kind of coordinates than the input. Give true values like the "
            "input's."
        )
    return truths


def _on_scale_of(scene: Scene, truth: Scene, path: Path) -> Scene:
    """Return true values in a scene's units and transform, as its first sensor would see them."""
    quantity = scene.quantity
    scale, offset = (
        quantity.conversion_from(truth.quantity, str(path)) if quantity.units else (1, 0)
    )
    truth = replace(
        truth,
        quantity=scene.quantity,
        values=truth.values * scale + offset,
        error_variance=truth.error_variance * scale**2,
        sensors=np.zeros(len(truth), np.int8),
    )
    return truth[truth.values > 0].logarithms() if scene.is_log else truth
