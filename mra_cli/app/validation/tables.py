"""The rows of the tables of scores, for the terminal and the report alike."""

from collections.abc import Mapping
from typing import Any

from mra_cli.data.predictive import RIVAL_SCORES, SCORES

NEAREST = "nearest neighbour"


def score_rows(
    tables: Mapping[str, Mapping[str, Any]], nearest: Mapping[str, Any]
) -> list[list[Any]]:
    """Return a row for each hold-out and method, from each method's scores by hold-out."""
    methods = [*tables.items(), (NEAREST, nearest)]
    entries = [(kind, name, table[kind]) for kind in nearest for name, table in methods]
    entries += [
        ("truth", f"{name}, analysis", table["analysis"])
        for name, table in tables.items()
        if "analysis" in table
    ]
    return [[kind, name, *map(scores.get, SCORES)] for kind, name, scores in entries]


def rival_rows(rivals: list[dict[str, Any]]) -> list[list[Any]]:
    """Return a table of each product's scores, with ours under them."""
    rows = []
    for rival in rivals:
        ours = {f"  our {name}": rival[name] for name in ("image", "analysis") if name in rival}
        for name, scores in ({rival["name"]: rival} | ours).items():
            rows.append([name, *(scores[key] for key in RIVAL_SCORES)])
    return rows
