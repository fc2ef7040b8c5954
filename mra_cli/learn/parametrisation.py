"""The parameters that a family has on one scene, where a fit starts them, and their bounds."""

from dataclasses import dataclass
from typing import TypeVar

from mra_cli.data.geometry import Geometry
from mra_cli.model.covariance import FAMILIES, GaussianField, Parameters, Scales, nugget_name
from mra_cli.solvers.covariance import Covariance

Value = TypeVar("Value")
_WIDEST = 1 / 4  # of the scene: at this range, correlation across it has fallen to 0.02


def with_scales_exchanged(values: dict[str, Value]) -> dict[str, Value]:
    """Give each of the two scales the other's names, which leaves the covariance as it is."""
    names = {name: f"large_{name}" for name in ("variance", "range", "smoothness", "time_range")}
    names |= {large: fine for fine, large in names.items()}
    return {names.get(name, name): value for name, value in values.items()}


@dataclass(frozen=True)
class Parametrisation:
    """A family on one scene, which decides the parameters that there are."""

    family: str
    geometry: Geometry
    anisotropy: bool = True
    has_time: bool = False
    sensors: int = 1
    is_local: bool = False
    has_history: bool = False
    knot_range: float | None = None  # the effective range for which a taper's knots are laid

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
        With a history, what is wider than the scene is the day's level, which has its own prior.
        A taper ends any range far beyond its knots'. The variance would grow with such a range at
        no cost, until the taper's own smooth shape overshot in wide gaps.
        """
        limits, extent = {}, max(scales.extent, 100 * scales.spacing)
        if self.has_history:
            limits = dict.fromkeys(
                ("range", "large_range"), (scales.spacing / 10, _WIDEST * extent)
            )
        if self.family == "two_scale" and (self.has_time or self.is_local):
            limits["range"] = scales.spacing / 10, 8 * scales.spacing
        if self.family == "two_scale" and self.has_time:
            longest = limits.get("large_range", (0, 20 * max(scales.extent, scales.spacing)))[1]
            limits["large_range"] = 16 * scales.spacing, longest
        if self.knot_range:
            for name in "range", "large_range":
                low, high = limits.get(name, (scales.spacing / 10, self.knot_range))
                limits[name] = low, min(high, self.knot_range)
        return limits

    def covariance(self, parameters: Parameters) -> Covariance:
        """Return the covariance at these parameters."""
        names = map(nugget_name, range(self.sensors))
        nuggets = tuple(parameters.get(name, parameters["nugget"]) for name in names)
        field = GaussianField(self.family, parameters)
        return field.covariance(self.geometry, self.has_time, nuggets)
