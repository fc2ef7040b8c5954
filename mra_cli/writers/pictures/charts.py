"""Line charts and scatter plots, for the validation report and for a series through time."""

from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib import dates
from matplotlib.figure import Figure

from mra_cli.arrays import Floats
from mra_cli.writers.pictures.figures import STYLE, plain_log_ticks, set_heading

_LOOKS: dict[str, dict[str, Any]] = {
    "reference": {"linestyle": "--", "color": "0.45"},
    "dots": {
        "linestyle": "",
        "marker": "o",
        "markersize": 2.2,
        "alpha": 0.55,
        "markeredgewidth": 0,
    },
    "rings": {"linestyle": "", "marker": "o", "markersize": 4.5, "markerfacecolor": "white"},
    "points": {"linestyle": "", "marker": "o"},
    "line": {},
    "joined": {"marker": "o"},
}


class Line(NamedTuple):
    """Values, perhaps within a band. One without a label is left out of the legend."""

    label: str
    x: Floats
    y: Floats
    look: str = "joined"
    band: tuple[Floats, Floats] | None = None
    colour: str | None = None  # as matplotlib names them; by default the next in turn


class Chart(NamedTuple):
    """One pair of axes."""

    x_label: str
    y_label: str
    lines: list[Line]
    log_x: bool = False
    log_y: bool = False
    is_dated: bool = False  # whether x is in seconds since 1970
    y_limits: tuple[float, float] | None = None


def draw_charts(charts: list[Chart], heading: str | None = None, width: float = 4.2) -> Figure:
    """Draw charts side by side, each so many inches wide."""
    with mpl.rc_context(STYLE):
        figure = Figure((width * len(charts), 3.3 + width / 20), layout="constrained")
        axes = figure.subplots(1, len(charts), squeeze=False)[0]
        for ax, chart in zip(axes, charts, strict=True):
            _draw(ax, chart)
        if heading:
            set_heading(figure, heading)
    return figure


def _draw(ax: Any, chart: Chart) -> None:
    legend = []
    for line in chart.lines:
        x = np.rint(line.x).astype("datetime64[s]") if chart.is_dated else line.x
        look = {"markersize": 3, "linewidth": 1.2, "color": line.colour} | _LOOKS[line.look]
        (drawn,) = ax.plot(x, line.y, **look)
        if line.band is not None:
            shade = {"color": drawn.get_color(), "alpha": 0.2}
            ax.fill_between(x, *line.band, linewidth=0, **shade)
            if len(x) == 1:
                ax.vlines(x, *line.band, linewidth=8, **shade)
        legend += [(drawn, line.label)] * bool(line.label)
    ax.set(xlabel=chart.x_label, ylabel=chart.y_label)
    ax.set(**{f"{axis}scale": "log" for axis in "x" * chart.log_x + "y" * chart.log_y})
    ax.set_ylim(chart.y_limits)
    for axis in [ax.xaxis] * chart.log_x + [ax.yaxis] * chart.log_y:
        plain_log_ticks(axis)
    if chart.is_dated:
        # Its note under the axis would name the last tick's month, as if it were all the chart's.
        labels = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%S"]
        firsts = ["", "%Y", "%d %b", "%d %b", "%H:%M", "%H:%M"]
        notes = ["", "%Y", "%Y", "%Y", "%Y-%m-%d", "%Y-%m-%d %H:%M"]
        locator = ax.xaxis.get_major_locator()
        ax.xaxis.set_major_formatter(
            dates.ConciseDateFormatter(locator, None, labels, notes, firsts)
        )
    ax.spines[["top", "right"]].set_visible(False)
    if legend:
        ax.legend(*zip(*legend, strict=True), frameon=False)
