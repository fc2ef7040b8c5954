"""The granules of a file, whatever its format and product."""

from collections import Counter
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial
from math import prod
from pathlib import Path, PurePath

from mra_cli import remote
from mra_cli.data.facts import Fact, Facts
from mra_cli.data.granule import Granule, Measurements, Pixels
from mra_cli.data.grid import Grid, Region
from mra_cli.data.named_dates import date_in
from mra_cli.data.times import DAY
from mra_cli.errors import InputError
from mra_cli.readers.catalogue.lookup import listing_of, names_quality
from mra_cli.readers.containers import Source, open_archive, table_at
from mra_cli.readers.containers.archive import Archive, RawArray
from mra_cli.readers.decoding.edition import edition_of
from mra_cli.readers.decoding.period import inventory_value
from mra_cli.readers.decoding.variables import choose_variable
from mra_cli.readers.hyperslab import Hyperslab
from mra_cli.readers.identity import identity_of, unchanged
from mra_cli.readers.knowledge import Knowledge, knowledge_of
from mra_cli.readers.options import Reading
from mra_cli.readers.products import recognise
from mra_cli.readers.products.base import Treatment
from mra_cli.readers.products.given import as_given
from mra_cli.readers.screening import read_pixels
from mra_cli.readers.text.points import table_granule
from mra_cli.readers.timing import timed_steps

_Guard = Callable[[], AbstractContextManager[None]]


def list_granules(source: Source, reading: Reading) -> list[Granule]:
    """Return one granule for each time step, having read little more than the header."""
    if table := table_at(source):
        label = (remote.address_of(source) if isinstance(source, Path) else None) or str(table)
        try:
            return [table_granule(table, reading, label)]
        except InputError as error:  # a server's table is read from a copy
            raise InputError(str(error).replace(str(table), label)) from error
    guard: _Guard = nullcontext
    if isinstance(source, Path):
        guard = partial(unchanged, source, identity_of(source))
    with open_archive(source) as archive:
        slab = open_hyperslab(archive, reading)
        product, conventions = recognise(archive)
        own, known = conventions.treat(slab, reading.quality), knowledge_of(slab, reading)
        if own.is_ocean:
            known = known._replace(quantity=replace(known.quantity, realm="sea"))
        grid, steps = slab.geolocation.grid, timed_steps(slab, own)
        listing, is_map = listing_of(archive, slab.variable), own.seen is None
        sensor, edition = _sensor(archive, slab.variable), edition_of(archive, slab.variable)
        layout, granules = grid.digest() if grid else "", []
        for step, (stamp, facts) in enumerate(steps):
            treatment = as_given(own, slab, reading, _day(stamp.time, archive))
            granule = Granule(
                archive.label,
                product,
                sensor,
                known.quantity,
                slab.geolocation.surface,
                partial(_read, source, guard, reading, known, step, stamp.time),
                stamp.time,
                stamp.axis,
                stamp.period,
                len(steps),
                own.times is not None,
                layout,
                edition,
                slab.geolocation.plane,
                stamp.undecoded,
                prod(grid.shape) if is_map and grid else 0,
                outline=partial(_outline, grid, reading.region) if is_map and grid else None,
                facts=known.facts | _quality_facts(treatment) | facts,
                composite_days=listing.days if listing else 0,
                quality_files=treatment.quality_files,
                is_quality_layer=_is_quality_layer(slab, known),
            )
            granules.append(granule)
        return granules


def open_hyperslab(archive: Archive, reading: Reading) -> Hyperslab:
    """Find a file's variable and its coordinates."""
    variable = choose_variable(archive, reading.variable, recognise(archive)[1].preferred)
    return Hyperslab.of(archive, variable, reading)


def _outline(grid: Grid, region: Region | None) -> Pixels:
    rows, columns = grid.rows_and_columns(region)
    part = grid.crop(rows, columns) if len(rows) and len(columns) else None
    return Pixels(Measurements.join([]), Counter(), grid=part)


def _read(
    source: Source, guard: _Guard, reading: Reading, known: Knowledge, step: int, time: float | None
) -> Pixels:
    with guard(), open_archive(source) as archive:
        slab = open_hyperslab(archive, reading).at_step(step)
        treatment = recognise(archive)[1].treat(slab, reading.quality)
        treatment = as_given(treatment, slab, reading, _day(time, archive))
        return read_pixels(slab, treatment, reading, known, time)


def _day(time: float | None, archive: Archive) -> float | None:
    """Return the time by which a second file is found."""
    named = date_in(PurePath(archive.label).name) if time is None else None
    return named.day * DAY if named else time


def _quality_facts(treatment: Treatment) -> Facts:
    facts = [screen.fact for screen in treatment.screens]
    layers = ", ".join(dict.fromkeys(fact.value for fact in facts))
    return {"quality": Fact(layers, *facts[-1][1:])} if facts else {}


def _is_quality_layer(slab: Hyperslab, known: Knowledge) -> bool:
    """Screened data may have such a name too, but are not plain whole numbers."""
    is_plain = not (known.packing.is_packed or known.quantity.kind or known.quantity.is_temperature)
    is_whole = slab.variable.dtype.kind in "iu"
    return is_plain and is_whole and names_quality(PurePath(slab.archive.label).name)


def _sensor(archive: Archive, variable: RawArray) -> str:
    attributes = archive.attributes
    platform = attributes.text("platform", "Mission") or inventory_value(
        attributes, "ASSOCIATEDPLATFORMSHORTNAME"
    )
    instrument = attributes.text("instrument", "sensor", "Sensor Name", "InstrumentName")
    return f"{platform} {instrument}".strip() or variable.attributes.text("product_short_name")
