"""The Gaussian field: its families and their named parameters."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mra_cli.arrays import Floats
from mra_cli.data.geometry import Geometry
from mra_cli.model.local_variance import LocalVariance
from mra_cli.solvers.correlation import matern
from mra_cli.solvers.covariance import Component, Covariance

Parameters = dict[str, float]

# The roughest closed form with a slope, so that a broad pattern carries on into a gap.
LARGE_SMOOTHNESS = 1.5


class Scales(NamedTuple):
    """Lengths are in the model's unit of distance, and variances in the data's unit squared."""

    variance: float  # of the residuals from the trend
    roughness: float  # half the mean squared difference of nearest neighbours
    spacing: float  # the median distance between nearest neighbours of one pass
    extent: float  # the diagonal of the scene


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
    # The rest of that difference, 0.3, is where `Parametrisation.start` puts the nugget.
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


def is_variance(name: str) -> bool:
    """Say whether a parameter is in the data's units squared."""
    return name.endswith("variance") or name.startswith("nugget")


def nugget_name(sensor: int) -> str:
    """Return the name of a sensor's nugget, counting sensors from zero."""
    return f"nugget_{sensor + 1}" if sensor else "nugget"


def describe_model(family: str, is_local: bool, trend: str) -> str:
    """Name a model in words."""
    local = " with a local variance" if is_local else ""
    return f"{family} covariance{local}, {'no' if trend == 'none' else trend} trend"


@dataclass(frozen=True)
class GaussianField:
    """y of eq. 1, with C(s, t) = sum of σ² a(s) a(t) matern(|Φ (s - t)|) exp(-days / τ) (eq. 2).

    Parameters
    ----------
    family : a key of `FAMILIES`
    parameters : `variance`, `range` and so on, keyed as in the configuration's `covariance`
    local_variance : the amplitude a, which is otherwise one
    knot_range : the effective range for which the taper's knots were laid
    """

    family: str
    parameters: Mapping[str, float]
    local_variance: LocalVariance | None = None
    knot_range: float | None = None

    @classmethod
    def of(
        cls, family: str, found: Parameters, local: LocalVariance | None, knot_range: float | None
    ) -> "GaussianField":
        """Take a search's parameters, less the nuggets, which belong to the noise."""
        parameters = {name: value for name, value in found.items() if "nugget" not in name}
        return cls(family, parameters, local, knot_range)

    @property
    def variance(self) -> float:
        """The sum of the components'."""
        return sum(value for name, value in self.parameters.items() if is_variance(name))

    def covariance(
        self, geometry: Geometry, has_time: bool, nuggets: tuple[float, ...]
    ) -> Covariance:
        """Return it in the solvers' terms."""
        parameters = dict(self.parameters)
        ratio = parameters.get("anisotropy_ratio", 1.0)
        stretch = geometry.stretch(ratio, parameters.get("anisotropy_angle", 0.0))
        components = FAMILIES[self.family].components(parameters, stretch)
        if not has_time:
            components = tuple(replace(part, decay=0.0) for part in components)
        return Covariance(components, nuggets)
