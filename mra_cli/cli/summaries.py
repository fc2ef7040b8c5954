"""Results as tables for people."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from rich.console import Console
from rich.table import Table
from rich.text import Text

from mra_cli.cli.console import printable
from mra_cli.data.predictive import RIVAL_SCORES, SCORES

_UNKNOWN = {"value": "not known", "origin": "", "source": ""}


def _cell(value: object) -> Text:
    match value:
        case None:
            return Text("")
        case bool():
            return Text("yes" if value else "no")
        case int():
            return Text(f"{value:,}")
        case float():
            return Text(f"{value:.4g}")
        case _:
            return Text(printable(value))


def _print(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    table = Table(box=None, show_header=any(header), pad_edge=False)
    for name in header:
        table.add_column(_cell(name), overflow="fold")
    for row in rows:
        table.add_row(*map(_cell, row))
    console = Console()
    if not console.is_terminal:
        console.width = 200
    console.print(table)


def show_inspection(result: dict[str, Any]) -> None:
    rows = [
        (key, result[key])
        for key in ("product", "variable", "units", "projection", "transform", "min", "max")
    ]
    if result["extent"]:
        rows.append(("west, east, south, north", ", ".join(f"{v:g}" for v in result["extent"])))
    rows += [
        ("time steps", len(result["steps"])),
        ("first time", result["steps"][0]["time"]),
        ("kept", result["n"]),
    ]
    rows += [(f"dropped: {reason}", count) for reason, count in result["dropped"].items()]
    _print(("", ""), [row for row in rows if row[1] is not None])
    if facts := result["facts"]:
        print()
        known = ((topic, *(fact or _UNKNOWN).values()) for topic, fact in facts.items())
        _print(("first file", "", "known from", ""), known)
    if len(result["files"]) > 1:
        print()
        keys = ("file", "product", "sensor", "units", "n")
        _print(keys, ([file[key] for key in keys] for file in result["files"]))
    if len(result["steps"]) > 1:
        print()
        steps = ((step["time"], step["n"], ", ".join(step["files"])) for step in result["steps"])
        _print(("step", "n", "files"), steps)


def show_fit(result: dict[str, Any]) -> None:
    fits = [fit for fit in result["steps"] if not fit["history"]]
    if series := result.get("series"):
        print(f"One model for the series, fitted on {len(series['days'])} of its steps.")
        fits.insert(0, result | {"time": None})
    for fit in fits:
        state = "converged" if fit["converged"] else "did NOT converge"
        when = f"{fit['time']}: " if len(result["steps"]) > 1 and fit["time"] else ""
        print(f"{when}{fit['description']}, {fit['n']:,} observations")
        print(f"log-likelihood {fit['loglik']:.2f}, {state} in {fit['evaluations']} evaluations")
        rows = [
            (name, value, fit["standard_errors"].get(name))
            for name, value in fit["parameters"].items()
        ]
        rows += [(f"offset of {name}", value, None) for name, value in fit["offsets"].items()]
        _print(("parameter", "estimate", "standard error"), rows)


def show_scores(result: dict[str, Any]) -> None:
    from mra_cli.app.validation.tables import rival_rows, score_rows

    tables = {entry["name"]: entry["scores"] for entry in result["configurations"]}
    rows = score_rows(tables, result["baseline"])
    _print(("hold-out", "method", *SCORES), rows)
    if result["against"]:
        print()
        _print(("product", *RIVAL_SCORES), rival_rows(result["against"]))
    units = printable(result["units"] or "the input's units")
    print(f"Errors are in {units}, and lower is better. Error bars hold if coverage is near 0.95.")
    print("", *map(printable, result["verdict"]), sep="\n")


def show_status(result: dict[str, Any]) -> None:
    rows = []
    for day in result["days"]:
        rmspe = (day.get("forecast") or {}).get("rmspe")
        message = day.get("error") or (day.get("warnings") or [""])[-1]
        kinds = ", ".join(sorted({alarm["kind"] for alarm in day.get("alarms", ())}))
        note = message.partition(". ")[0]
        rows.append([day["date"], day["status"], day.get("n"), day.get("fit"), rmspe, kinds, note])
    _print(("day", "status", "pixels", "fit", "forecast rmspe", "alarms", "last message"), rows)
    print()
    _print(("", ""), ((name, text) for name, text in _standing(result) if text))


def _standing(result: dict[str, Any]) -> Iterator[tuple[str, object]]:
    if run := result["last_run"]:
        yield "last run", f"{run['hours_ago']:.1f} hours ago, with exit code {run['exit_code']}"
    yield "newest map", result["newest_map"] or "none"
    age = result["newest_pixel_age"]
    yield "newest pixel", "unknown" if age is None else f"{age:g} days before the last night"
    if skill := result["forecast"]:
        scores = f"{skill['rmspe']:.3g} on {skill['date']}, and usually {skill['usual_rmspe']:.3g}"
        yield "forecast rmspe", scores
    for key in ("held", "stale", "withdrawn"):
        yield key, ", ".join(result[key])
    for message in [alarm["message"] for alarm in result["alarms"]] or ["none"]:
        yield "alarms", message
