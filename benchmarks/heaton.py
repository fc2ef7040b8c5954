"""The whole job, fit and predict with variances, beside GPBoost with 20 neighbours."""

from collections.abc import Iterator
from pathlib import Path

import gpboost
import numpy as np
import xarray

from benchmarks.common import OUTPUT, configured, mra, real, show, timed
from mra_cli.arrays import Floats
from mra_cli.core.parallel.workers import available_cores
from mra_cli.model.geometry import KM_PER_DEGREE
from mra_cli.model.predictive import Predictive


def read(path: Path) -> tuple[Floats, Floats]:
    """Return every cell's place in km, and its value."""
    (array,) = xarray.load_dataset(path).data_vars.values()
    y, x = np.meshgrid(*(array[name].values for name in array.dims), indexing="ij")
    return np.column_stack([x.ravel(), y.ravel()]) * (
        KM_PER_DEGREE if "lat" in array.dims else 1
    ), array.values.ravel().astype(float)


def peer(train: Path, truth: Path) -> tuple[float, float, dict[str, float]]:
    """Return GPBoost's time for the job and for one likelihood, and its scores."""
    (places, values), true_values = read(train), read(truth)[1]
    known = np.isfinite(values)
    wanted = np.isnan(values) & np.isfinite(true_values)
    trend = np.column_stack(
        [np.ones(len(places)), (places - places.mean(axis=0)) / places.std(axis=0)]
    )

    def job() -> tuple[gpboost.GPModel, Predictive]:
        model = gpboost.GPModel(
            gp_coords=places[known],
            cov_function="exponential",
            gp_approx="vecchia",
            num_neighbors=20,
            num_parallel_threads=available_cores(),
        )
        model.fit(y=values[known], X=trend[known])
        result = model.predict(
            gp_coords_pred=places[wanted], X_pred=trend[wanted], predict_var=True
        )
        return model, Predictive(result["mu"], np.sqrt(result["var"]))

    seconds, (model, predictive) = timed(job)
    one = timed(lambda: model.neg_log_likelihood(np.array([0.1, 5.0, 20.0]), values[known]), 3)[0]
    return seconds, one, predictive.scores(true_values[wanted])


def rows(train: Path, truth: Path, families: tuple[str, ...]) -> Iterator[list[object]]:
    their_job, their_one, scores = peer(train, truth)
    yield [
        "GPBoost",
        their_job,
        1.0,
        their_one,
        *(scores[key] for key in ("rmspe", "crps", "coverage")),
    ]
    fixed = {"variance": 5, "range": 20, "nugget": 0.1, "fixed": "all"}
    one = min(
        configured("fit", input__files=train, covariance=fixed).result["seconds"]["optimise"]
        for _ in range(3)
    )
    for family in families:
        run = configured(
            "validate", "--truth", truth, input__files=train, covariance__family=family
        )
        scores = run.result["scores"]["truth"]
        yield [
            f"mra, {family}",
            run.seconds,
            their_job / run.seconds,
            one if family != "auto" else "",
            *(scores[key] for key in ("rmspe", "crps", "coverage")),
        ]


if __name__ == "__main__":
    header = ["method", "job, s", "times faster", "one likelihood, s", "RMSPE", "CRPS", "coverage"]
    mra(
        "simulate",
        "-o",
        "noisy.nc",
        "--truth",
        "noisy_truth.nc",
        "--rows",
        320,
        "--columns",
        450,
        "--region",
        -30,
        -21,
        -3.2,
        3.2,
        "--nugget",
        0.05,
        "--range",
        40,
        "--no-land",
    )
    show(
        "A simulated scene with a clear nugget",
        header,
        rows(OUTPUT / "noisy.nc", OUTPUT / "noisy_truth.nc", ("exponential",)),
    )
    show(
        "The Heaton benchmark",
        header,
        rows(real("heaton/train.nc"), real("heaton/truth.nc"), ("exponential", "auto")),
    )
