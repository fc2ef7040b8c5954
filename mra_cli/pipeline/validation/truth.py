"""Splits that are tested on a file of true values."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from mra_cli.config.schema import Time
from mra_cli.data.times import Dates
from mra_cli.errors import InputError, TooLittleDataError
from mra_cli.model.geometry import Geometry
from mra_cli.pipeline.ingest.inputs import Inputs, open_inputs
from mra_cli.pipeline.ingest.loading import read_scene
from mra_cli.pipeline.ingest.scene import Scene
from mra_cli.pipeline.jobs.shared import Job
from mra_cli.pipeline.validation.splits import Split, coincide

_AT_ONE_PLACE = 4  # observations that may share a place, of which a true value may repeat any


def truth_splits(job: Job, path: Path) -> list[Split]:
    """Return a split for each step, tested on the true values where the step has no observation."""
    inputs = job.inputs
    truths = _open_truths(inputs, path)
    steps, true_steps = inputs.steps, truths.steps
    are_paired = len(steps) == len(true_steps) == 1  # whatever their dates
    splits, repeats = [], 0
    for step in steps:
        same_day = [other for other in true_steps if are_paired or other.is_within((0, 0), step)]
        if not same_day:
            continue
        scene = read_scene(inputs, step)
        if not (len(scene) or (job.series and job.series.inform(scene).history)):
            continue
        nearest = min(same_day, key=lambda other: abs((other.time or 0) - (step.time or 0)))
        truth = _on_scale_of(scene, read_scene(truths, nearest), path)
        unseen = ~coincide(truth, scene[scene.is_today])
        if len(truth) and not unseen.any() and _repeats(truth, scene[scene.is_today]):
            repeats += 1
            continue
        truth = truth[unseen] if unseen.any() else truth
        if len(truth):
            splits.append(Split(step, truth, {"truth": np.ones(len(truth), bool)}, hides=False))
    if repeats and not splits:
        raise InputError(
            f"{path} holds only values that the input has too, so none is held out. Give "
            "independent values, or leave out --truth to hide some of the input's own."
        )
    if not splits:
        raise TooLittleDataError(
            f"{path} has no true value for the input's region and days. Check the file, or choose "
            "a day with --date."
        )
    return splits


def _repeats(truth: Scene, scene: Scene) -> bool:
    """Say whether true values at observed places are those very observations."""
    geometry = Geometry(scene.surface, is_global=True)
    tree = KDTree(geometry.embed(scene.sites.coordinates), balanced_tree=False)
    count = min(len(scene), _AT_ONE_PLACE)
    nearest = tree.query(geometry.embed(truth.sites.coordinates), k=range(1, count + 1))[1]
    differences = np.abs(scene.values[nearest] - truth.values[:, None]).min(axis=1)
    tolerance = 1e-6 * np.abs(scene.values).max()  # single precision
    return bool(np.mean(differences <= tolerance) > 0.9)


def _open_truths(inputs: Inputs, path: Path) -> Inputs:
    """Read the file as the input is read, less the choices that belong to the input's product."""
    config = inputs.config

    def opened(variable: str) -> Inputs:
        changes = {"files": [path], "variable": variable, "units": inputs.quantity.units or None}
        plain: dict[str, object] = {"transform": "none", "flag": None, "error": "auto", "crs": None}
        plain |= dict.fromkeys(("scale", "offset", "valid_range")) | {"fill": []}
        options = config.input.model_copy(update=changes | plain)
        own = config.model_copy(update={"input": options, "time": Time(step=config.time.step)})
        return open_inputs(own, Dates(), with_history=False, placing=inputs.placing)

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
    values, errors = truth.values, np.sqrt(truth.error_variance)
    if scene.quantity.units:
        values, errors = scene.quantity.converted(truth.quantity, values, errors, str(path))
    truth = replace(
        truth,
        quantity=scene.quantity,
        values=values,
        error_variance=errors**2,
        sensors=np.zeros(len(truth), np.int8),
    )
    return truth[truth.values > 0].logarithms() if scene.is_log else truth
