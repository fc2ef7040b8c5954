"""`--withdraw`: the passes of a day that are taken back, for as long as they stay the same."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path

import numpy as np

from mra_cli.app import digests
from mra_cli.app.ingest.scene import LoadedScene
from mra_cli.app.nightly.remembered_day import Header
from mra_cli.app.nightly.state import Withdrawal
from mra_cli.data.times import day_number


def withdrawal_of(header: Header | None, marks: list[str]) -> Withdrawal:
    """Describe all of a day's input: what is remembered, and the marks of its files."""
    return Withdrawal(
        marks=sorted({*marks, *(header.marks if header else ())}),
        contents=[one.content for one in header.passes if one.content] if header else [],
    )


def withdrawn_passes(header: Header | None, withdrawal: Withdrawal | None) -> list[str]:
    """Return the names of those among a remembered day's."""
    if not (header and withdrawal):
        return []
    is_whole = {*header.marks} <= {*withdrawal.marks}
    pairs = zip(header.passes, header.names, strict=True)
    return [name for one, name in pairs if is_whole or one.content in withdrawal.contents]


def without_withdrawn(
    scene: LoadedScene,
    day: date,
    withdrawn: Mapping[date, Withdrawal],
    headers: Mapping[int, Header],
) -> LoadedScene:
    """Return a night's scene without the withdrawn passes of its day and its window."""
    is_out = np.zeros(len(scene), bool)
    for then, withdrawal in withdrawn.items():
        if (is_then := scene.sites.days == (then - day).days).any():
            names = withdrawn_passes(headers.get(day_number(then)), withdrawal)
            for number, granule in enumerate(scene.granules):
                marks = digests.marks([Path(granule.label)]).values()
                if granule.pass_name in names or {*marks} & {*withdrawal.marks}:
                    is_out |= is_then & (scene.passes == number)
    return scene.without(is_out, "withdrawn")
