"""Places and areas through time: read from a table of `mra predict`, and written as a chart."""

import logging
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mra_cli.arrays import Floats
from mra_cli.data.predictive import Z_95
from mra_cli.data.quantity import Quantity
from mra_cli.data.times import DAY, Dates
from mra_cli.errors import InputError, TooLittleDataError
from mra_cli.readers.text.delimited import read_table
from mra_cli.readers.text.table import Table
from mra_cli.writers.csv_file import write_tables
from mra_cli.writers.pictures.charts import Chart, Line, draw_charts
from mra_cli.writers.pictures.colours import Limits
from mra_cli.writers.pictures.figures import save_figure

log = logging.getLogger(__name__)

_MOST_LINES = 10  # as many as a chart has colours
WELL_SEEN_SHARE = 0.5  # of an area, for its step to be marked as observed


class Timeline(NamedTuple):
    """One place or area, at each step. What is not known is NaN."""

    name: str
    times: Floats  # in seconds, or the steps' numbers
    values: Floats
    lower: Floats
    upper: Floats
    observed: Floats  # its share that held a pixel
    truth: Floats | None = None  # in a table of match-ups

    @property
    def is_lopsided(self) -> bool:
        """Whether its interval always reaches further up than down, as under a log transform."""
        return not (self.upper - self.values <= 1.0001 * (self.values - self.lower)).any()


def read_timelines(path: Path, dates: Dates) -> list[Timeline]:
    """Read the table of `mra predict --points` or `--areas`, or one of match-ups."""
    table = read_table(path, by_time=True)
    time, mean = table.find("time"), table.find("mean")
    if time is None or mean is None:
        raise InputError(
            f"{path} has no columns `time` and `mean` to chart. Give a grid, or a table of several "
            "steps from `mra predict --points` or `--areas`."
        )
    times, values = table.times(time), table.numbers(mean)
    lower, upper, sd = (_numbers(table, name) for name in ("lower", "upper", "sd"))
    if np.isnan(lower).all():
        lower, upper = values - Z_95 * sd, values + Z_95 * sd
    labels = (table.find(name) for name in ("name", "station", "id"))
    columns = (
        [column for column in labels if column is not None][:1]
        or table.columns_for("sphere")
        or table.columns_for("plane")
        or []
    )
    names = np.array([", ".join(row[column] for column in columns) for row in table.rows])
    order = np.argsort(times, kind="stable")
    order = order[(times[order] // DAY >= dates.ends[0]) & (times[order] // DAY <= dates.ends[1])]
    if not len(order):
        raise TooLittleDataError(f"{path} has no row on those days. Check --from and --to.")
    whole = np.array(
        [times, values, lower, upper, _numbers(table, "observed"), _numbers(table, "truth")]
    )[:, order]
    return [
        Timeline(name, *whole[:, names[order] == name])
        for name in dict.fromkeys(names[order].tolist())
    ]


def _numbers(table: Table, name: str) -> Floats:
    column = table.find(name)
    return np.full(len(table.rows), np.nan) if column is None else table.numbers(column)


def write_chart(
    timelines: list[Timeline],
    quantity: Quantity,
    is_dated: bool,
    heading: str,
    label: str | None,
    ends: Limits | None,
    target: Path,
) -> None:
    """Draw each within its band, with a ring on the steps that observed it."""
    if len(timelines) > _MOST_LINES:
        log.warning("Drew the first %d of %s places or areas.", _MOST_LINES, f"{len(timelines):,}")
    lines = []
    for number, timeline in enumerate(timelines[:_MOST_LINES]):
        colour, seen = f"C{number}", timeline.observed >= WELL_SEEN_SHARE
        lines.append(
            Line(
                timeline.name,
                timeline.times,
                timeline.values,
                "joined",
                (timeline.lower, timeline.upper),
                colour,
            )
        )
        legend = "observed" if len(timelines) == 1 and seen.any() else ""
        lines.append(
            Line(legend, timeline.times[seen], timeline.values[seen], "rings", colour=colour)
        )
        if timeline.truth is not None and np.isfinite(timeline.truth).any():
            lines.append(
                Line("" if number else "truth", timeline.times, timeline.truth, "dots", colour="k")
            )
    is_positive = not any(
        (timeline.values <= 0).any() or (timeline.lower <= 0).any() for timeline in timelines
    )
    is_log = quantity.spans_decades and is_positive and (not ends or ends[0] > 0)
    usual = ", ".join(filter(None, (quantity.unit_label, "logarithmic scale" * is_log)))
    chart = Chart("" if is_dated else "step", label or usual, lines, False, is_log, is_dated, ends)
    save_figure(draw_charts([chart], heading, width=9.0), target)


def write_table(timelines: list[Timeline], stamps: list[str], target: Path) -> None:
    """Write the numbers of a chart."""
    rows = (
        [timeline.name, stamp, *numbers]
        for timeline in timelines
        for stamp, *numbers in zip(
            stamps, timeline.values, timeline.lower, timeline.upper, timeline.observed, strict=True
        )
    )
    write_tables({target: (["name", "time", "mean", "lower", "upper", "observed"], rows)})
