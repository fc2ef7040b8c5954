"""`mra nightly --status`: how a job stands. It takes no lock, since every file is whole."""

import json
import logging
from contextlib import suppress
from datetime import UTC, date, datetime
from pathlib import Path
from statistics import median
from typing import Any

from mra_cli.app.nightly.remembered_day import HISTORY, Header, path_of
from mra_cli.app.nightly.run_records import Entry
from mra_cli.app.nightly.state import State, read_state
from mra_cli.app.nightly.withdrawals import withdrawn_passes
from mra_cli.app.stored.array_files import read_header
from mra_cli.errors import InputError

log = logging.getLogger(__name__)

_RECENT_DAYS = 30  # whose alarms and forecasts count


def status_of(folder: Path) -> dict[str, Any]:
    """Return the last attempt at each day, and what a monitor would ask of them."""
    records = sorted((folder / "runs").glob("*.json"))
    if not records:
        raise InputError(f"{folder} holds no record of a run. Run `mra nightly` first.")
    latest: dict[str, Entry] = {}
    last_run, news, state, last_night = None, [], State(), ""
    for path in records:
        try:
            record = json.loads(path.read_bytes())
            for entry in record["days"]:
                if entry["status"] != "skipped" or entry["date"] not in latest:
                    latest[entry["date"]] = entry
            last_run, news = _run(record), record.get("alarms", [])
            last_night = max((entry["date"] for entry in record["days"]), default=last_night)
        except (OSError, ValueError, KeyError, TypeError):
            log.warning("Passed over %s, which is damaged. It may be deleted.", path)
    with suppress(InputError):  # of which the last run's exit code tells
        state = read_state(folder)
    days = [latest[day] for day in sorted(latest)]
    newest_map = max((day["date"] for day in days if day.get("output")), default=None)
    # A day beyond both was asked for by mistake.
    recent = [day for day in days if day["date"] <= max(last_night, newest_map or "")]
    recent = recent[-_RECENT_DAYS:]
    alarms = [*(alarm for day in recent for alarm in day.get("alarms", ())), *news]
    alarms = list({(one["date"], one["source"], one["kind"]): one for one in alarms}.values())
    return {
        "days": days,
        "last_run": last_run,
        "newest_map": newest_map,
        "newest_pixel_age": recent[-1].get("newest_pixel_age") if recent else None,
        "forecast": _forecast(recent),
        "alarms": alarms,
        "held": [str(day) for day, outcome in sorted(state.days.items()) if outcome.is_held],
        "stale": [str(day) for day in state.stale],
        "withdrawn": [str(day) for day in sorted(state.withdrawn) if _lacks(day, state, folder)],
    }


def _lacks(day: date, state: State, folder: Path) -> bool:
    """Say whether a withdrawal still keeps anything out. A corrected file ends that."""
    header = read_header(path_of(folder / HISTORY, day), Header)
    return header is None or bool(withdrawn_passes(header, state.withdrawn[day]))


def _run(record: dict[str, Any]) -> dict[str, Any]:
    hours = (datetime.now(UTC) - datetime.fromisoformat(record["started"])).total_seconds() / 3600
    return {"started": record["started"], "hours_ago": hours, "exit_code": record["exit_code"]}


def _forecast(days: list[Entry]) -> dict[str, Any] | None:
    scored = [{"date": day["date"]} | day["forecast"] for day in days if day.get("forecast")]
    return scored[-1] | {"usual_rmspe": median(day["rmspe"] for day in scored)} if scored else None
