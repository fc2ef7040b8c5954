"""A `Model` as it is stored: flat, with what it was fitted to and how that went."""

import math
from dataclasses import asdict
from typing import Any, Self

from pydantic import Field, model_validator

from mra_cli.app.ingest.inputs import Inputs
from mra_cli.app.ingest.scene import LoadedScene
from mra_cli.app.stored.migration import migrated
from mra_cli.app.stored.records import Record
from mra_cli.data.geometry import Geometry
from mra_cli.data.observations import sensor_label
from mra_cli.data.times import to_text
from mra_cli.data.units import respell
from mra_cli.learn.fitting import Fit
from mra_cli.learn.parametrisation import Parametrisation
from mra_cli.model.bands import BANDS
from mra_cli.model.calibration import Calibration
from mra_cli.model.covariance import (
    FAMILIES,
    GaussianField,
    Parameters,
    Scales,
    describe_model,
    nugget_name,
)
from mra_cli.model.first_guess import FirstGuess
from mra_cli.model.local_variance import LocalVariance
from mra_cli.model.mean import Mean
from mra_cli.model.model import Model
from mra_cli.model.noise import Noise
from mra_cli.model.pass_errors import PassErrors
from mra_cli.model.persistence import LIFETIMES, Persistence
from mra_cli.model.trend import DEGREES


class Selection(Record):
    """Why `family: auto` chose as it did."""

    reason: str
    crps: dict[str, float] = Field(default={})  # on the first hold-out, on the model's scale
    widening: float = Field(default=1.0, ge=1)  # on every standard deviation


class SeriesModel(Record):
    """A `FirstGuess`, and the days on which the covariance of what it leaves was fitted."""

    days: list[str]
    weights: dict[str, float]
    usual_spread: float = Field(gt=0)
    usual_front: float = Field(gt=0)
    usual_error_variance: float = Field(ge=0)
    level_variance: float = Field(gt=0)
    scale_variance: float = Field(gt=0)
    persistence: Persistence | None = None
    detail_variance: float = Field(default=0.0, ge=0)

    @model_validator(mode="after")
    def _is_usable(self) -> Self:
        for variogram in filter(None, vars(self.persistence).values()) if self.persistence else ():
            numbers = [*variogram.sills, variogram.spread or 0.0]
            if (
                len(variogram.sills) != len(LIFETIMES) + 1
                or min(numbers) < 0
                or variogram.step <= 0
            ):
                raise ValueError(
                    f"its persistence needs {len(LIFETIMES) + 1} sills, none below zero"
                )
        return self

    @property
    def first_guess(self) -> FirstGuess:
        return FirstGuess(**{name: value for name, value in self if name != "days"})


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
    calibration: dict[str, float] | None = None  # of the error bars, by feature
    tails: float = Field(default=0.0, ge=0, le=2)  # of the errors, as in eq. 49
    stated_noise: list[str] = Field(default=[])  # the sensors whose nugget the user gave
    noise_freedom: float | None = Field(gt=0)
    noise_core: float | None = Field(default=None, gt=0)
    far_field: bool = False
    keeps_range: bool = False
    pass_errors: PassErrors | None = None

    @classmethod
    def of(
        cls,
        fit: Fit,
        scene: LoadedScene,
        offsets: dict[str, float],
        days: list[str],
        seconds: float,
    ) -> Self:
        """Record a fit that took so many seconds in all, and whose first scene this is."""
        model, search, step = fit.model, fit.search, scene.step
        guess = model.mean.first_guess
        return cls(
            time=None if step.time is None else to_text(step.time),
            position=step.position,
            units=scene.quantity.units,
            transform=scene.transform,
            family=model.field.family,
            trend=model.mean.trend,
            geometry=model.geometry,
            sensors=list(model.noise.nuggets),
            offsets=offsets,
            discrepancies={name: scene.prior_of(name).discrepancy for name in scene.offsets},
            parameters=search.parameters,
            knot_range=model.field.knot_range or 0.0,
            n=fit.n,
            n_fitted=fit.n_fitted,
            loglik=search.loglik,
            converged=search.converged,
            evaluations=search.evaluations,
            seconds={"plan": seconds - search.seconds, "optimise": search.seconds},
            standard_errors=search.standard_errors,
            warnings=fit.warnings,
            choice=Selection(reason=fit.reason, crps=fit.crps) if fit.reason else None,
            local_variance=model.field.local_variance,
            quantum=model.noise.quantum,
            barriers=scene.barriers is not None,
            series=SeriesModel(days=days, **asdict(guess)) if guess else None,
            calibration=dict(model.calibration.weights) or None,
            tails=model.calibration.tails,
            stated_noise=sorted(model.noise.stated),
            noise_freedom=model.noise.freedom,
            noise_core=model.noise.core,
            far_field=model.mean.has_far_field,
            keeps_range=model.mean.keeps_range,
            pass_errors=model.pass_errors,
        )

    @model_validator(mode="before")
    @classmethod
    def _of_any_format(cls, stored: Any) -> Any:
        return migrated(stored) if isinstance(stored, dict) else stored

    @model_validator(mode="after")
    def _is_usable(self) -> Self:
        if self.family not in FAMILIES or self.trend not in DEGREES:
            raise ValueError("it names an unknown family or trend")
        for name in Parametrisation(self.family, self.geometry, False).start(
            Scales(1, 1, 1, 1), {}
        ):
            if name not in self.parameters:
                raise ValueError(f"it lacks the parameter {name}")
        for name, value in self.parameters.items():
            if not (value > 0 or name.endswith("angle") or (value == 0 and "nugget" in name)):
                raise ValueError(f"its {name} is not positive")
        if errors := self.pass_errors:
            tables = [
                errors.sea,
                errors.fleeting,
                *(sensor.variances for sensor in errors.sensors.values()),
            ]
            if len(tables) < 3 or any(len(row) != BANDS or min(row) < 0 for row in tables):
                raise ValueError(f"its pass_errors need {BANDS} variances for the sea and a sensor")
        return self

    @property
    def description(self) -> str:
        return describe_model(self.family, self.local_variance is not None, self.trend)

    @property
    def model(self) -> Model:
        guess = self.series.first_guess if self.series else None
        nuggets = {
            sensor: self.parameters.get(nugget_name(number), self.parameters["nugget"])
            for number, sensor in enumerate(self.sensors or [""])
        }
        return Model(
            self.geometry,
            Mean(self.trend, guess, self.far_field, self.keeps_range),
            GaussianField.of(self.family, self.parameters, self.local_variance, self.knot_range),
            Noise(
                nuggets,
                frozenset(self.stated_noise),
                self.noise_freedom,
                self.noise_core,
                self.quantum,
            ),
            Calibration(
                self.calibration or {}, self.choice.widening if self.choice else 1.0, self.tails
            ),
            self.pass_errors,
        )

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

    def reading_for(self, inputs: Inputs) -> dict[str, str]:
        """Return the keys of `input` under which files are read as they were for this fit."""
        options, changes = inputs.config.input, {}
        if self.geometry.surface == "plane" != inputs.surface and inputs.placing.projection:
            changes["coordinates"] = "grid"
        if options.transform == "auto" and inputs.is_log != (self.transform == "log"):
            changes["transform"] = self.transform
        return changes

    def mismatch(self, scene: LoadedScene) -> str | None:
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

    def summary(self, scene: LoadedScene | None = None) -> dict[str, Any]:
        """Return the fit without its bulky parts, as it serves a scene."""
        summary = self.model_dump(
            mode="json", exclude={"local_variance", "series", "calibration", "pass_errors"}
        )
        summary |= {
            "local_variance": self.local_variance is not None,
            "history": self.series is not None,
            "analysis": self.pass_errors is not None,
            "description": self.description,
        }
        if scene is not None:
            summary["n"] = len(scene)
        if scene is not None and self.series and scene.step.time is not None:
            summary["time"] = to_text(scene.step.time)
        return summary
