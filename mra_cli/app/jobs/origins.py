"""Where each step's map came from, and what that adds up to for a file."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from mra_cli.app.ingest.alarms import as_records
from mra_cli.app.ingest.inputs import Inputs
from mra_cli.app.ingest.scene import LoadedScene
from mra_cli.app.ingest.stations import STATION
from mra_cli.app.ingest.steps import Step
from mra_cli.app.stored.records import Record
from mra_cli.config.schema import Config
from mra_cli.data.grid import Grid
from mra_cli.data.quantity import Quantity
from mra_cli.data.times import DAY
from mra_cli.writers.metadata import Provenance

Span = tuple[float, float]  # in seconds


class Origin(Record):
    """One step's."""

    inputs: list[str]
    products: list[str]
    sensors: list[str]
    period: Span | None
    has_swaths: bool
    is_debiased: bool
    alarms: list[dict[str, Any]]
    summary: dict[str, Any]  # of its fit

    @classmethod
    def of(cls, scene: LoadedScene, summary: dict[str, Any]) -> "Origin":
        granules = scene.granules
        return cls(
            inputs=[granule.origin or Path(granule.label).name for granule in granules],
            products=[granule.product for granule in granules],
            sensors=[granule.sensor for granule in granules if granule.sensor],
            period=None if scene.step.time is None else _period(scene),
            has_swaths=any(
                not granule.layout and granule.product not in ("table", STATION)
                for granule in granules
            ),
            is_debiased=any(part.pixels.is_debiased for part in scene.contributions),
            alarms=as_records(scene.alarms),
            summary=summary,
        )

    @classmethod
    def planned(cls, inputs: Inputs, steps: list[Step], summary: dict[str, Any]) -> "Origin":
        """Return what the headers alone tell of some steps."""
        granules = inputs.mapped
        return cls(
            inputs=[Path(granule.label).name for granule in granules],
            products=[granule.product for granule in granules],
            sensors=[granule.sensor for granule in granules if granule.sensor],
            period=covering([(step.time, step.time) for step in steps if step.time is not None]),
            has_swaths=any(not granule.layout for granule in granules),
            is_debiased=False,
            alarms=[],
            summary=summary,
        )


def provenance_of(
    origins: Sequence[Origin],
    steps: list[Step],
    path: Path,
    quantity: Quantity,
    grid: Grid,
    config: Config,
) -> Provenance:
    """Describe a file of some steps."""
    fits, prefers = [origin.summary for origin in origins], config.output.prefers_analysis
    kinds = {"analysis" if prefers and fit["analysis"] else "image" for fit in fits}
    return Provenance(
        name=path.stem,
        quantity=quantity,
        grid=grid,
        inputs=_distinct(origin.inputs for origin in origins),
        products=_distinct(origin.products for origin in origins),
        sensors=_distinct(origin.sensors for origin in origins),
        period=covering([origin.period for origin in origins if origin.period]),
        times=sorted(step.time for step in steps if step.time is not None),
        configuration=json.dumps(config.model_dump(mode="json")),
        fits=fits,
        alarms=[alarm for origin in origins for alarm in origin.alarms],
        is_of_night=config.input.time_of_day == "night",
        estimate=" and ".join(sorted(kinds)),
        has_swaths=any(origin.has_swaths for origin in origins),
        is_debiased=any(origin.is_debiased for origin in origins),
    )


def _distinct(lists: Iterable[list[str]]) -> list[str]:
    return list(dict.fromkeys(name for names in lists for name in names))


def _period(scene: LoadedScene) -> Span:
    step = scene.step
    assert step.time is not None
    granules = [part.granule for part in scene.contributions if not step.lag_of(part.granule)]
    bounded = [
        granule.period
        for granule in granules
        if granule.period and granule.time_axis and granule.time_axis.bounds
    ]
    if stated := covering(bounded):
        return stated
    if step.day is not None:
        return step.day * DAY, (step.day + 1) * DAY
    covered = (
        None
        if step.is_instant
        else covering([granule.period for granule in granules if granule.period])
    )
    return covered or (step.time, step.time)


def covering(periods: list[Span]) -> Span | None:
    """Return the span from the first start to the last end, if there is any."""
    if not periods:
        return None
    return min(start for start, _ in periods), max(end for _, end in periods)
