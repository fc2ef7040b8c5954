"""Splits that are tested on a file of true values: a station's readings, or another map."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from mra_cli.app import paths
from mra_cli.app.ingest.covering import history_grid
from mra_cli.app.ingest.headers import granules_of
from mra_cli.app.ingest.inputs import Inputs
from mra_cli.app.ingest.loading import read_scene
from mra_cli.app.ingest.opening import open_inputs
from mra_cli.app.ingest.scene import LoadedScene
from mra_cli.app.ingest.stations import (
    companion_reading,
    in_units_of,
    likely_units,
    open_station,
)
from mra_cli.app.ingest.steps import Step
from mra_cli.app.jobs.shared import Job
from mra_cli.app.maps.remote import warn_of_remote
from mra_cli.app.validation.splits import Split, coincide
from mra_cli.arrays import Floats
from mra_cli.config.loading import input_file
from mra_cli.config.schema import InputFile, Time
from mra_cli.data.geometry import Geometry
from mra_cli.data.granule import Granule, Measurements, repeated
from mra_cli.data.quantity import Quantity
from mra_cli.data.sites import Sites
from mra_cli.data.times import Dates, to_datetime
from mra_cli.errors import InputError, TooLittleDataError

_AT_ONE_PLACE = 4  # observations that may share a place, of which a true value may repeat any

TrueValues = Callable[[Step], Measurements]  # in the input's units


def truth_splits(job: Job, entry: InputFile) -> list[Split]:
    """Return a split for each step, tested on the true values where the step has no observation."""
    inputs, path = job.inputs, entry.file
    true_values, period = _open(inputs, entry)
    splits, repeats = [], 0
    for step in inputs.steps:
        measurements = true_values(step)
        if not len(
            measurements := measurements[measurements.values > 0] if inputs.is_log else measurements
        ):
            continue
        scene = read_scene(inputs, step)
        if not (len(scene) or (job.series and job.series.inform(scene).history)):
            continue
        truth, today = _as_scene(measurements, scene), scene[scene.is_today]
        unseen = ~coincide(truth, today)
        if not unseen.any() and _repeats(truth, today):
            repeats += 1
            continue
        rows = unseen if unseen.any() else ~unseen
        kinds = {"truth": np.ones(np.count_nonzero(rows), bool)}
        splits.append(Split(step, truth[rows], kinds, hides=False, times=measurements.times[rows]))
    is_input = any(
        paths.is_same_file(path, Path(station.granule.label)) for station in inputs.stations
    )
    if is_input or (repeats and not splits):
        raise InputError(
            f"{path} holds only values that the input has too, so none is held out. Give "
            "independent values, or leave out --truth to hide some of the input's own."
        )
    if not splits:
        runs = (
            " It runs from {:%Y-%m-%d} to {:%Y-%m-%d}.".format(*map(to_datetime, period))
            if period
            else ""
        )
        raise TooLittleDataError(
            f"{path} has no true value for the input's region and days.{runs} Check the file, or "
            "choose a day with --date."
        )
    if (
        any(split.times is not None and np.isfinite(split.times).any() for split in splits)
        or entry.at
    ):
        places = np.unique(splits[0].test.sites.coordinates, axis=0)
        warn_of_remote(places, job.scene(splits[0].step), inputs)
    return splits


def _as_scene(measurements: Measurements, like: LoadedScene) -> LoadedScene:
    none = np.zeros(len(measurements), np.int8)
    scene = replace(
        like,
        is_log=False,
        sites=Sites.at(measurements.coordinates),
        values=measurements.values,
        error_variance=measurements.errors**2,
        sensors=none,
        passes=none,
        grades=None,
        sensor_names=("",),
        contributions=(),
    )
    return scene.logarithms() if like.is_log else scene


def _repeats(truth: LoadedScene, scene: LoadedScene) -> bool:
    """Say whether true values at observed places are those very observations."""
    geometry = Geometry(scene.surface, is_global=True)
    tree = KDTree(geometry.embed(scene.sites.coordinates), balanced_tree=False)
    count = min(len(scene), _AT_ONE_PLACE)
    nearest = tree.query(geometry.embed(truth.sites.coordinates), k=range(1, count + 1))[1]
    differences = np.abs(scene.values[nearest] - truth.values[:, None]).min(axis=1)
    tolerance = 1e-6 * np.abs(scene.values).max()  # single precision
    return bool(np.mean(differences <= tolerance) > 0.9)


def _open(inputs: Inputs, entry: InputFile) -> tuple[TrueValues, tuple[float, float] | None]:
    """Return a file's values for any step, and the period that it covers."""
    entry, granules = _with_variable(inputs, entry)
    target = _compared(inputs, granules[0].quantity)
    times = [
        time
        for granule in granules
        for time in granule.period or [granule.time]
        if time is not None
    ]
    period = (min(times), max(times)) if times else None
    if not all(granule.product == "table" or granule.map_cells == 1 for granule in granules):
        return _of_maps(inputs, _opened(inputs, entry), target), period
    station = open_station(granules, target, inputs.surface, len(inputs.steps) > 1)

    def readings(step: Step) -> Measurements:
        in_span = station.during(inputs.span(step))
        return station.readings if not len(in_span) and _are_paired(inputs, granules) else in_span

    return readings, period


def _with_variable(inputs: Inputs, entry: InputFile) -> tuple[InputFile, list[Granule]]:
    """Prefer the variable that has the input's name."""
    reading = companion_reading(inputs.config, inputs.quantity, inputs.placing)
    try:
        named = entry.model_copy(update={"variable": entry.variable or inputs.quantity.name})
        granules, entry = granules_of(entry.file, named, reading), named
    except InputError:
        if entry.variable:
            raise
        granules = granules_of(entry.file, entry, reading)  # its variable goes by another name
    return entry, granules


def _are_paired(inputs: Inputs, granules: list[Granule]) -> bool:
    """One map and one scene of true values belong together, whatever their dates."""
    if len(inputs.steps) > 1:
        return False
    return len(Inputs(inputs.config, Dates(), granules, []).steps) == 1


def _compared(inputs: Inputs, truth: Quantity) -> Quantity:
    """Return the input's quantity, with the units that its temperatures lack beside a truth's."""
    quantity = inputs.quantity
    if quantity.units or not truth.is_temperature or quantity.is_difference:
        return quantity
    scenes = (read_scene(inputs, step, is_wanted=False) for step in inputs.steps)
    values = next((scene.measured() for scene in scenes if len(scene)), None)
    return quantity if values is None else replace(quantity, units=likely_units(values, truth))


def maps_of(inputs: Inputs, path: Path) -> Callable[[Step, Floats], Floats]:
    """Return a gridded product's values on any step and at any places, in the input's units."""
    first = next(iter(paths.matching(path)), path)
    entry, granules = _with_variable(inputs, input_file("--against", file=first))
    if not all(granule.map_cells > 1 for granule in granules):
        raise InputError(f"{path} is not on a grid. Give --against a Level-3 or Level-4 product.")
    target = _compared(inputs, granules[0].quantity)
    product = _opened(inputs, entry.model_copy(update={"file": path}))
    values_of, grid = _of_maps(inputs, product, target), history_grid(product)

    def values_at(step: Step, coordinates: Floats) -> Floats:
        found, image = values_of(step), np.full(np.prod(grid.shape) + 1, np.nan)
        cells, means = grid.cell_means(found.coordinates, found.values)
        image[cells] = means
        return image[grid.locate(coordinates)]

    return values_at


def _opened(inputs: Inputs, entry: InputFile) -> Inputs:
    """Read the file as the input is read, less the choices that belong to the input's product."""
    plain = dict.fromkeys(
        ("flag", "crs", "longitude", "latitude", "units", "scale", "offset", "valid_range")
    )
    config = inputs.config.with_input(
        files=[entry],
        variable="auto",
        transform="none",
        error="auto",
        time_of_day="any",
        fill=[],
        **plain,
    )
    config = config.model_copy(update={"time": Time(step=config.time.step)})
    truths = open_inputs(config, Dates(), with_history=False, placing=inputs.placing)
    if truths.surface != inputs.surface:
        raise InputError(
            f"{entry.file} has another kind of coordinates than the input. Give true values like "
            "the input's."
        )
    return truths


def _of_maps(inputs: Inputs, truths: Inputs, target: Quantity) -> TrueValues:
    are_paired = len(inputs.steps) == len(truths.steps) == 1

    def values_of(step: Step) -> Measurements:
        same_day = [other for other in truths.steps if are_paired or other.is_within((0, 0), step)]
        if not same_day:
            return Measurements.join([])
        nearest = min(same_day, key=lambda other: abs((other.time or 0) - (step.time or 0)))
        true_scene = read_scene(truths, nearest)
        values, errors, is_possible = in_units_of(
            target,
            true_scene.quantity,
            true_scene.values,
            np.sqrt(true_scene.error_variance),
            truths.mapped[0].label,
        )
        times = repeated(np.nan, len(true_scene))
        return Measurements(true_scene.sites.coordinates, values, errors, times)[is_possible]

    return values_of
