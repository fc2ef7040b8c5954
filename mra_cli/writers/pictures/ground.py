"""What lies under a map: its frame, the land and the coast, and meridians and parallels."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib import colors, ticker

from mra_cli.arrays import Booleans, Floats
from mra_cli.data import coastline
from mra_cli.data.geometry import unwrap
from mra_cli.data.grid import Grid

LAND, GAP = "#c9c5bc", "#ffffff"


def _stretch(grid: Grid) -> float:
    """Return how much longer a unit of y is than a unit of x."""
    is_regional = grid.axes_surface == "sphere" and np.ptp(grid.continuous_x()) < 180
    return 1 / max(np.cos(np.radians(np.mean(grid.y.values))), 0.2) if is_regional else 1.0


def aspect_of(grid: Grid) -> float:
    """Return a map's height over its width."""
    x, y = grid.edges()
    return 0.3 if grid.surface == "line" else float(np.ptp(y) / np.ptp(x) * _stretch(grid))


def draw_ground(ax: Any, grid: Grid, x: Floats, y: Floats, inches: float) -> None:
    """Draw within these edges, for a map that will be about so wide."""
    ax.set(aspect=_stretch(grid), xlim=(x.min(), x.max()), ylim=(y.min(), y.max()), facecolor=GAP)
    if grid.projection:
        _draw_projected_ground(ax, grid, x, y)
        return
    if grid.surface != "sphere":
        units = f" ({grid.x.units})" if grid.x.units else ""
        ax.set(xlabel=grid.x.name + units, ylabel=grid.y.name + units)
        return
    detail = min(int(200 * inches), 900)
    lon = np.linspace(x.min(), x.max(), detail)
    lat = np.linspace(max(y.min(), -90), min(y.max(), 90), detail)
    is_land = ~coastline.is_sea(lon, lat[:, None])
    _draw_land(ax, lon, lat, is_land, _stretch(grid))
    labels = int(np.clip(1.3 * inches, 2, 7))
    ax.xaxis.set_major_locator(ticker.MaxNLocator(labels, steps=[1, 2, 3, 5, 6, 10]))
    ax.xaxis.set_major_formatter(lambda value, _: _degrees((value + 180) % 360 - 180, "WE"))
    ax.yaxis.set_major_formatter(lambda value, _: _degrees(value, "SN"))


def _draw_land(ax: Any, x: Floats, y: Floats, is_land: Booleans, aspect: float) -> None:
    palette, extent = colors.ListedColormap([GAP, LAND]), (x[0], x[-1], y[0], y[-1])
    ax.imshow(is_land, cmap=palette, vmin=0, vmax=1, origin="lower", extent=extent, aspect=aspect)
    if is_land.any() and not is_land.all():
        ax.contour(x, y, is_land, [0.5], colors="#444444", linewidths=0.3, zorder=3)


def _draw_projected_ground(ax: Any, grid: Grid, x: Floats, y: Floats) -> None:
    """Draw the coast and labelled meridians and parallels, in place of the axes' own units."""
    x, y = (np.linspace(axis.min(), axis.max(), 500) for axis in (x, y))
    fine = replace(Grid.of("plane", x, y), projection=grid.projection)
    places = fine.on_earth(np.arange(x.size * y.size))
    assert places is not None
    is_on = np.isfinite(places[:, 0])
    places[is_on, 0] = unwrap(places[is_on, 0])
    lon, lat = places.T.reshape(2, len(y), len(x))
    _draw_land(ax, x, y, ~coastline.is_sea(lon, lat) & np.isfinite(lon), 1.0)
    lon[:-1, :-1][np.abs(lon[1:, :-1] - lon[:-1, :-1]) + np.abs(np.diff(lon)[:-1]) > 20] = np.nan
    for image, sides in ((lon, "WE"), (lat, "SN")) if is_on.any() else ():
        locator = ticker.MaxNLocator(6, steps=[1, 2, 3, 5, 6, 10])
        levels = locator.tick_values(np.nanmin(image), np.nanmax(image))
        lines = ax.contour(x, y, image, levels, colors="#555555", linewidths=0.3, linestyles=":")
        labels = {level: _degrees((level + 180) % 360 - 180, sides) for level in lines.levels}
        ax.clabel(lines, fmt=labels, fontsize=7)
    ax.set(xticks=[], yticks=[])


def _degrees(value: float, sides: str) -> str:
    return f"{abs(value):g}°" + (sides[int(value > 0)] if abs(value) % 180 > 1e-9 else "")
