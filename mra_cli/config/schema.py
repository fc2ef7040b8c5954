"""Every configuration key, with its type and default. docs/configuration.md explains them."""

import re
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    SerializerFunctionWrapHandler,
    StringConstraints,
    ValidationInfo,
    field_validator,
    model_serializer,
    model_validator,
)

from mra_cli.config.values import (
    Count,
    DayCount,
    File,
    FileOrAddress,
    Name,
    Number,
    Positive,
    Share,
    Span,
    Switch,
    Whole,
    Word,
    as_bytes,
    as_list,
    as_position,
    as_word,
    as_words,
)


class Section(BaseModel):
    """Unknown keys are errors."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True
    )


def _low_and_high(ends: Any) -> Any:
    if isinstance(ends, tuple) and None not in ends and ends[0] >= ends[1]:
        raise ValueError("is [low, high], and its low is not below its high")
    return ends


class RasterFile(Section):
    file: File
    variable: str | None = None


class InputFile(Section):
    """An entry of `input.files`. One that is only a path is read and written as that path."""

    file: FileOrAddress
    sensor: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)] | None = None
    variable: Name | None = None
    units: str | None = None
    at: Annotated[tuple[float, float], BeforeValidator(as_position)] | None = None
    noise: Annotated[float, Number, Field(ge=0)] | None = None
    footprint: Annotated[float, Number, Field(ge=0, le=2000)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, value: Any) -> Any:
        return value if isinstance(value, Mapping | cls) else {"file": value}

    @model_validator(mode="after")
    def _has_owner(self) -> Self:
        for key in ("noise", "footprint"):
            if getattr(self, key) is not None and self.sensor_name is None:
                raise ValueError(f"has a {key}, which belongs to a sensor. Name it with `sensor`")
        return self

    @model_serializer(mode="wrap")
    def _as_given(self, dump: SerializerFunctionWrapHandler) -> Any:
        given = {key: value for key, value in dump(self).items() if value is not None}
        return given if len(given) > 1 else given["file"]

    @property
    def sensor_name(self) -> str | None:
        """A station is a sensor of its own, named or not."""
        return self.sensor or (self.file.stem if self.at else None)


class Input(Section):
    files: Annotated[list[InputFile], BeforeValidator(as_list), Field(min_length=1)]
    variable: Name = "auto"
    region: tuple[float, float, float, float] | None = None
    quality: Annotated[Literal["best", "good", "any"], Word] = "good"
    time_of_day: Annotated[Literal["any", "night"], Word] = "any"
    mask: Annotated[Literal["auto", "sea", "land", "none"], Word] | RasterFile = "auto"
    transform: Annotated[Literal["auto", "none", "log"], Word] = "auto"
    longitude: str | None = None
    latitude: str | None = None
    crs: str | None = None
    coordinates: Annotated[Literal["auto", "degrees", "grid"], Word] = "auto"
    error: Name = "auto"
    flag: str | RasterFile | None = None
    flag_keep: Annotated[list[int], BeforeValidator(as_list)] = [0]
    level: Whole | dict[str, Whole] | None = None
    units: str | None = None
    scale: Annotated[float, Number] | None = None
    offset: Annotated[float, Number] | None = None
    fill: Annotated[list[float], BeforeValidator(as_list)] = []
    valid_range: Annotated[Literal["none"], Word] | tuple[float | None, float | None] | None = None
    outliers: Annotated[float, Field(ge=2)] | None = None

    @field_validator("region")
    @classmethod
    def _is_ordered(cls, region: Any) -> Any:
        if region is not None and region[2] > region[3]:
            raise ValueError("is [west, east, south, north], and its south lies above its north")
        return region

    @field_validator("scale")
    @classmethod
    def _is_not_zero(cls, scale: float | None) -> float | None:
        if scale == 0:
            raise ValueError("is zero, which would leave nothing of the data")
        return scale

    @field_validator("valid_range")
    @classmethod
    def _ascends(cls, ends: Any) -> Any:
        return _low_and_high(ends)

    @field_validator("outliers", mode="before")
    @classmethod
    def _switch(cls, value: Any) -> Any:
        return (
            {"auto": 5.0, "none": None}.get(as_word(value), value)
            if isinstance(value, bool | str)
            else value
        )


class CovariateFile(Section):
    file: File
    variable: str | None = None
    days_before: DayCount = 0


class CovarianceOptions(Section):
    family: Annotated[Literal["exponential", "matern", "two_scale", "auto"], Word] = "auto"
    anisotropy: bool = True
    local_variance: bool | Annotated[Literal["auto"], Word] = "auto"
    barriers: bool | Annotated[Literal["auto"], Word] = "auto"
    variance: Positive | None = None
    range: Positive | None = None
    smoothness: Annotated[float, Number, Field(ge=0.1, le=4)] | None = None
    nugget: Annotated[float, Number, Field(ge=0)] | None = None
    anisotropy_ratio: Positive | None = None
    anisotropy_angle: Annotated[float, Number] | None = None
    large_variance: Positive | None = None
    large_range: Positive | None = None
    large_smoothness: Annotated[float, Number, Field(ge=0.1, le=4)] | None = None
    time_range: Positive | None = None
    large_time_range: Positive | None = None
    fixed: Annotated[list[str], BeforeValidator(as_words)] = []

    @field_validator("fixed")
    @classmethod
    def _names_parameters(cls, names: list[str]) -> list[str]:
        known = [*PARAMETERS, "anisotropy", "all"]
        if unknown := set(names) - {*known, "none"}:
            raise ValueError(f"names {min(unknown)!r}, which is none of: {', '.join(known)}")
        return [name for name in names if name != "none"]

    @model_validator(mode="after")
    def _fits_family(self) -> Self:
        given = self.given()
        if self.family == "exponential" and given.get("smoothness", 0.5) != 0.5:
            raise ValueError("has a smoothness, but the exponential's is 0.5. Set family to matern")
        if self.family in ("exponential", "matern") and any("large" in name for name in given):
            raise ValueError("has a large scale, which only the family two_scale has")
        if not self.anisotropy and given.get("anisotropy_ratio", 1) != 1:
            raise ValueError("has an anisotropy_ratio, but its anisotropy is false")
        return self

    def given(self) -> dict[str, float]:
        """Return the parameters that have a value."""
        return {name: value for name in PARAMETERS if (value := getattr(self, name)) is not None}


PARAMETERS = [name for name, key in CovarianceOptions.model_fields.items() if key.default is None]


class KnotFile(Section):
    file: File


class ApproximationOptions(Section):
    variant: Annotated[Literal["block", "taper", "exact"], Word] = "block"
    accuracy: Annotated[Literal["fast", "standard", "high"], Word] = "standard"
    knots: Annotated[Literal["auto", "cuts", "grid"], Word] | KnotFile = "auto"
    r0: Annotated[Count, Field(le=1_000_000)] | None = None
    J: Annotated[int, Field(ge=2, le=100_000)] | None = None
    M: Annotated[Whole, Field(le=40)] | None = None
    d0: Positive | None = None
    taper: Annotated[Literal["kanter", "wendland"], Word] = "kanter"
    remainder: bool = True

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        from_paper = self.r0 or self.J or self.M is not None or not self.remainder
        if self.knots == "cuts" and (from_paper or self.variant == "taper"):
            raise ValueError(
                "has knots: cuts, which takes no taper, r0, J, M or remainder: false. Use knots: "
                "grid"
            )
        return self


class Time(Section):
    window: tuple[DayCount, DayCount] = (0, 0)
    history: Annotated[Literal["auto", "off"] | Span | tuple[Span, Span], Switch] = "auto"
    step: Annotated[Literal["auto", "day"], Word] = "auto"
    other_years: bool | Annotated[Literal["auto"], Word] = "auto"
    climatology: RasterFile | None = None

    @property
    def uses_other_years(self) -> bool:
        """A span that the user gave is all that informs a day, unless they say otherwise."""
        is_wanted = self.history == "auto" if self.other_years == "auto" else self.other_years
        return is_wanted and self.history != "off" and self.climatology is None

    @field_validator("climatology", mode="before")
    @classmethod
    def _as_entry(cls, climatology: Any) -> Any:
        return {"file": climatology} if isinstance(climatology, str | Path) else climatology

    @field_validator("history", mode="before")
    @classmethod
    def _looks_back(cls, history: Any) -> Any:
        """The days before may be written as negative, as in a window."""
        is_pair = isinstance(history, list | tuple) and len(history) == 2
        return (abs(history[0]), history[1]) if is_pair and type(history[0]) is int else history

    @field_validator("window", mode="before")
    @classmethod
    def _days_before(cls, window: Any) -> Any:
        return (window, 0) if isinstance(window, int) else window

    @field_validator("window")
    @classmethod
    def _is_outward(cls, window: tuple[int, int]) -> tuple[int, int]:
        if window[1] < 0:
            raise ValueError("is [days before, days after], and the days after cannot be negative")
        return abs(window[0]), window[1]


class Validation(Section):
    holdout: Annotated[
        list[Literal["areal", "random", "clouds"]], BeforeValidator(as_words), Field(min_length=1)
    ] = ["areal", "random"]
    splits: Annotated[Count, Field(le=1000)] = 5


class Compute(Section):
    workers: Annotated[Literal["auto"], Word] | Annotated[Count, Field(le=1024)] = "auto"
    memory: Annotated[float | None, BeforeValidator(as_bytes)] = None
    fit_sample: Annotated[Literal["all"], Word] | Annotated[int, Field(ge=5000)] = 250_000
    scheduler: str | None = None

    @field_validator("fit_sample", mode="before")
    @classmethod
    def _switch(cls, value: Any) -> Any:
        return "all" if as_word(value) == "none" else value


class Output(Section):
    model: File = Field(Path("model.json"), validate_default=True)
    grid: File = Field(Path("filled.nc"), validate_default=True)
    estimate: Annotated[Literal["auto", "image", "analysis"], Word] = "auto"
    keep_observed: bool = False
    format: Annotated[Literal["cf", "ghrsst_l4"], Word] = "cf"
    zarr_format: Annotated[int, Number, Field(ge=2, le=3)] = 2
    like: File | None = None
    resolution: Positive | None = None
    extent: Annotated[Literal["auto", "all"], Word] = "auto"
    bounds: Annotated[Literal["auto", "none"], Word] | tuple[float | None, float | None] = "auto"
    max_sd: Positive | None = None
    quantiles: Literal["auto"] | Annotated[list[Share], Field(max_length=20)] = "auto"
    attributes: dict[str, str] = {}

    @field_validator("attributes", mode="before")
    @classmethod
    def _as_text(cls, attributes: Any) -> Any:
        """One that is left empty is not set. YAML makes switches of words, and Python dates."""
        if not isinstance(attributes, Mapping):
            return attributes
        return {
            name: str(value) if isinstance(value, date | bool) else value
            for name, value in attributes.items()
            if value is not None
        }

    @field_validator("quantiles", mode="before")
    @classmethod
    def _as_shares(cls, quantiles: Any) -> Any:
        word = as_word(quantiles)
        return "auto" if word == "auto" else [] if word == "none" else as_list(quantiles)

    @field_validator("quantiles")
    @classmethod
    def _are_distinct(cls, shares: Any) -> Any:
        return shares if shares == "auto" else sorted({round(share, 6) for share in shares})

    @field_validator("bounds")
    @classmethod
    def _is_ordered(cls, bounds: Any) -> Any:
        return _low_and_high(bounds)

    @property
    def prefers_analysis(self) -> bool:
        """Whether points, areas, draws and Level-4 files are of the analysis, if there is one."""
        return self.estimate == "analysis" or (self.estimate, self.format) == ("auto", "ghrsst_l4")

    @model_validator(mode="after")
    def _has_one_grid(self) -> Self:
        if self.like and self.resolution:
            raise ValueError("has both like and resolution. Keep one")
        if odd := [
            name for name in self.attributes if not re.fullmatch(r"[A-Za-z]\w{0,200}", name)
        ]:
            raise ValueError(f"has the attribute {odd[0]!r}. Use letters, digits and underscores")
        return self


class Nightly(Section):
    refit_days: Count = 7
    drift: Positive = 0.02
    least_pixels: Whole = 200
    catch_up_days: Annotated[Whole, Field(le=366)] = 7
    fill_missing_days: bool = True
    on_alarm: Annotated[Literal["write", "hold"], Word] = "write"
    keep_records: Count = 100
    state: File | None = None


class Config(Section):
    input: Input
    trend: Annotated[Literal["auto", "none", "constant", "linear", "quadratic"], Word] = "auto"
    covariates: Annotated[list[CovariateFile], BeforeValidator(as_list), Field(max_length=20)] = []
    covariance: CovarianceOptions = CovarianceOptions()
    approximation: ApproximationOptions = ApproximationOptions()
    time: Time = Time()
    checks: Annotated[Literal["auto", "warn", "off"], Switch] = "auto"
    validation: Validation = Validation()
    compute: Compute = Compute()
    output: Output = Field({}, validate_default=True)
    nightly: Nightly = Nightly()
    seed: Whole = 0

    def with_input(self, **changes: Any) -> Self:
        """Return this configuration with some other keys of `input`."""
        return self.model_copy(update={"input": self.input.model_copy(update=changes)})

    @field_validator("time")
    @classmethod
    def _suits_variant(cls, time: Time, info: ValidationInfo) -> Time:
        if any(time.window) and getattr(info.data.get("approximation"), "variant", "") == "taper":
            raise ValueError("has a window, which needs approximation.variant: block or exact")
        return time
