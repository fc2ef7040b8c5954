"""The covariance families: their named parameters, where these start, and what they mean."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import numpy as np

from mra_cli.arrays import Floats
from mra_cli.data.geometry import Geometry
from mra_cli.model.scales import Scales
from mra_cli.solvers.correlation import matern
from mra_cli.solvers.covariance import Component, Covariance

Parameters = dict[str, float]
Value = TypeVar("Value")

# The roughest closed form with a slope, so that a broad pattern carries on into a gap.
LARGE_SMOOTHNESS = 1.5


class Family(NamedTuple):
    """Starting values from the data and the user's own values, and the components they give.

    A parameter's name says what it is: it ends in `variance`, `time_range`, `range` or
    `smoothness`. Its bounds follow from that. One with `time` exists only over several days.
    """

    start: Callable[[Scales, Parameters], Parameters]
    components: Callable[[Parameters, Floats], tuple[Component, ...]]
    held: tuple[str, ...] = ()  # parameters that may be set, but are never fitted


def _one_scale_start(scales: Scales, given: Parameters) -> Parameters:
    """Choose the range that explains how much neighbours differ."""
    variance = given.get("variance", scales.variance)
    ranges = np.geomspace(scales.spacing, max(scales.extent, scales.spacing), 200)
    rises = variance * (1 - matern(scales.spacing / ranges, given.get("smoothness", 0.5)))
    # The rest of that difference, 0.3, is where `Model.start` puts the nugget.
    best = np.argmin(np.abs(rises - 0.7 * scales.roughness))
    return {"variance": variance, "range": float(ranges[best]), "time_range": 3.0}


def _exponential_start(scales: Scales, given: Parameters) -> Parameters:
    return _one_scale_start(scales, given | {"smoothness": 0.5})


def _matern_start(scales: Scales, given: Parameters) -> Parameters:
    smoothness = {"smoothness": given.get("smoothness", 0.5)}
    return _one_scale_start(scales, given) | smoothness


def _two_scale_start(scales: Scales, given: Parameters) -> Parameters:
    """The fine scale spans five pixels, so a variance of 5 * 0.7 roughnesses fits neighbours."""
    fine_range = min(5 * scales.spacing, scales.extent / 10)
    fine_variance = min(3.5 * scales.roughness, scales.variance / 2)
    return {
        "variance": fine_variance,
        "range": fine_range,
        "smoothness": 0.5,
        "time_range": 1.0,  # detail lasts about a day, and eddies over a week
        "large_variance": scales.variance - fine_variance,
        # Midway, in logarithms, between twice the fine range and a fifth of the scene.
        "large_range": float(np.sqrt(2 * fine_range * scales.extent / 5)),
        "large_time_range": 10.0,
    } | {name: given[name] for name in ("large_smoothness",) if name in given}


def _one_scale(parameters: Parameters, stretch: Floats) -> tuple[Component, ...]:
    scaling = stretch / parameters["range"]
    decay = 1 / parameters.get("time_range", np.inf)
    smoothness = parameters.get("smoothness", 0.5)
    return (Component(parameters["variance"], smoothness, scaling, decay, is_local=True),)


def _two_scales(parameters: Parameters, stretch: Floats) -> tuple[Component, ...]:
    scaling = stretch / parameters["large_range"]
    decay = 1 / parameters.get("large_time_range", np.inf)
    large = Component(
        parameters["large_variance"],
        parameters.get("large_smoothness", LARGE_SMOOTHNESS),
        scaling,
        decay,
    )
    return (*_one_scale(parameters, stretch), large)


FAMILIES = {
    "exponential": Family(_exponential_start, _one_scale),
    "matern": Family(_matern_start, _one_scale),
    "two_scale": Family(_two_scale_start, _two_scales, held=("smoothness", "large_smoothness")),
}


def with_scales_exchanged(values: dict[str, Value]) -> dict[str, Value]:
    """Give each of the two scales the other's names, which leaves the covariance as it is."""
    names = {name: f"large_{name}" for name in ("variance", "range", "smoothness", "time_range")}
    names |= {large: fine for fine, large in names.items()}
    return {names.get(name, name): value for name, value in values.items()}


def is_variance(name: str) -> bool:
    """Say whether a parameter is in the data's units squared."""
    return name.endswith("variance") or name.startswith("nugget")


def nugget_name(sensor: int) -> str:
    """Return the name of a sensor's nugget, counting sensors from zero."""
    return f"nugget_{sensor + 1}" if sensor else "nugget"


@dataclass(frozen=True)
class Model:
    """A family on one scene, which decides the parameters that there are."""

    family: str
    geometry: Geometry
    anisotropy: bool = True
    has_time: bool = False
    sensors: int = 1
    is_local: bool = False

    def start(self, scales: Scales, given: Parameters) -> Parameters:
        """Return every parameter: the given value if there is one, else one from the data."""
        start = FAMILIES[self.family].start(scales, given)
        start = {
            name: value for name, value in start.items() if self.has_time or "time" not in name
        }
        for sensor in range(self.sensors):
            start[nugget_name(sensor)] = given.get("nugget", 0.3 * scales.roughness)
        if self.anisotropy and self.geometry.surface != "line":
            start["anisotropy_ratio"] = 1.0
            if not self.geometry.is_global:
                start["anisotropy_angle"] = 0.0
        return {name: float(given.get(name, value)) for name, value in start.items()}

    def limits(self, scales: Scales) -> dict[str, tuple[float, float]]:
        """Return the bounds that are part of the model, rather than signs of trouble.

        A local variance is measured on neighbours, and would print itself into a long scale. Over
        several days the likelihood would spend both scales on the finest detail, and leave nothing
        that lasts. Eight pixels is a small cloud, and a factor of two keeps the scales apart.
        """
        if self.family != "two_scale" or not (self.has_time or self.is_local):
            return {}
        limits = {"range": (scales.spacing / 10, 8 * scales.spacing)}
        if self.has_time:
            limits["large_range"] = 16 * scales.spacing, 20 * max(scales.extent, scales.spacing)
        return limits

    def covariance(self, parameters: Parameters) -> Covariance:
        """Return the covariance at these parameters."""
        ratio = parameters.get("anisotropy_ratio", 1.0)
        stretch = self.geometry.stretch(ratio, parameters.get("anisotropy_angle", 0.0))
        components = FAMILIES[self.family].components(parameters, stretch)
        if not self.has_time:
            components = tuple(replace(part, decay=0.0) for part in components)
        nuggets = [
            parameters.get(nugget_name(s), parameters["nugget"]) for s in range(self.sensors)
        ]
        return Covariance(components, tuple(nuggets))
