"""A fitted model: all that prediction needs, and how it was found."""

from typing import Any, Self

from pydantic import Field, model_validator

from mra_cli.model.families import FAMILIES, Model, Parameters, nugget_name
from mra_cli.model.geometry import Geometry
from mra_cli.model.local_variance import LocalVariance
from mra_cli.model.scales import Scales
from mra_cli.model.trend import DEGREES
from mra_cli.pipeline.ingest.scene import Scene
from mra_cli.pipeline.stored.records import Record


def describe_model(family: str, is_local: bool, trend: str) -> str:
    """Name a model in words."""
    local = " with a local variance" if is_local else ""
    return f"{family} covariance{local}, {'no' if trend == 'none' else trend} trend"


class Selection(Record):
    """Why `family: auto` chose as it did."""

    reason: str
    crps: dict[str, float] = Field(default={})  # of each candidate, on the model's scale
    widening: float = Field(default=1.0, ge=1)  # a factor on every standard deviation


class FittedModel(Record):
    """Everything about one step's model that prediction needs, and how it was found."""

    time: str | None
    position: float | None = None  # on a time axis that has no dates
    units: str
    transform: str
    family: str
    trend: str
    geometry: Geometry
    sensors: list[str]
    parameters: Parameters
    knot_range: float  # the effective range for which the taper's knots were laid
    n: int
    n_fitted: int  # fewer than n if the fit was on sampled tiles
    loglik: float
    converged: bool
    evaluations: int
    seconds: dict[str, float] = Field({}, exclude=True)
    standard_errors: Parameters = Field(default={})
    warnings: list[str] = Field(default=[])
    choice: Selection | None = None  # the stored files have this name
    local_variance: LocalVariance | None = None

    @model_validator(mode="after")
    def _is_usable(self) -> Self:
        if self.family not in FAMILIES or self.trend not in DEGREES:
            raise ValueError("it names an unknown family or trend")
        for name in Model(self.family, self.geometry, False).start(Scales(1, 1, 1, 1), {}):
            if name not in self.parameters:
                raise ValueError(f"it lacks the parameter {name}")
        for name, value in self.parameters.items():
            if not (value > 0 or name.endswith("angle") or (value == 0 and "nugget" in name)):
                raise ValueError(f"its {name} is not positive")
        return self

    @property
    def description(self) -> str:
        return describe_model(self.family, self.local_variance is not None, self.trend)

    @property
    def widening(self) -> float:
        return self.choice.widening if self.choice else 1.0

    def model_for(self, scene: Scene) -> tuple[Model, Parameters]:
        """Return the model and its parameters, the nuggets in this scene's order of sensors."""
        nuggets = {name: self.parameters.get(nugget_name(i)) for i, name in enumerate(self.sensors)}
        parameters = {
            name: value for name, value in self.parameters.items() if "nugget" not in name
        }
        for sensor, name in enumerate(scene.sensor_names):
            own = nuggets.get(name)
            parameters[nugget_name(sensor)] = self.parameters["nugget"] if own is None else own
        anisotropy = "anisotropy_ratio" in parameters
        sensors = len(scene.sensor_names)
        return Model(self.family, self.geometry, anisotropy, scene.has_window, sensors), parameters

    def mismatch(self, scene: Scene) -> str | None:
        """Say how a scene differs from the one that was fitted, if that rules this fit out."""
        for what, mine, theirs in (
            ("units", self.units, scene.quantity.units),
            ("transform", self.transform, scene.transform),
            ("surface", self.geometry.surface, scene.surface),
        ):
            if mine != theirs:
                return f"its {what} was {mine!r}, and the input's is {theirs!r}"
        if scene.has_window and "time_range" not in self.parameters:
            return "it saw one day alone, and time.window now brings in others"
        return None

    def summary(self) -> dict[str, Any]:
        """Return the fit without its bulky parts."""
        return self.model_dump(mode="json", exclude={"local_variance"}) | {
            "local_variance": self.local_variance is not None,
            "description": self.description,
        }
