"""From a slab to observations, block by block, unpacking only the pixels that have a value."""

from collections import Counter
from dataclasses import replace

import numpy as np

from mra_cli import limits
from mra_cli.arrays import Booleans, Floats, Integers
from mra_cli.data.geometry import Geometry
from mra_cli.data.granule import Footprint, Measurements, Pixels, repeated, with_error_fallback
from mra_cli.data.grid import Grid, Region
from mra_cli.errors import InputError
from mra_cli.readers.catalogue.counts import MOST_CODES
from mra_cli.readers.containers.archive import RawArray
from mra_cli.readers.containers.binned import BIN_DEGREES
from mra_cli.readers.decoding.error_layers import error_converter
from mra_cli.readers.decoding.packing import Packing, packing_of
from mra_cli.readers.geolocation.footprints import (
    gridded_footprint,
    merge_footprints,
    swath_footprint,
)
from mra_cli.readers.hyperslab import Cells, Hyperslab
from mra_cli.readers.knowledge import Knowledge
from mra_cli.readers.last_check import checked
from mra_cli.readers.options import Reading
from mra_cli.readers.products.base import Treatment
from mra_cli.readers.products.own_mask import read_own_mask


def read_pixels(
    slab: Hyperslab, treatment: Treatment, reading: Reading, known: Knowledge, time: float | None
) -> Pixels:
    """Read and screen one time step."""
    quantity, packing, _ = known
    pixels = _screened(slab, treatment, packing, quantity.units, reading.region, time)
    if pixels.dropped["out_of_range"] and not len(pixels.observations):
        # Tools unpack values, and leave their valid range packed. Mere codes would take few values.
        again = _screened(
            slab, treatment, packing.without_range(), quantity.units, reading.region, time
        )
        what = f"the valid range of {quantity.name} in {slab.archive.label}"
        if len(values := np.unique(again.observations.values[:100_000])) > MOST_CODES:
            if packing.dtype.kind != "f" or packing.is_packed:
                raise InputError(
                    f"No value lies in {what}: as {packing}, they run from {values[0]:g} to "
                    f"{values[-1]:g}. If they are counts, give input.scale and input.offset, "
                    "with the values' own limits as input.valid_range."
                )
            note = (
                f"Ignored {what}, which holds none of its values, as if left from before they "
                "were unpacked."
            )
            pixels = replace(again, notes=(*again.notes, note))
    return checked(pixels, known, reading.unpacking, slab.archive.label)


def _screened(
    slab: Hyperslab,
    treatment: Treatment,
    packing: Packing,
    units: str,
    region: Region | None,
    time: float | None,
) -> Pixels:
    grid = slab.geolocation.grid
    rows, columns = slab.rows_and_columns(region)
    dropped = Counter({"outside_region": slab.shape[0] * slab.shape[1] - len(rows) * len(columns)})
    parts, footprints, count, blocks = [], [], 0, slab.blocks(rows, columns)
    what, remedy = f"or more valid pixels in {slab.archive.label}", "Crop it with input.region."
    # Counting is quick beside keeping, and takes no memory.
    is_large = len(rows) * len(columns) > limits.OBSERVATIONS and (grid or not region)
    for block_rows in blocks if is_large and treatment.seen is None else ():
        count += _Block(slab, packing, block_rows, columns, Counter()).candidates()
        limits.refuse_over(limits.OBSERVATIONS, count, what, remedy)
    count = 0
    for block_rows in blocks:
        block = _Block(slab, packing, block_rows, columns, dropped)
        footprints += block.locate(treatment, region)
        count += block.candidates()
        limits.refuse_over(limits.OBSERVATIONS, count, what, remedy)
        parts.append(block.screen(treatment, units, time))
    parts = parts[:: grid.directions[0] if grid else 1]
    observations = Measurements.join([part for part in parts if len(part)])
    fallbacks = 0
    if treatment.error is not None:
        errors, fallbacks = with_error_fallback(observations.errors)
        observations = replace(observations, errors=errors)
    return Pixels(
        observations,
        +dropped,
        fallbacks,
        grid.crop(rows, columns) if grid and len(rows) and len(columns) else None,
        merge_footprints(footprints),
        read_own_mask(slab, rows, columns) if grid and len(observations) else None,
        treatment.requested,
        treatment.seen is not None,
        treatment.bias is not None,
        treatment.notes,
        slab.archive.attributes.get(BIN_DEGREES),
    )


class _Block:
    """A run of rows. `kept` narrows as screens pass over it, and `dropped` counts why."""

    def __init__(
        self,
        slab: Hyperslab,
        packing: Packing,
        rows: Integers,
        columns: Integers,
        dropped: Counter[str],
    ) -> None:
        self.slab, self.rows, self.columns, self.dropped = slab, rows, columns, dropped
        self.packing = packing
        self.raw = self.packing.cast(slab.take(slab.variable, rows, columns))
        self.kept = np.ones(self.raw.shape, bool)
        self.places: Floats | None = None
        self._drop("missing", ~self.packing.is_missing(self.raw))

    def _drop(self, reason: str, passes: Booleans) -> None:
        before = np.count_nonzero(self.kept)
        self.kept &= passes
        self.dropped[reason] += int(before - np.count_nonzero(self.kept))

    def _coordinates(self, layer: RawArray) -> Floats:
        packing = packing_of(self.slab.archive, layer).without_range()
        return packing.values(self.slab.take(layer, self.rows, self.columns))

    def candidates(self) -> int:
        return int(np.count_nonzero(self.kept))

    def locate(self, treatment: Treatment, region: Region | None) -> list[Footprint]:
        """Place a swath's pixels and drop those outside the region. Return where it looked."""
        geolocation = self.slab.geolocation
        if (grid := geolocation.grid) is not None:
            if grid.projection:
                self._drop_beyond(grid, region)
            return [] if treatment.seen is None else self._gridded_footprint(treatment)
        assert geolocation.x is not None
        x = self._coordinates(geolocation.x)
        self.places = np.stack(
            [x, self._coordinates(geolocation.y) if geolocation.y else 0 * x], axis=-1
        )
        if geolocation.surface == "sphere":
            self.places[(np.abs(self.places) > (360, 90)).any(axis=-1)] = np.nan
        inside = np.isfinite(self.places.sum(axis=-1))
        self._drop("no_position", inside)
        if region is not None:
            inside &= region.holds(self.places.reshape(-1, 2), geolocation.surface).reshape(
                inside.shape
            )
            self._drop("outside_region", inside)
        if len(geolocation.axes) == 1 or not inside.any():
            return []
        return swath_footprint(Geometry(geolocation.surface), self.places, inside)

    def _drop_beyond(self, grid: Grid, region: Region | None) -> None:
        """A projected grid's rows may run off the Earth, and across a region's edges."""
        rows, columns = np.nonzero(self.kept)
        cells, passes = self.rows[rows] * len(grid.x) + self.columns[columns], self.kept.copy()
        passes[rows, columns] = grid.is_on_earth(cells)
        self._drop("no_position", passes)
        if region is not None:
            passes[rows, columns] = grid.inside(region)(grid.centres(cells))
            self._drop("outside_region", passes)

    def _gridded_footprint(self, treatment: Treatment) -> list[Footprint]:
        grid, seen, has_fill = self.slab.geolocation.grid, self.kept, False
        assert grid is not None and treatment.seen is not None
        if treatment.seen is not self.slab.variable:
            levels = self.slab.take(treatment.seen, self.rows, self.columns)
            # Level 0 is cloud if a fill value marks where the instrument did not look.
            has_fill = bool(((levels < 0) | (levels > 5)).any())
            seen = seen | ((levels >= (0 if has_fill else 1)) & (levels <= 5))
        rows, columns = np.nonzero(seen)
        # Every other row and column outlines the pass as well as all do.
        is_kept = (rows % 2 == 0) & (columns % 2 == 0) | self.kept[rows, columns]
        cells = self.rows[rows[is_kept]] * len(grid.x) + self.columns[columns[is_kept]]
        return gridded_footprint(grid, cells, tells_cloud=has_fill)

    def _kept_in_order(self) -> tuple[Integers, Integers]:
        """List a grid's pixels as its axes ascend, since fits and hold-outs sample by position."""
        grid, height, width = self.slab.geolocation.grid, len(self.rows), len(self.columns)
        down, across = grid.directions if grid else (1, 1)
        rows, columns = np.nonzero(self.kept[::down, ::across])
        return (
            rows if down > 0 else height - 1 - rows,
            columns if across > 0 else width - 1 - columns,
        )

    def screen(self, treatment: Treatment, units: str, time: float | None) -> Measurements:
        """Return the pixels that pass every screen."""
        self._drop("out_of_range", self.packing.is_in_range(self.raw))
        rows, columns = self._kept_in_order()
        for reason, passes, *_ in treatment.screens:
            good = passes(Cells(self.slab, self.rows[rows], self.columns[columns]))
            self.dropped[reason] += int(np.count_nonzero(~good))
            rows, columns = rows[good], columns[good]
        cells = Cells(self.slab, self.rows[rows], self.columns[columns])
        grid = self.slab.geolocation.grid
        values = self.packing.unpack(self.raw[rows, columns])
        if treatment.bias is not None:
            values -= np.nan_to_num(cells.values(treatment.bias))
        times = repeated(np.nan if time is None else time, len(rows))
        if treatment.times is not None:
            pixel_times = treatment.times(cells)
            times = np.where(np.isnan(pixel_times), times, pixel_times)
        errors = repeated(0.0, len(rows))
        if layer := treatment.error:
            error_units = layer.attributes.text("units", "unit")
            label = f"{layer.name} in {self.slab.archive.label}"
            errors = error_converter(error_units, units, label)(cells.values(layer), values)
            errors = errors / layer.attributes.number("standard_error_multiplier", default=1)
        graders = [screen.grades for screen in treatment.screens if screen.grades]
        grades = np.max([grade(cells) for grade in graders], 0).astype(np.int8) if graders else None
        if grid is not None:
            places = grid.centres(cells.rows * len(grid.x) + cells.columns)
        else:
            assert self.places is not None
            places = self.places[rows, columns]
        return Measurements(places, values, errors, times, grades)
