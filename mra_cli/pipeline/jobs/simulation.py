"""`mra simulate`: a cloudy scene whose truth is known."""

import logging
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from mra_cli import limits
from mra_cli.data import coastline
from mra_cli.data.grid import Grid
from mra_cli.errors import ConfigError
from mra_cli.model.geometry import KM_PER_DEGREE
from mra_cli.model.simulation import cloud_mask, cloudiness, gaussian_field
from mra_cli.writers.giovanni import write_giovanni

log = logging.getLogger(__name__)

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


def write_simulation(recipe: Recipe, path: Path, truth: Path | None) -> None:
    """Write the cloudy scene, and if asked the same measurements without clouds."""
    (rows, columns), (west, east, south, north) = recipe.shape, recipe.region
    east += 360 * (east < west)
    if not (-90 <= south < north <= 90 and 0 < east - west <= 360):
        raise ConfigError(
            "--region is west, east, south and north in degrees, with the south below the north."
        )
    limits.refuse_over(
        limits.FILLED_CELLS, rows * columns, "cells to simulate", "Lower --rows or --columns."
    )
    dx, dy = (east - west) / columns, (north - south) / rows
    grid = Grid.of(
        "sphere", west + dx * (np.arange(columns) + 0.5), south + dy * (np.arange(rows) + 0.5)
    )
    steps = (
        np.array([dy, dx * np.cos(np.radians((south + north) / 2))]) * KM_PER_DEGREE / recipe.range
    )
    random = np.random.default_rng(recipe.seed)
    latitudes = grid.y.values[:, None]
    celsius = np.sqrt(recipe.variance) * gaussian_field(
        recipe.shape, tuple(steps), recipe.smoothness, random
    )
    celsius += (
        30 - 0.3 * np.abs(latitudes) + np.sqrt(recipe.nugget) * random.standard_normal(recipe.shape)
    )
    sea = coastline.is_sea(grid.x.values, latitudes) if recipe.land else np.ones(recipe.shape, bool)
    celsius[~sea] = np.nan
    history = "mra simulate: " + ", ".join(
        f"{name} {value}" for name, value in asdict(recipe).items()
    )
    if truth is not None:
        write_giovanni(truth, grid, celsius, history)
    cover = cloudiness(recipe.shape, min(_CLOUD_CELLS, max(recipe.shape) / 6), random)[sea]
    celsius[sea] = np.where(cloud_mask(cover, recipe.cloud), np.nan, celsius[sea])
    write_giovanni(path, grid, celsius, history)
    log.info("Wrote %s", path)
