"""The record that each run leaves, and the status of each day that they add up to."""

import json
import logging
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from mra_cli._version import __version__
from mra_cli.app.stored.records import write_json
from mra_cli.errors import InputError, MraError

log = logging.getLogger(__name__)

FORMAT_VERSION = 1

Entry = dict[str, Any]  # what a run did about one day


def run_record(began: datetime, exit_code: int, entries: list[Entry]) -> dict[str, Any]:
    """Describe a run that is ending."""
    return {
        "format_version": FORMAT_VERSION,
        "mra_version": __version__,
        "started": began.isoformat(),
        "seconds": (datetime.now(UTC) - began).total_seconds(),
        "exit_code": exit_code,
        "days": entries,
    }


def failure(error: MraError) -> Entry:
    """Describe why a day was not filled."""
    return {"status": "failed", "error": str(error), "exit_code": error.exit_code}


def save(folder: Path, began: datetime, record: dict[str, Any]) -> None:
    """Write a record under a name that sorts by time."""
    write_json(folder / "runs" / f"{began:%Y%m%dT%H%M%S%f}.json", record, is_output=False)


def status(folder: Path) -> dict[str, Any]:
    """Return the last attempt at each day. It takes no lock, since every record is whole."""
    records = sorted((folder / "runs").glob("*.json"))
    if not records:
        raise InputError(f"{folder} holds no record of a run. Run `mra nightly` first.")
    latest: dict[str, Entry] = {}
    for path in records:
        try:
            for entry in json.loads(path.read_bytes())["days"]:
                if entry["status"] != "skipped" or entry["date"] not in latest:
                    latest[entry["date"]] = entry
        except (OSError, ValueError, KeyError, TypeError):
            log.warning("Passed over %s, which is damaged. It may be deleted.", path)
    return {"days": [latest[day] for day in sorted(latest)]}
