"""`mra simulate`: a cloudy scene, or a series of them, whose truth is known."""

import logging
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
from scipy import ndimage

from mra_cli import limits
from mra_cli.app import paths
from mra_cli.arrays import Booleans, Floats
from mra_cli.data import coastline
from mra_cli.data.clouds import cloud_mask, cloudiness
from mra_cli.data.geometry import KM_PER_DEGREE, east_of
from mra_cli.data.grid import Grid
from mra_cli.errors import ConfigError
from mra_cli.model.simulation import gaussian_field
from mra_cli.writers.csv_file import write_tables
from mra_cli.writers.giovanni import write_giovanni

log = logging.getLogger(__name__)

_FIRST_DAY = datetime(2024, 8, 1, tzinfo=UTC)
_LASTING_DAYS = 15.0  # as eddies do
_BUOY_HOURS = 3
_CLOUD_CELLS = 40  # wider than the leaves, so that gaps cross cuts as real ones do


@dataclass(frozen=True)
class Recipe:
    """A Matern field on a plane that touches the region's middle, over a fall with latitude."""

    shape: tuple[int, int]
    region: tuple[float, float, float, float]
    cloud: float
    variance: float
    range: float
    smoothness: float
    nugget: float
    land: bool
    seed: int


def write_simulation(
    recipe: Recipe, days: int, path: Path, truth: Path | None, buoy: Path | None
) -> None:
    """Write the cloudy scenes, and if asked the same measurements without clouds, and a buoy's."""
    grid, random = _grid(recipe), np.random.default_rng(recipe.seed)
    if days > 1 and not all(map(paths.has_date, filter(None, (path, truth)))):
        raise ConfigError(
            "--days writes a file for each day, so its name needs a date, as in "
            "-o 'days/{date:%Y%m%d}.nc'."
        )
    latitudes = grid.y.values[:, None]
    sea = coastline.is_sea(grid.x.values, latitudes) if recipe.land else np.ones(recipe.shape, bool)
    settings = ", ".join(f"{name} {value}" for name, value in asdict(recipe).items())
    history, cell, at_buoy = f"mra simulate: {settings}", _mooring(sea) if buoy else 0, []
    for number, anomaly in zip(range(days), _anomalies(recipe, grid, random), strict=False):
        moment = _FIRST_DAY + timedelta(number)
        noise = np.sqrt(recipe.nugget) * random.standard_normal(recipe.shape)
        field = anomaly + 30 - 0.3 * np.abs(latitudes)
        celsius = np.where(sea, field + noise, np.nan)
        at_buoy.append(field.flat[cell])
        if truth is not None:
            write_giovanni(paths.on_date(truth, moment), grid, celsius, moment.date(), history)
        cover = cloudiness(recipe.shape, min(_CLOUD_CELLS, max(recipe.shape) / 6), random)[sea]
        celsius[sea] = np.where(cloud_mask(cover, recipe.cloud), np.nan, celsius[sea])
        write_giovanni(paths.on_date(path, moment), grid, celsius, moment.date(), history)
    if buoy is not None:
        _write_buoy(buoy, grid.centres(np.array([cell]))[0], np.array(at_buoy), recipe, random)
    log.info("Wrote %s", path if days == 1 else f"{days:,} files, {path}")


def _grid(recipe: Recipe) -> Grid:
    (rows, columns), (west, east, south, north) = recipe.shape, recipe.region
    east = east_of(west, east)
    if not (-90 <= south < north <= 90 and 0 < east - west <= 360):
        raise ConfigError(
            "--region is west, east, south and north in degrees, with the south below the north."
        )
    limits.refuse_over(
        limits.FILLED_CELLS, rows * columns, "cells to simulate", "Lower --rows or --columns."
    )
    dx, dy = (east - west) / columns, (north - south) / rows
    return Grid.of(
        "sphere", west + dx * (np.arange(columns) + 0.5), south + dy * (np.arange(rows) + 0.5)
    )


def _anomalies(recipe: Recipe, grid: Grid, random: np.random.Generator) -> Iterator[Floats]:
    """Yield each day's field, which keeps most of the last one's."""
    dx, dy = grid.steps()
    cell = np.array([dy, dx * np.cos(np.radians(np.mean(recipe.region[2:])))]) * KM_PER_DEGREE
    anomaly, kept = np.zeros(recipe.shape), 0.0
    while True:
        fresh = gaussian_field(recipe.shape, tuple(cell / recipe.range), recipe.smoothness, random)
        anomaly = kept * anomaly + np.sqrt((1 - kept**2) * recipe.variance) * fresh
        kept = np.exp(-1 / _LASTING_DAYS)
        yield anomaly


def _mooring(sea: Booleans) -> int:
    """Return the cell that lies furthest from the land and from the scene's edge."""
    return int(np.argmax(ndimage.distance_transform_edt(np.pad(sea, 1))[1:-1, 1:-1]))


def _write_buoy(
    path: Path, place: Floats, daily: Floats, recipe: Recipe, random: np.random.Generator
) -> None:
    values = daily.repeat(24 // _BUOY_HOURS)
    values += np.sqrt(recipe.nugget) * random.standard_normal(len(values))
    times = (_FIRST_DAY + timedelta(hours=_BUOY_HOURS * number) for number in range(len(values)))
    rows = (
        [f"{time:%Y-%m-%dT%H:%MZ}", *place.round(4), round(value, 2)]
        for time, value in zip(times, values, strict=True)
    )
    write_tables({path: (["time", "lon", "lat", "simulated_sst (degC)"], rows)})
