"""`GapFiller`, and `fill` for when one call is enough."""

import datetime
import logging
import os
import re
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import numpy as np
import xarray

from mra_cli.api import grids, tables
from mra_cli.api.given import Data, Given
from mra_cli.api.messages import reporting
from mra_cli.api.settings import Labelled, merged, unused, with_names
from mra_cli.app.jobs.fit_command import fit_model
from mra_cli.app.jobs.fits import NewFits, fitted_job, inputs_for
from mra_cli.app.jobs.shared import job_of
from mra_cli.app.stored.model_file import ModelFile, read_model, settings_to_keep
from mra_cli.app.stored.records import write_record
from mra_cli.app.validation.run import validate
from mra_cli.config.loading import load_config
from mra_cli.config.schema import Config, InputFile
from mra_cli.data.times import Dates, as_period
from mra_cli.errors import ConfigError

log = logging.getLogger(__name__)

Day = str | datetime.date | np.datetime64
File = str | os.PathLike[str]

_STAND_IN = re.compile(r"[/\\]\w+ array \d+'")  # the name that an array has among the settings


class GapFiller:
    """Fits a model once, and predicts from it for any days, places or areas.

    The data of every method may be a `DataArray` with NaN in its gaps, a `Dataset` with its quality
    layers, or a file's name or glob. A list holds days or passes, and a dict holds them by sensor.
    A fault raises `MraError`, and what a command would warn of is an `MraWarning`.

    Parameters
    ----------
    progress : whether to show a bar. By default it is shown on a terminal and in a notebook.
    **settings : the configuration's top-level keys, such as `trend="constant"` or
        `covariance={"family": "matern"}`. An array may stand for the file of a mask, a covariate
        or a climatology. `samples` and `mean_over` are the defaults of `predict`.

    Examples
    --------
    >>> import mra_cli
    >>> data = mra_cli.open("sample_data/simulated_sst.nc", region=[-19, -17, 28, 30])
    >>> filler = mra_cli.GapFiller(covariance={"family": "exponential"}).fit(data)
    >>> filler
    <GapFiller(covariance={'family': 'exponential'}): exponential covariance, linear trend, of ...>
    >>> at = filler.predict(data, points={"mooring": (-18.5, 29.5)})
    >>> dict(at["SIMULATED_L3m_SST_1_sst_sd"].sizes)
    {'point': 1}
    """

    def __init__(self, *, progress: bool | None = None, **settings: Any) -> None:
        self.progress, self.settings = progress, settings
        self._model: ModelFile | None = None
        with reporting(progress=False):
            _vet(settings)
            _config_of(settings)  # so that a wrong one stops before any work

    def fit(self, data: Data, *, first: Day | None = None, last: Day | None = None) -> Self:
        """Choose the model and fit it, to all the steps or to those from `first` to `last`."""
        with reporting(self.progress):
            given = self._given(data, {})
            with job_of(given.open(given.config, _dates(None, first, last))) as job:
                self._model = fit_model(job)
        return self

    def predict(
        self,
        data: Data,
        *,
        points: Any = None,
        areas: Any = None,
        date: Day | None = None,
        first: Day | None = None,
        last: Day | None = None,
        samples: int | None = None,
        mean_over: str | int | None = None,
        **settings: Any,
    ) -> xarray.Dataset:
        """Return the layers of a filled grid, or the same at points or over areas.

        A grid is lazy if the data is, and computing one step then reads only that step's history.

        Parameters
        ----------
        points : rows of longitude and latitude, a dict of them by name, a DataFrame or a CSV file.
            A column `name` labels the rows, and a column `time` picks the step of each.
        areas : GeoJSON or its file, a GeoDataFrame, or a dict of Shapely polygons by name
        date, first, last : the one day to map, or the ends of a range. By default all are mapped.
        samples : how many joint draws of a grid to add. Those with one index form a history.
        mean_over : "week", "month", "year", "all" or a number of days, for means over time
        **settings : for this call alone, such as `output={"resolution": 0.1}`
        """
        with reporting(self.progress):
            model, given = self._fitted(), self._given(data, settings)
            if (points is not None) + (areas is not None) + bool(samples) > 1:
                raise ConfigError("Give only one of points, areas and samples.")
            samples = _count(self.settings.get("samples", 0) if samples is None else samples)
            period = self.settings.get("mean_over") if mean_over is None else mean_over
            dates = _dates(date, first, last, period)
            if given.is_lazy and points is None and areas is None:
                return grids.lazy_grid(given, model, dates, samples)
            inputs = inputs_for(model, given.config, dates, given.open)
            with fitted_job(inputs, model, grids.LABEL) as (job, fit_of):
                if points is not None:
                    table = tables.at_points(job, fit_of, points)
                elif areas is not None:
                    table = tables.over_areas(job, fit_of, areas)
                else:
                    return grids.eager_grid(given, job, fit_of, samples)
            is_analysis = given.config.output.prefers_analysis and model.has_analysis
            return table.assign_attrs(mra_estimate="analysis" if is_analysis else "image")

    def validate(
        self,
        data: Data,
        *,
        truth: Labelled | File | Mapping[str, Any] | None = None,
        first: Day | None = None,
        last: Day | None = None,
        **validation: Any,
    ) -> dict[str, dict[str, Any]]:
        """Fit anew without some pixels, and return the `scores` of `mra validate --json`.

        Parameters
        ----------
        truth : true values to score against instead: an array, a file, or an entry of `input.files`
        first, last : the ends of the range of days to test
        **validation : the keys of the configuration's `validation`, `holdout` and `splits`
        """
        with reporting(self.progress), tempfile.TemporaryDirectory() as folder:
            given = self._given(data, {"validation": validation})
            if isinstance(truth, Labelled):
                truth.load().to_netcdf(path := Path(folder, "the true values.nc"))
                truth = path
            entry: InputFile | None = None
            if truth is not None:
                entry = load_config(None, overrides={"input.files": [truth]}).input.files[0]
            configs, dates = {"the filler": given.config}, _dates(None, first, last)
            return dict(validate(configs, dates, entry, opener=given.open)["scores"])

    def save(self, path: File) -> None:
        """Write the commands' own model file, with the settings but for any array among them."""
        settings = settings_to_keep(_config_of(self.settings))
        write_record(Path(path), self._fitted().model_copy(update={"settings": settings}))

    @classmethod
    def load(cls, path: File, *, progress: bool | None = None, **settings: Any) -> Self:
        """Read what `save` or `mra fit` wrote. `settings` outrank those in the file."""
        model = read_model(Path(path))
        flat = merged(model.settings, settings)
        if lost := [key for key, setting in flat.items() if _STAND_IN.search(repr(setting))]:
            raise ConfigError(
                f"{path} was fitted with an array for {lost[0]}, which it does not hold. Give that "
                "to `load` again."
            )
        nested: dict[str, Any] = {}
        for dotted, setting in flat.items():
            section, _, key = dotted.rpartition(".")
            (nested.setdefault(section, {}) if section else nested)[key] = setting
        filler = cls(progress=progress, **nested)
        filler._model = model
        return filler

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the arguments that make such a filler, as scikit-learn's `clone` asks."""
        return {"progress": self.progress, **self.settings}

    def __repr__(self) -> str:
        given = ", ".join(f"{key}={_brief(setting)}" for key, setting in self.settings.items())
        state = "not fitted"
        if model := self._model:
            fit = model.steps[0]
            kind = "a series" if fit.series else f"{fit.n:,} pixels"
            state = f"{fit.description}, of {model.variable} from {kind}"
        return f"<GapFiller({given}): {state}>"

    def _fitted(self) -> ModelFile:
        if self._model is None:
            raise ConfigError("This GapFiller is not fitted. Call its fit, or use GapFiller.load.")
        return self._model

    def _given(self, data: Data, changes: Mapping[str, Any]) -> Given:
        _vet(changes)
        return Given(data, _keys(self.settings, changes))


def fill(data_array: Data, *, progress: bool | None = None, **settings: Any) -> xarray.Dataset:
    """Fit and predict at once, and return the filled data with its standard deviations.

    It takes the data and the settings of `GapFiller`, and computes the whole result even of lazy
    data.

    Examples
    --------
    >>> import mra_cli, xarray
    >>> sst = xarray.load_dataset("sample_data/simulated_sst.nc")["SIMULATED_L3m_SST_1_sst"]
    >>> sea = sst.rename("sst").sel(lon=slice(-19, -17), lat=slice(25, 27))
    >>> filled = mra_cli.fill(sea)
    >>> bool(sea.isnull().any()), bool(filled["sst"].isnull().any())
    (True, False)
    """
    with reporting(progress):
        _vet(settings)
        given, samples = Given(data_array, _keys(settings)), _count(settings.get("samples", 0))
        dates = _dates(None, None, None, settings.get("mean_over"))
        with job_of(given.open(given.config, dates)) as job:
            return grids.eager_grid(given, job, NewFits(job), samples)


def _keys(*layers: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of some settings that a configuration has."""
    return {key: one for key, one in merged(*layers).items() if key not in ("samples", "mean_over")}


def _config_of(settings: Mapping[str, Any]) -> Config:
    named = with_names(_keys(settings), None)[0]
    return load_config(None, overrides=named | {"input.files": "any"})


def _vet(settings: Mapping[str, Any]) -> None:
    """Answer the settings that belong elsewhere."""
    if misplaced := [
        key for key in ("date", "first", "last", "points", "areas") if key in settings
    ]:
        raise ConfigError(
            f"{misplaced[0]} is an argument of GapFiller.predict, and no setting. Call "
            f"GapFiller().fit(data).predict(data, {misplaced[0]}=...)."
        )
    if ignored := unused(merged(settings)):
        log.warning(
            "Python takes its data as an argument and returns the result, so it ignores %s. Write "
            "the result with to_netcdf or to_zarr, and the model with GapFiller.save.",
            ", ".join(ignored),
        )


def _count(samples: Any) -> int:
    if not isinstance(samples, int | np.integer) or samples < 0:
        raise ConfigError(f"samples should be a whole number, but is {samples!r}.")
    return int(samples)


def _dates(date: Day | None, first: Day | None, last: Day | None, period: Any = None) -> Dates:
    day, start, end = (None if one is None else _day(one) for one in (date, first, last))
    if (day and (start or end)) or (start and end and start > end):
        raise ConfigError("Give date, or else first and last in that order.")
    return Dates(day, start, end, as_period(period, "mean_over"))


def _day(day: Any) -> datetime.date:
    try:
        return datetime.date.fromisoformat(str(getattr(day, "values", day))[:10])
    except ValueError:
        raise ConfigError(f"A day should be like '2024-08-01', but is {day!r}.") from None


def _brief(setting: Any) -> str:
    if isinstance(setting, Labelled | np.ndarray):
        return f"<{type(setting).__name__}>"
    if isinstance(setting, Mapping):
        return "{" + ", ".join(f"{key!r}: {_brief(one)}" for key, one in setting.items()) + "}"
    return f"[{', '.join(map(_brief, setting))}]" if isinstance(setting, list) else repr(setting)
