"""A fitted model: all that prediction needs, and how it was found."""

import math
from typing import Any, Self

from pydantic import Field, model_validator

from mra_cli.app.ingest.inputs import Inputs
from mra_cli.app.ingest.levelling import sensor_label
from mra_cli.app.ingest.scene import Scene
from mra_cli.app.stored.records import Record
from mra_cli.data.geometry import Geometry
from mra_cli.data.times import to_text
from mra_cli.data.units import respell
from mra_cli.model.families import FAMILIES, Model, Parameters, nugget_name
from mra_cli.model.local_variance import LocalVariance
from mra_cli.model.scales import Scales
from mra_cli.model.trend import DEGREES


def describe_model(family: str, is_local: bool, trend: str) -> str:
    """Name a model in words."""
    local = " with a local variance" if is_local else ""
    return f"{family} covariance{local}, {'no' if trend == 'none' else trend} trend"


class Selection(Record):
    """Why `family: auto` chose as it did."""

    reason: str
    crps: dict[str, float] = Field(default={})  # on the first hold-out, on the model's scale
    widening: float = Field(default=1.0, ge=1)  # on every standard deviation, in a model of 0.1.0


class SeriesModel(Record):
    """How other days inform a day. The covariance is then that of what their first guess leaves."""

    days: list[str]  # on which the model was learnt
    weights: dict[str, float]  # of the first guess's parts, and of each covariate
    usual_spread: float = Field(gt=0)  # of the history's cues, which count relative to these
    usual_front: float = Field(gt=0)
    usual_error_variance: float = Field(ge=0)  # as the pixels state it, for a day that has none
    level_variance: float = Field(gt=0)  # of a day's mean departure from the first guess
    scale_variance: float = Field(gt=0)  # between days, of the logarithm of their misfit


class FittedModel(Record):
    """Everything about a step's or a series' model that prediction needs, and how it was found."""

    time: str | None
    position: float | None = None  # on a time axis that has no dates
    units: str
    transform: str
    family: str
    trend: str
    geometry: Geometry
    sensors: list[str]
    offsets: dict[str, float] = Field(default={})  # of each further sensor, less the first
    discrepancies: dict[str, float] = Field(default={})  # likewise, as variances (eq. 33)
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
    quantum: float = Field(default=0.0, ge=0)  # the data's step, whose rounding is a least error
    barriers: bool = False  # whose heights follow from the mask
    series: SeriesModel | None = None
    calibration: dict[str, float] | None = None  # of the error bars, by cue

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

    def offset_lines(self) -> list[str]:
        """Say in words how each further sensor reads."""
        lines = []
        for name, offset in self.offsets.items():
            size = f"{abs(offset):.3g} {self.units}".rstrip() + (
                " above" if offset > 0 else " below"
            )
            size = f"{math.exp(offset):.3g} times" if self.transform == "log" else size
            first = sensor_label(self.sensors[0])
            lines.append(f"The values of {sensor_label(name)} are {size} those of {first}.")
        return lines

    def model_for(self, scene: Scene) -> tuple[Model, Parameters]:
        """Return the model and its parameters, the nuggets in this scene's order of sensors."""
        nuggets = {name: self.parameters.get(nugget_name(i)) for i, name in enumerate(self.sensors)}
        parameters = {
            name: value for name, value in self.parameters.items() if "nugget" not in name
        }
        for sensor, name in enumerate(scene.sensor_names or [""]):
            own = nuggets.get(name)
            parameters[nugget_name(sensor)] = self.parameters["nugget"] if own is None else own
        anisotropy = "anisotropy_ratio" in parameters
        sensors = max(len(scene.sensor_names), 1)
        return Model(self.family, self.geometry, anisotropy, scene.has_window, sensors), parameters

    def reading_for(self, inputs: Inputs) -> dict[str, str]:
        """Return the keys of `input` under which files are read as they were for this fit."""
        options, changes = inputs.config.input, {}
        if self.geometry.surface == "plane" != inputs.surface and inputs.placing.projection:
            changes["coordinates"] = "grid"
        if options.transform == "auto" and inputs.is_log != (self.transform == "log"):
            changes["transform"] = self.transform
        return changes

    def mismatch(self, scene: Scene) -> str | None:
        """Say how a scene differs from the one that was fitted, if that rules this fit out."""
        for what, mine, theirs in (
            ("units", respell(self.units), scene.quantity.units),
            ("transform", self.transform, scene.transform),
            ("surface", self.geometry.surface, scene.surface),
        ):
            if mine != theirs:
                return f"its {what} was {mine!r}, and the input's is {theirs!r}"
        if scene.has_window and "time_range" not in self.parameters:
            return "it saw one day alone, and time.window now brings in others"
        if self.series and not scene.history:
            return "it needs the other days of a series, and none is within time.history"
        covariates = (
            [name for name in self.series.weights if "covariate" in name] if self.series else None
        )
        if covariates is not None and len(covariates) != len(scene.covariates):
            return f"it had {len(covariates)} covariates, and there are now {len(scene.covariates)}"
        return None

    def summary(self, scene: Scene | None = None) -> dict[str, Any]:
        """Return the fit without its bulky parts, as it serves a scene."""
        summary = self.model_dump(mode="json", exclude={"local_variance", "series", "calibration"})
        summary |= {
            "local_variance": self.local_variance is not None,
            "history": self.series is not None,
            "description": self.description,
        }
        if scene is not None:
            summary["n"] = len(scene)
        if scene is not None and self.series and scene.step.time is not None:
            summary["time"] = to_text(scene.step.time)
        return summary
