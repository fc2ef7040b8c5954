"""The whole job, fit and predict with variances, beside GPBoost with 20 neighbours."""

from collections.abc import Iterator
from pathlib import Path

import gpboost
import numpy as np
import xarray

from benchmarks.common import configured, real, show, timed, warm_up
from mra_cli.arrays import Floats
from mra_cli.data.geometry import KM_PER_DEGREE
from mra_cli.data.predictive import Predictive
from mra_cli.solvers.parallel.workers import available_cores

PEERS = {
    "isotropic exponential": {"cov_function": "exponential"},
    "`matern_ard`, smoothness 0.5": {"cov_function": "matern_ard", "cov_fct_shape": 0.5},
}
MODELS = {
    "isotropic exponential": {"family": "exponential", "anisotropy": False},
    "anisotropic exponential": {"family": "exponential"},
    "the default": {},
}
KEYS = ("rmspe", "crps", "coverage")


def read(path: Path) -> tuple[Floats, Floats]:
    """Return every cell's place in km, and its value."""
    (array,) = xarray.load_dataset(path).data_vars.values()
    y, x = np.meshgrid(*(array[name].values for name in array.dims), indexing="ij")
    return np.column_stack([x.ravel(), y.ravel()]) * (
        KM_PER_DEGREE if "lat" in array.dims else 1
    ), array.values.ravel().astype(float)


def peer(train: Path, truth: Path, **covariance: object) -> tuple[float, dict[str, float]]:
    """Return GPBoost's time for the job, and its scores."""
    (places, values), true_values = read(train), read(truth)[1]
    known = np.isfinite(values)
    wanted = np.isnan(values) & np.isfinite(true_values)
    trend = np.column_stack(
        [np.ones(len(places)), (places - places.mean(axis=0)) / places.std(axis=0)]
    )

    def job() -> Predictive:
        model = gpboost.GPModel(
            gp_coords=places[known],
            gp_approx="vecchia",
            num_neighbors=20,
            num_parallel_threads=available_cores(),
            **covariance,
        )
        model.fit(y=values[known], X=trend[known])
        result = model.predict(
            gp_coords_pred=places[wanted], X_pred=trend[wanted], predict_var=True
        )
        return Predictive(result["mu"], np.sqrt(result["var"]))

    seconds, predictive = timed(job)
    return seconds, predictive.scores(true_values[wanted])


def rows(train: Path, truth: Path) -> Iterator[list[object]]:
    for name, covariance in MODELS.items():
        run = configured("validate", "--truth", truth, input__files=train, covariance=covariance)
        yield ["mra", name, run.seconds, *(run.result["scores"]["truth"][key] for key in KEYS)]
    for name, covariance in PEERS.items():
        seconds, scores = peer(train, truth, **covariance)
        yield ["GPBoost", name, seconds, *(scores[key] for key in KEYS)]


if __name__ == "__main__":
    warm_up()
    show(
        "The Heaton benchmark",
        ["program", "model", "job, s", "RMSPE", "CRPS", "coverage"],
        rows(real("heaton/train.nc"), real("heaton/truth.nc")),
    )
