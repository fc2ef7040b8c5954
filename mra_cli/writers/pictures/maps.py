"""Maps with land, units and colour bars: a few side by side, or a sheet of many."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import colors
from matplotlib.figure import Figure

from mra_cli.arrays import Floats
from mra_cli.data.grid import Grid
from mra_cli.data.quantity import Quantity
from mra_cli.writers.pictures.colours import Kind, Scale, scale_for, sd_factor
from mra_cli.writers.pictures.figures import DPI, STYLE, plain_log_ticks, set_heading
from mra_cli.writers.pictures.ground import aspect_of, draw_ground

_SHEET_INCHES = 13.0, 9.0  # that a sheet's maps aim to fill

Scales = Mapping[Kind, Scale]


@dataclass(frozen=True)
class Panel:
    """One map. Panels of the same `kind` share a colour scale."""

    title: str
    values: Floats
    kind: Kind = "value"
    if_empty: str = "no value"


def sd_panel(sd: Floats, values: Floats, quantity: Quantity) -> Panel:
    """Over decades an absolute error only redraws the field, so it is shown as a factor."""
    if quantity.spans_decades:
        return Panel("Standard deviation", sd_factor(sd, values), "factor")
    return Panel("Standard deviation", sd, "sd")


def scales_of(panels: list[Panel], quantity: Quantity) -> dict[Kind, Scale]:
    """Return a scale for each kind of panel."""
    return {
        kind: scale_for((panel.values for panel in panels if panel.kind == kind), kind, quantity)
        for kind in dict.fromkeys(panel.kind for panel in panels)
    }


class Maps:
    """A figure of maps on one grid. `show` puts values into them, as often as a film needs."""

    def __init__(
        self, grid: Grid, kinds: list[Kind], scales: Scales, is_sheet: bool = False, dpi: int = DPI
    ) -> None:
        self.grid = grid
        shape, width, size, side = (_sheet if is_sheet else _row)(aspect_of(grid), len(kinds))
        # Cells finer than the picture's dots would beat against them, so they are averaged.
        self.stride = int(np.ceil(len(grid.x) / (width * dpi))) if len(grid.y) > 1 else 1
        with mpl.rc_context(STYLE):
            self.figure = Figure(size, dpi, layout="compressed")
            cells = self.figure.subplots(*shape, squeeze=False).ravel()
            self.axes = cells[: len(kinds)]
            for spare in cells[len(kinds) :]:
                spare.set_axis_off()
            self.marks = [
                self._mark(ax, scales[kind], width)
                for ax, kind in zip(self.axes, kinds, strict=True)
            ]
            self.notes = [
                ax.text(0.5, 0.5, "", transform=ax.transAxes, **_NOTE) for ax in self.axes
            ]
            for kind in dict.fromkeys(kinds) if grid.surface != "line" else ():
                beside = cells if is_sheet else self.axes[np.array(kinds) == kind]
                self._add_bar(self.marks[kinds.index(kind)], beside, kind, scales[kind], side)

    def _mark(self, ax: Any, scale: Scale, inches: float) -> Any:
        if self.grid.surface == "line":
            ax.set(xlabel="x", ylabel=scale.label)
            return ax.plot(self.grid.x.values, np.nan * self.grid.x.values, ".", markersize=2)[0]
        x, y = (np.append(edges[: -1 : self.stride], edges[-1]) for edges in self.grid.edges())
        draw_ground(ax, self.grid, x, y, inches)
        ax.label_outer(remove_inner_ticks=False)
        nothing = np.ma.masked_all((len(y) - 1, len(x) - 1))
        return ax.pcolormesh(x, y, nothing, cmap=scale.palette, norm=scale.norm, rasterized=True)

    def _add_bar(self, mesh: Any, axes: Any, kind: Kind, scale: Scale, side: str) -> None:
        bar = self.figure.colorbar(
            mesh,
            ax=list(axes),
            location=side,
            label=scale.label,
            aspect=28 * min(len(axes), 2),
            shrink=0.9 if len(axes) < 4 else 0.6,
            pad=0.03,
            extend="max" if kind in ("sd", "factor") else "both",
        )
        if isinstance(scale.norm, colors.LogNorm):
            plain_log_ticks(bar.ax.xaxis if side == "bottom" else bar.ax.yaxis)

    def show(self, number: int, panel: Panel) -> None:
        """Put a panel into one of the maps."""
        ax, mark = self.axes[number], self.marks[number]
        with mpl.rc_context(STYLE):
            ax.set_title(panel.title, loc="left")
        self.notes[number].set(text=panel.if_empty, visible=not np.isfinite(panel.values).any())
        if self.grid.surface == "line":
            mark.set_ydata(panel.values[0])
            ax.relim()
            ax.autoscale_view()
        else:
            mark.set_array(np.ma.masked_invalid(_coarsened(panel.values, self.stride)))

    def head(self, heading: str) -> None:
        """Write a heading over all the maps."""
        with mpl.rc_context(STYLE):
            set_heading(self.figure, heading)


_NOTE = {"ha": "center", "va": "center", "backgroundcolor": "white", "color": "0.3", "zorder": 4}
_Layout = tuple[tuple[int, int], float, tuple[float, float], str]  # and a map's width, a bar's side


def _row(aspect: float, count: int) -> _Layout:
    """Lay maps side by side, or one above another if they are wide."""
    is_stacked = aspect < 0.55 and count > 1
    width = 8.0 if is_stacked or count == 1 else 4.4
    height = width * 0.85 * float(np.clip(aspect, 0.25, 1.6)) + (0.6 if is_stacked else 1.3)
    if is_stacked:
        return (count, 1), width, (width, height * count), "right"
    return (1, count), width, (width * count, height), "bottom"


def _sheet(aspect: float, count: int) -> _Layout:
    aspect, (across, down) = float(np.clip(aspect, 0.2, 3)), _SHEET_INCHES
    columns = int(np.clip(round(np.sqrt(count * aspect * across / down)), 1, count))
    rows, width = -(-count // columns), min(across / columns, 4.4)
    return (
        (rows, columns),
        width,
        (width * columns + 1.3, (width * aspect + 0.3) * rows + 0.6),
        "right",
    )


def _coarsened(image: Floats, stride: int) -> Floats:
    """Return the means of square blocks. One that is nearly all gaps is a gap."""
    if stride == 1:
        return image
    is_seen = np.isfinite(image)
    sums, counts, cells = (
        np.add.reduceat(
            np.add.reduceat(layer, range(0, len(layer), stride), 0, float),
            range(0, layer.shape[1], stride),
            1,
        )
        for layer in (np.where(is_seen, image, 0), is_seen, np.ones_like(is_seen))
    )
    return sums / np.where(4 * counts >= cells, counts, np.nan)


def draw_maps(
    grid: Grid,
    quantity: Quantity,
    panels: list[Panel],
    heading: str | None = None,
    scales: Scales | None = None,
) -> Figure:
    """Draw panels side by side, on their own scales unless others are given."""
    maps = Maps(grid, [panel.kind for panel in panels], scales or scales_of(panels, quantity))
    for number, panel in enumerate(panels):
        maps.show(number, panel)
    if heading:
        maps.head(heading)
    return maps.figure
