"""The model file, which holds a series' fit, or one for each time step."""

from pathlib import Path
from typing import Any

from pydantic import Field

from mra_cli._version import __version__
from mra_cli.app.ingest.scene import LoadedScene
from mra_cli.app.stored.fitted_model import FittedModel
from mra_cli.app.stored.records import Record, read_record
from mra_cli.config.schema import Config
from mra_cli.data.times import parse_time
from mra_cli.errors import InputError

FORMAT_VERSION = 3  # `migration` brings the fits of earlier ones up to it


class ModelFile(Record):
    """What `mra fit` writes."""

    format_version: int = FORMAT_VERSION
    mra_version: str = __version__
    variable: str
    steps: list[FittedModel] = Field(min_length=1)
    alone: FittedModel | None = None  # beside a series' fit, for an input with no other days
    settings: dict[str, Any] = Field(default={})  # under which Python predicts from it

    @property
    def series_fit(self) -> FittedModel | None:
        return next((fit for fit in self.steps if fit.series), None)

    @property
    def has_analysis(self) -> bool:
        return any(fit.pass_errors for fit in self.steps)

    def fit_for(self, scene: LoadedScene, label: object) -> FittedModel:
        """Return the series' fit if a scene has a history, or else the nearest in time."""
        time = scene.step.position if scene.step.time is None else scene.step.time

        def lag(fit: FittedModel) -> float:
            fitted = parse_time(fit.time) if fit.time else fit.position
            return 0.0 if fitted is None or time is None else abs(fitted - time)

        plain = [fit for fit in (*self.steps, self.alone) if fit and not fit.series]
        is_informed = scene.history or not plain
        fit = (is_informed and self.series_fit) or min(plain, key=lag)
        reason = fit.mismatch(scene)
        if self.variable != scene.quantity.name:
            reason = f"its variable was {self.variable}, and the input's is {scene.quantity.name}"
        if reason:
            raise InputError(f"The model {label} does not suit this input: {reason}. Fit it again.")
        return fit


def settings_to_keep(config: Config) -> dict[str, Any]:
    """Return the keys that were set, but for those of one machine or of one run's files."""
    left_out: Any = {
        "input": {"files"},
        "output": {"grid", "model"},
        "compute": True,
        "nightly": True,
    }
    values = config.model_dump(mode="json", exclude_defaults=True, exclude=left_out)
    return {key: value for key, value in values.items() if value != {}}


def read_model(path: Path) -> ModelFile:
    """Read a model file."""
    remedy = "Run `mra fit` to write it."
    if not path.exists():
        raise InputError(f"There is no model {path}. {remedy}")
    return read_record(path, ModelFile, FORMAT_VERSION, remedy)
