"""What a job found wrong, as its warnings, records and outputs tell it."""

import logging
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from mra_cli.data.grid import Grid
from mra_cli.learn.checking.faults import Fault

log = logging.getLogger(__name__)

LEFT_OUT, KEPT, ACCEPTED, REPORTED = "left out", "kept", "accepted", "reported"

_FINDINGS = {
    "offset": "reads {size} {side} the other steps",
    "pattern": "is unlike the other steps, by {size} in its median pixel",
    "stuck": "has one value in every pixel",
    "copy": "repeats the pixels of {twin}",
    "patch": "has a patch of {cells:,} cells at {place}, {size} {side} the other steps",
    "reading": "has a reading at {place} that is {size} {side} what is expected",
    "shift": "has moved to {size} {side} its earlier steps",
}
_OUTCOMES = {
    LEFT_OUT: "It is left out. If it is real, set `checks: warn`.",
    KEPT: "It is kept, since checks is warn.",
    ACCEPTED: "Since that lasts, it is accepted. Check whether the product or the sensor changed.",
}


class Alarm(NamedTuple):
    """docs/checks.md describes the fields."""

    date: str
    source: str
    kind: str
    action: str
    message: str
    figure: float | None = None
    departure: float | None = None
    sensor: str | None = None
    cells: int | None = None
    place: list[float] | None = None

    @property
    def is_failure(self) -> bool:
        """Whether some of a day's pixels or readings are in doubt."""
        return self.action in (LEFT_OUT, KEPT)

    def announce(self) -> None:
        log.warning("%s", self.message, extra={"is_distinct": True, "is_alarm": True})


def as_records(alarms: Iterable[Alarm]) -> list[dict[str, Any]]:
    """Return them for JSON."""
    return [alarm._asdict() for alarm in alarms]


def alarm_of(
    fault: Fault, labels: list[str], grid: Grid, units: str | None, is_enforced: bool
) -> Alarm:
    """Describe a fault. `labels` are its steps', and `units` is None on the log scale."""
    look, departure = fault.look, float(np.nan_to_num(fault.departure))
    cells = look.cells if fault.cells is None else fault.cells
    place = grid.centres(cells[[len(cells) // 2]])[0].round(4).tolist()
    action = ACCEPTED if fault.kind == "shift" else LEFT_OUT if is_enforced else KEPT
    size = abs(departure)
    finding = _FINDINGS[fault.kind].format(
        size=f"{np.exp(size):.3g} times" if units is None else f"{size:.3g} {units}".strip(),
        side="above" if departure > 0 else "below",
        twin=labels[fault.twin or 0],
        cells=len(cells),
        place=", ".join(f"{number:g}" for number in place),
    )
    figure = round(float(np.nan_to_num(fault.figure)), 1)
    surprise = f" ({figure} standard deviations)" * (fault.kind not in ("stuck", "copy"))
    message = f"On {labels[look.step]}, {look.name} {finding}{surprise}. {_OUTCOMES[action]}"
    return Alarm(
        labels[look.step],
        look.name,
        fault.kind,
        action,
        message,
        figure,
        departure,
        look.sensor,
        len(cells),
        None if fault.cells is None else place,
    )
