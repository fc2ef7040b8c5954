"""The table of output formats."""

from collections.abc import Callable
from typing import Any, NamedTuple

from mra_cli.data.geometry import Surface
from mra_cli.data.grid import Grid
from mra_cli.data.quantity import Quantity
from mra_cli.data.times import TimeAxis
from mra_cli.writers import ghrsst_l4
from mra_cli.writers.layers import Layer, cf_layers
from mra_cli.writers.metadata import Provenance, cf_attributes


class Format(NamedTuple):
    """How a filled map becomes a file. What is left out stays as the input has it."""

    layers: Callable[[Quantity, bool, int], list[Layer]]
    attributes: Callable[[Provenance], dict[str, Any]]
    grid: Callable[[Grid], Grid] | None = None
    times: Callable[[list[float]], list[TimeAxis]] | None = None
    file_name: Callable[[Quantity, Grid], str] | None = None  # for when the user gives none
    objection: Callable[[Quantity, Surface, float | None], str | None] | None = None
    of_the_night: Callable[[Quantity], Quantity] | None = None  # what night pixels alone are of
    has_one_estimate: bool = False  # else it holds the image and the analysis side by side


FORMATS = {
    "cf": Format(cf_layers, cf_attributes),
    "ghrsst_l4": Format(
        ghrsst_l4.l4_layers,
        ghrsst_l4.l4_attributes,
        ghrsst_l4.standard_grid,
        ghrsst_l4.standard_times,
        ghrsst_l4.file_name,
        ghrsst_l4.objection,
        ghrsst_l4.of_the_night,
        has_one_estimate=True,
    ),
}
