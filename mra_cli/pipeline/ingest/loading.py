"""From a step's granules to its scene: the time window, one unit, and the model's scale."""

import logging
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mra_cli import limits
from mra_cli.arrays import Floats
from mra_cli.data.granule import Granule, Observations, repeated
from mra_cli.data.quantity import Quantity
from mra_cli.data.times import DAY
from mra_cli.errors import InputError
from mra_cli.model.sites import Sites
from mra_cli.pipeline.ingest.inputs import Inputs
from mra_cli.pipeline.ingest.scene import Contribution, Scene
from mra_cli.pipeline.ingest.steps import Step, clock

log = logging.getLogger(__name__)

_MOST_TIMES = 64  # every knot is repeated at each; the widest daily window has 61


class _Part(NamedTuple):
    """One granule's observations, and their days from the step."""

    observations: Observations
    lags: Floats
    sensor: str


def load_scene(inputs: Inputs, step: Step) -> Scene:
    """Return a step's scene. The latest is kept, since a job may ask for it many times."""
    if inputs.latest_scene is None or inputs.latest_scene.step != step:
        inputs.latest_scene = None  # frees its memory before the next is read
        inputs.latest_scene = read_scene(inputs, step)
    return inputs.latest_scene


def read_scene(inputs: Inputs, step: Step) -> Scene:
    """Read the granules of a step and of its window."""
    window = inputs.config.time.window
    parts: list[_Part] = []
    contributions, dropped, total = [], Counter[str](), 0
    for granule in inputs.granules:
        if not may_inform(granule, step, window):
            continue
        pixels = inputs.pixels(granule)
        part, lost = _select(granule, pixels.observations, step, inputs)
        dropped += pixels.dropped + lost
        count = len(part.observations)
        total += count
        remedy = "Crop them with input.region."
        limits.refuse_over(limits.OBSERVATIONS, total, "observations", remedy)
        emptied = replace(pixels, observations=Observations.join([]))
        contributions.append(Contribution(granule, emptied, count))
        if count:
            parts.append(part)
    names = tuple(dict.fromkeys(part.sensor for part in parts))
    limits.refuse_over(limits.SENSORS, len(names), "sensors", "Give the files of fewer.")
    _report(contributions)
    joined = Observations.join([part.observations for part in parts])
    sensors = np.array([names.index(part.sensor) for part in parts], np.int8)
    scene = Scene(
        step,
        inputs.quantity,
        inputs.surface,
        is_log=False,
        sites=Sites(joined.coordinates, _joined_lags(parts)),
        values=joined.values,
        error_variance=joined.errors**2 if joined.errors.any() else repeated(0.0, total),
        sensors=np.repeat(sensors, [len(part.observations) for part in parts]),
        sensor_names=names,
        contributions=tuple(contributions),
        dropped=dropped,
    )
    return scene.logarithms() if inputs.is_log else scene


def _joined_lags(parts: list[_Part]) -> Floats:
    if len(parts) == 1:
        return parts[0].lags  # often a constant, which takes no memory
    lags = np.concatenate([np.empty(0), *(part.lags for part in parts)])
    if len(parts) > _MOST_TIMES and len(np.unique(lags)) > _MOST_TIMES:
        raise InputError(f"time.window takes in more than {_MOST_TIMES} time steps. Shorten it.")
    return lags


def _lag(granule: Granule, step: Step) -> float:
    """Return the days from a step to a granule, as a whole."""
    if step.is_instant:
        return (clock(granule) - step.clock) / DAY
    return 0.0 if step.day is None or granule.time is None else granule.time // DAY - step.day


def may_inform(granule: Granule, step: Step, window: tuple[int, int]) -> bool:
    """Say whether a granule, by its header, may hold observations within a step's window."""
    lag = _lag(granule, step)
    if granule.has_pixel_times and step.day is not None:
        has_ended = granule.period is not None and granule.period[1] // DAY < step.day - window[0]
        return lag <= window[1] and not has_ended
    # Daily steps are stamped at uneven hours, so a window's ends are rounded outward.
    before, after = (days + 0.4 if days else 0 for days in window)
    return -before <= lag <= after


def _select(
    granule: Granule, own: Observations, step: Step, inputs: Inputs
) -> tuple[_Part, Counter[str]]:
    """Return the observations that the model can use, and why the others went."""
    lags, lost = repeated(_lag(granule, step), len(own)), Counter[str]()
    if granule.has_pixel_times and step.day is not None:
        before, after = inputs.config.time.window
        lags = np.nan_to_num(own.times // DAY - step.day, nan=_lag(granule, step))
        inside = (lags >= -before) & (lags <= after)
        lost["other_day"] = int(np.count_nonzero(~inside))
        own, lags = own[inside], lags[inside]
    own = _converted(own, granule, inputs.quantity)
    if inputs.is_log and not (positive := own.values > 0).all():
        lost["not_positive"] = int(np.count_nonzero(~positive))
        own, lags = own[positive], lags[positive]
    return _Part(own, lags, granule.sensor), lost


def _converted(own: Observations, granule: Granule, target: Quantity) -> Observations:
    scale, offset = target.conversion_from(granule.quantity, granule.label)
    if (scale, offset) == (1, 0):
        return own
    return replace(own, values=own.values * scale + offset, errors=own.errors * scale)


def _report(contributions: list[Contribution]) -> None:
    for granule, pixels, count in contributions:
        if not count and len(contributions) > 1:
            log.warning("Skipped %s, which has no usable pixel for this map.", granule.label)
        elif (screened := pixels.dropped["quality"] + pixels.dropped["l2_flags"]) > 9 * count > 0:
            log.warning(
                "The quality screens dropped %.1f%% of the pixels of %s. input.quality: any "
                "keeps more.",
                100 * screened / (screened + count),
                granule.label,
            )
        if count and pixels.error_fallbacks:
            log.warning(
                "%s pixels of %s have no usable error estimate. They take the file's median, or "
                "the nugget alone if it has none.",
                f"{pixels.error_fallbacks:,}",
                granule.label,
            )
