"""What every picture shares: its style, and how it is saved."""

import io
import textwrap
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib import ticker
from matplotlib.figure import Figure

from mra_cli.atomic import replacing
from mra_cli.errors import ConfigError

STYLE: Any = {"text.parse_math": False, "font.size": 9, "axes.titlesize": 10, "axes.linewidth": 0.6}
SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
# The labels in each decade, for an axis that spans at least this factor.
_LOG_STEPS = {1e4: (1,), 300: (1, 3), 12: (1, 2, 5), 0: (1, 1.5, 2, 3, 5, 7)}
_LETTERS_AN_INCH = 11.5  # of a heading
DPI = 170


def set_heading(figure: Figure, heading: str) -> None:
    """Head a figure with any text. Matplotlib's own wrapping would read `$` as mathematics."""
    width = int(_LETTERS_AN_INCH * figure.get_figwidth())
    lines = [part for line in heading.splitlines() for part in textwrap.wrap(line, width)]
    figure.suptitle("\n".join(lines[:6]))


def plain_log_ticks(axis: Any) -> None:
    """Label a logarithmic axis with ordinary numbers, since no text is read as mathematics."""
    low, high = sorted(axis.get_view_interval())
    steps = next(multiples for span, multiples in _LOG_STEPS.items() if high >= span * low)
    is_narrow = high < 2.5 * low
    axis.set_major_locator(ticker.MaxNLocator(5) if is_narrow else ticker.LogLocator(subs=steps))
    axis.set_major_formatter(lambda value, _: f"{value:.4g}")
    axis.set_minor_formatter(ticker.NullFormatter())


def render(figure: Figure, kind: str, dpi: int) -> bytes:
    """Return a figure as the bytes of a picture."""
    buffer = io.BytesIO()
    with mpl.rc_context(STYLE):
        figure.savefig(buffer, format=kind, dpi=dpi, bbox_inches="tight")
    return buffer.getvalue()


def save_figure(figure: Figure, path: Path) -> None:
    """Write a picture, of the kind that its name ends in."""
    if path.suffix.lower() not in SUFFIXES:
        raise ConfigError(f"Cannot draw to {path}. End its name in .png, .pdf, .svg or .jpg.")
    with replacing(path) as partial:
        partial.write_bytes(render(figure, path.suffix.lower().lstrip("."), DPI))
