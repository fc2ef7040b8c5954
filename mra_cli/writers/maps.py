"""Maps with land, units and a colour scale that suits the quantity."""

import io
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import cmocean
import matplotlib as mpl
import numpy as np
from matplotlib import colors, ticker
from matplotlib.figure import Figure

from mra_cli.arrays import Booleans, Floats
from mra_cli.atomic import replacing
from mra_cli.data import coastline
from mra_cli.data.grid import Grid
from mra_cli.data.quantity import Quantity
from mra_cli.errors import ConfigError
from mra_cli.model.geometry import unwrap

STYLE: Any = {"text.parse_math": False, "font.size": 9, "axes.titlesize": 10, "axes.linewidth": 0.6}
_LAND, _GAP = "#c9c5bc", "#ffffff"
_MOST_CELLS = 1400  # along a side; more could not be seen
_UNITS = {"mg m-3": "mg m⁻³", "mg m^-3": "mg m⁻³", "kelvin": "K", "1": ""}


@dataclass(frozen=True)
class Panel:
    """One map. Panels of the same `kind` share a colour scale."""

    title: str
    values: Floats
    kind: str = "value"  # or "sd", or "error"
    units: str | None = None  # if not the quantity's


def sd_panel(sd: Floats, values: Floats, quantity: Quantity) -> Panel:
    """Over decades an absolute error only redraws the field, so it is shown as a share."""
    if quantity.spans_decades:
        return Panel("Standard deviation", 100 * sd / values, "sd", "% of the value")
    return Panel("Standard deviation", sd, "sd")


def unit_label(quantity: Quantity) -> str:
    """Return units as people write them."""
    is_celsius = quantity.is_temperature and "c" in quantity.units.lower()
    return "°C" if is_celsius else _UNITS.get(quantity.units, quantity.units)


def draw_maps(
    grid: Grid, quantity: Quantity, panels: list[Panel], heading: str | None = None
) -> Figure:
    """Draw panels side by side, or one above another if they are wide."""
    aspect = _aspect(grid)
    is_stacked = aspect < 0.55 and len(panels) > 1
    width = 8.0 if is_stacked or len(panels) == 1 else 4.4
    height = width * 0.85 * float(np.clip(aspect, 0.25, 1.6)) + (0.6 if is_stacked else 1.3)
    shape = (len(panels), 1) if is_stacked else (1, len(panels))
    with mpl.rc_context(STYLE):
        figure = Figure((width * shape[1], height * shape[0]), layout="compressed")
        axes = figure.subplots(
            *shape, squeeze=False, sharex=True, sharey=grid.surface != "line"
        ).ravel()
        for kind in dict.fromkeys(panel.kind for panel in panels):
            own = [
                (ax, panel) for ax, panel in zip(axes, panels, strict=True) if panel.kind == kind
            ]
            _draw_kind(figure, own, grid, quantity, "right" if is_stacked else "bottom")
        for ax in axes:
            if grid.surface != "line":
                ax.label_outer(remove_inner_ticks=False)
        if heading:
            figure.suptitle(heading, wrap=True)
    return figure


def _draw_kind(
    figure: Figure, own: list[tuple[Any, Panel]], grid: Grid, quantity: Quantity, side: str
) -> None:
    stride = max(grid.shape) // _MOST_CELLS + 1
    palette, norm = _scale(
        [panel.values[::stride, ::stride] for _, panel in own], own[0][1].kind, quantity
    )
    for ax, panel in own:
        ax.set_title(panel.title, loc="left")
        if grid.surface == "line":
            ax.plot(grid.x.values, panel.values[0], ".", markersize=2)
            ax.set(xlabel="x", ylabel=panel.units or unit_label(quantity))
            continue
        x, y = (np.append(edges[:-1:stride], edges[-1]) for edges in grid.edges())
        _draw_ground(ax, grid, x, y)
        values = np.ma.masked_invalid(panel.values[::stride, ::stride])
        mesh = ax.pcolormesh(x, y, values, cmap=palette, norm=norm, rasterized=True)
    if grid.surface != "line":
        bar = figure.colorbar(
            mesh,
            ax=[ax for ax, _ in own],
            location=side,
            label=panel.units or unit_label(quantity),
            aspect=28 * len(own),
            shrink=0.9,
            pad=0.03,
            extend="both",
        )
        if isinstance(norm, colors.LogNorm):
            plain_log_ticks(bar.ax.xaxis if side == "bottom" else bar.ax.yaxis)


def plain_log_ticks(axis: Any) -> None:
    """Label a logarithmic axis with ordinary numbers, since no text is read as mathematics."""
    low, high = axis.get_view_interval()
    axis.set_major_locator(ticker.LogLocator(subs=(1,) if high > 300 * low else (1, 2, 5)))
    axis.set_major_formatter(lambda value, _: f"{value:.4g}")
    axis.set_minor_formatter(ticker.NullFormatter())


def _stretch(grid: Grid) -> float:
    """Return how much longer a unit of y is than a unit of x."""
    is_regional = grid.axes_surface == "sphere" and np.ptp(grid.continuous_x()) < 180
    return 1 / max(np.cos(np.radians(np.mean(grid.y.values))), 0.2) if is_regional else 1.0


def _aspect(grid: Grid) -> float:
    x, y = grid.edges()
    return 0.3 if grid.surface == "line" else float(np.ptp(y) / np.ptp(x) * _stretch(grid))


def _scale(arrays: list[Floats], kind: str, quantity: Quantity) -> tuple[Any, colors.Normalize]:
    values = np.concatenate([array[np.isfinite(array)] for array in arrays])
    if kind == "error":
        low, high = _bulk(values)
        return cmocean.cm.balance, colors.CenteredNorm(halfrange=max(-low, high) or 1.0)
    if kind == "sd":
        # The scale is for ordinary gaps: not for observed cells, nor for a few remote ones.
        gaps = values[values >= values.mean()] if len(values) else values
        top = min(_bulk(gaps)[1], 4 * np.median(gaps)) if len(gaps) else 1.0
        return cmocean.cm.matter, colors.Normalize(0, top)
    palette = cmocean.cm.thermal if quantity.is_temperature else mpl.colormaps["viridis"]
    if "chlorophyll" in quantity.standard_name:
        palette = cmocean.cm.algae
    if quantity.spans_decades and (values > 0).any():
        low, high = _bulk(values[values > 0])
        return palette, colors.LogNorm(low, high * 1.001)
    return palette, colors.Normalize(*_bulk(values))


def _bulk(values: Floats) -> Floats:
    """Return the range that holds all but the most extreme values."""
    return np.quantile(values, [0.005, 0.995]) if len(values) else np.array([0.0, 1.0])


def _draw_ground(ax: Any, grid: Grid, x: Floats, y: Floats) -> None:
    ax.set(aspect=_stretch(grid), xlim=(x.min(), x.max()), ylim=(y.min(), y.max()), facecolor=_GAP)
    if grid.projection:
        _draw_projected_ground(ax, grid, x, y)
        return
    if grid.surface != "sphere":
        units = f" ({grid.x.units})" if grid.x.units else ""
        ax.set(xlabel=grid.x.name + units, ylabel=grid.y.name + units)
        return
    lon = np.linspace(x.min(), x.max(), 900)
    lat = np.linspace(max(y.min(), -90), min(y.max(), 90), 900)
    is_land = ~coastline.is_sea(lon, lat[:, None])
    _draw_land(ax, lon, lat, is_land, _stretch(grid))
    ax.xaxis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 3, 5, 6, 10]))
    ax.xaxis.set_major_formatter(lambda value, _: _degrees((value + 180) % 360 - 180, "WE"))
    ax.yaxis.set_major_formatter(lambda value, _: _degrees(value, "SN"))


def _draw_land(ax: Any, x: Floats, y: Floats, is_land: Booleans, aspect: float) -> None:
    palette, extent = colors.ListedColormap([_GAP, _LAND]), (x[0], x[-1], y[0], y[-1])
    ax.imshow(is_land, cmap=palette, vmin=0, vmax=1, origin="lower", extent=extent, aspect=aspect)
    if is_land.any() and not is_land.all():
        ax.contour(x, y, is_land, [0.5], colors="#444444", linewidths=0.3, zorder=3)


def _draw_projected_ground(ax: Any, grid: Grid, x: Floats, y: Floats) -> None:
    """Draw the coast and labelled meridians and parallels, in place of the axes' own units."""
    x, y = (np.linspace(own.min(), own.max(), 500) for own in (x, y))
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


def render(figure: Figure, kind: str, dpi: int) -> bytes:
    """Return a figure as the bytes of a picture."""
    buffer = io.BytesIO()
    with mpl.rc_context(STYLE):
        figure.savefig(buffer, format=kind, dpi=dpi, bbox_inches="tight")
    return buffer.getvalue()


def save_figure(figure: Figure, path: Path, dpi: int = 170) -> None:
    """Write a picture, of the kind that its name ends in."""
    kind = path.suffix.lower().lstrip(".")
    if kind not in ("png", "pdf", "svg", "jpg", "jpeg"):
        raise ConfigError(f"Cannot draw to {path}. End its name in .png, .pdf, .svg or .jpg.")
    with replacing(path) as partial:
        partial.write_bytes(render(figure, kind, dpi))
