"""Colour scales that suit a quantity, its standard deviation, or its errors."""

from collections.abc import Iterable
from typing import Any, Literal, NamedTuple

import cmocean
import matplotlib as mpl
import numpy as np
from matplotlib import colors

from mra_cli.arrays import Floats
from mra_cli.data.quantity import Quantity

# A `factor` is a standard deviation under a log transform: the value times or divided by it.
Kind = Literal["value", "sd", "factor", "error", "ratio"]
Limits = tuple[float, float]

_SAMPLE = 100_000  # values of each image
_WIDEST_FACTOR = 5.0  # beyond which a value is simply unknown


class Scale(NamedTuple):
    """A palette, the values at its ends, and its label."""

    palette: Any
    norm: colors.Normalize
    label: str


def sd_factor(sd: Floats, median: Floats) -> Floats:
    """Return exp(s) of log-normal distributions, whose sd is median * sqrt(e^s² (e^s² - 1))."""
    with np.errstate(divide="ignore", invalid="ignore"):
        share = np.asarray(sd, float) / median
        return np.exp(np.sqrt(np.log((1 + np.hypot(1, 2 * share)) / 2)))


def scale_for(
    images: Iterable[Floats], kind: Kind, quantity: Quantity, limits: Limits | None = None
) -> Scale:
    """Return one scale for all of some images."""
    finite = (image[np.isfinite(image)] for image in images)
    values = np.concatenate([pixels[:: len(pixels) // _SAMPLE + 1] for pixels in finite])
    units = quantity.unit_label
    if kind == "error":
        low, high = _bulk(values)
        return Scale(cmocean.cm.balance, colors.CenteredNorm(0, max(-low, high) or 1.0), units)
    if kind == "ratio":
        widest = np.exp(np.abs(_bulk(np.log(values))).max()) + 0.01
        return Scale(cmocean.cm.balance, colors.LogNorm(1 / widest, widest), "factor")
    if kind == "factor":
        top = np.clip(np.exp(_ordinary_gap(np.log(values))), 1.01, _WIDEST_FACTOR)
        return Scale(cmocean.cm.matter, colors.LogNorm(1, top), "factor, up or down")
    if kind == "sd":
        return Scale(
            cmocean.cm.matter, colors.Normalize(*limits or (0, _ordinary_gap(values))), units
        )
    palette = cmocean.cm.thermal if quantity.is_temperature else mpl.colormaps["viridis"]
    if "chlorophyll" in quantity.standard_name:
        palette = cmocean.cm.algae
    if quantity.spans_decades and (limits[0] > 0 if limits else (values > 0).any()):
        low, high = limits or _bulk(values[values > 0]) * [1, 1.001]
        return Scale(palette, colors.LogNorm(low, high), units)
    return Scale(palette, colors.Normalize(*limits or _bulk(values)), units)


def _ordinary_gap(sds: Floats) -> float:
    """Return a top that suits ordinary gaps: not observed cells, nor a few remote ones."""
    gaps = sds[sds >= min(sds.mean(), sds.max())] if len(sds) else sds
    return float(min(_bulk(gaps)[1], 4 * np.median(gaps))) if len(gaps) else 1.0


def _bulk(values: Floats) -> Floats:
    """Return the range that holds all but the most extreme values."""
    return np.quantile(values, [0.005, 0.995]) if len(values) else np.array([0.0, 1.0])
