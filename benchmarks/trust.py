"""The default model beside the stationary exponential, under cloud-shaped hold-outs."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from benchmarks.cloudy_days import roughness
from benchmarks.common import OUTPUT, real, show
from mra_cli.app.jobs.fits import NewFits
from mra_cli.app.jobs.shared import started
from mra_cli.app.validation.splits import holdout_splits
from mra_cli.app.validation.trials import Trial, pooled, run_trial
from mra_cli.arrays import Integers
from mra_cli.config.loading import load_config
from mra_cli.data.clouds import cloud_mask, cloudiness
from mra_cli.data.geometry import KM_PER_DEGREE
from mra_cli.data.grid import Grid
from mra_cli.data.times import Dates
from mra_cli.model.simulation import gaussian_field
from mra_cli.readers.rasters import read_raster
from mra_cli.writers.giovanni import write_giovanni

ATLANTIC = "level3/modis_aqua_sst_8day_atlantic.nc"
SCENES = {
    "Atlantic SST": (ATLANTIC, None, 1),
    "annual SST": ("level3/AQUA_MODIS*", None, 1),
    "Brazil chlorophyll": ("level3/giovanni_modis_chl_brazil.nc", None, 1),
    "Alboran, 14 May": ("stacks/alboran*", date(2017, 5, 14), 2),
    "Alboran, 17 May": ("stacks/alboran*", date(2017, 5, 17), 2),
    "Alboran, 20 May": ("stacks/alboran*", date(2017, 5, 20), 2),
    "Terra, 20 April": ("stacks/terra_daily/*.nc", date(2018, 4, 20), 2),
}
REPLICATES = 40


def trials(pattern: str, day: date | None, splits: int, family: str) -> list[Trial]:
    settings = {
        "input.files": real(pattern),
        "covariance.family": family,
        "time.history": "off",
        "validation": {"holdout": "clouds", "splits": splits},
    }
    with started(load_config(None, overrides=settings), Dates(day)) as job:
        splits = holdout_splits(job.inputs, job.engine)
        return [run_trial(split, split.step, NewFits(job)) for split in splits]


def scores(trials: list[Trial], rows: Integers | slice = slice(None)) -> dict[str, float]:
    predictive, truth, _ = pooled(trials, "clouds")
    return predictive[rows].scores(truth[rows])


def compared(before: dict[str, float], after: dict[str, float]) -> list[object]:
    change = f"{after['crps'] / before['crps'] - 1:+.1%}"
    return [before["crps"], after["crps"], change, before["coverage"], after["coverage"]]


def scenes() -> Iterator[list[object]]:
    changes, coverages = [], []
    for name, scene in SCENES.items():
        plain, chosen = (trials(*scene, family) for family in ("exponential", "auto"))
        before, after = scores(plain), scores(chosen)
        changes.append(after["crps"] / before["crps"] - 1)
        coverages.append(after["coverage"])
        yield [name, chosen[0].split.origin, *compared(before, after)]
        if scene[0] == ATLANTIC:
            places = np.concatenate([trial.split.test.sites.coordinates for trial in chosen])
            whole = read_raster(real(ATLANTIC), None)
            rough = roughness(whole.values).ravel()[whole.grid.locate(places)]
            fifths = np.array_split(np.argsort(rough), 5)
            for label, rows in (
                ("its calmest fifth", fifths[0]),
                ("its roughest fifth", fifths[-1]),
            ):
                yield [label, "", *compared(scores(plain, rows), scores(chosen, rows))]
    yield ["mean of the scenes", "", "", "", f"{np.mean(changes):+.1%}", "", np.mean(coverages)]


def known_truth() -> Iterator[list[object]]:
    planted, fits = {"variance": 1.0, "range": 30.0, "nugget": 0.05}, []
    grid = Grid.of("sphere", -30 + 0.05 * np.arange(100), -2.5 + 0.05 * np.arange(100))
    step = 0.05 * KM_PER_DEGREE / planted["range"]
    for seed in range(REPLICATES):
        random = np.random.default_rng(seed)
        values = gaussian_field(grid.shape, (step, step), 0.5, random)
        values += np.sqrt(planted["nugget"]) * random.standard_normal(grid.shape)
        values[cloud_mask(cloudiness(grid.shape, 15, random), 0.25)] = np.nan
        write_giovanni(OUTPUT / "known.nc", grid, values, "simulated")
        config = load_config(None, overrides={"input.files": OUTPUT / "known.nc"})
        with started(config, Dates()) as job:
            fits.append(job.modeller.fit_scene(job.scene(job.inputs.steps[0]), with_errors=True))
    kept = sum(fit.description == "exponential covariance, linear trend" for fit in fits)
    for name, value in planted.items():
        estimates = np.array([fit.parameters[name] for fit in fits])
        errors = np.array([fit.standard_errors.get(name, np.nan) for fit in fits])
        misses = np.abs(estimates - value) / errors
        shares = np.mean([misses < 1, misses < 1.96], axis=1)
        yield [name, *(f"{share:.0%}" for share in shares), f"{kept} of {REPLICATES}"]


if __name__ == "__main__":
    show(
        "Cloud-shaped hold-outs",
        [
            "scene",
            "clouds",
            "CRPS, exponential",
            "CRPS, auto",
            "change",
            "coverage, exponential",
            "coverage, auto",
        ],
        scenes(),
    )
    show(
        "Simulated exponential fields",
        ["parameter", "within 1 standard error", "within 1.96", "auto kept the exponential"],
        known_truth(),
    )
