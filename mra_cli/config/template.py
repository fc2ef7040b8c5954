"""The commented configuration that `mra init` writes."""

import json
from typing import Any

import yaml

from mra_cli.config.schema import Config

_HEADING = """\
# Fit with `mra fit`, then write the map with `mra predict --grid`.
# Paths start at this file's folder. Only input.files is required.
"""
# The keys that are always shown, each with its comment.
_SHOWN = {
    "input.files": "a path, a glob or a list",
    "input.variable": "",
    "input.region": "[west, east, south, north]; west > east crosses the date line",
    "input.quality": "best | good | any",
    "input.mask": "cells to fill: auto | sea | land | none | {file: ..., variable: ...}",
    "input.transform": "auto | none | log",
    "input.outliers": "such as 5: drop pixels that many deviations from their neighbours",
    "trend": "auto | none | constant | linear | quadratic",
    "covariance.family": "auto | exponential | matern | two_scale",
    "covariance.anisotropy": "",
    "covariance.barriers": "whether land keeps seas apart: auto | true | false",
    "covariance.variance": "starting values; null takes them from the data",
    "covariance.range": "km on the sphere, else the coordinates' own unit",
    "covariance.smoothness": "",
    "covariance.nugget": "",
    "covariance.fixed": "parameters to hold at the values above, or all",
    "approximation.variant": "block | taper | exact",
    "approximation.accuracy": "fast | standard | high",
    "time.history": "how far a series' other days inform each: auto | off | days",
    "time.window": "days before and after that are fitted jointly with each day",
    "validation.holdout": "also: clouds",
    "validation.splits": "",
    "compute.workers": "",
    "output.model": "",
    "output.grid": "with {date:%Y%m%d} in it, one file a day",
    "output.estimate": "for points, areas, draws and Level 4: auto | image | analysis",
    "output.keep_observed": "true copies observed pixels through unchanged",
    "output.format": "cf | ghrsst_l4",
    "seed": "",
}


def starter_config(chosen: dict[str, Any]) -> str:
    """Return the text for the chosen values, with defaults for the other common keys."""
    defaults = Config.model_validate({"input": {"files": "any"}}).model_dump(mode="json")
    lines = []
    for section, default in defaults.items():
        if not isinstance(default, dict):
            if section in _SHOWN or section in chosen:
                lines.append(_line(section, chosen.get(section, default), _SHOWN.get(section)))
            continue
        given = chosen.get(section, {})
        keys = [key for key in default if f"{section}.{key}" in _SHOWN or key in given]
        if keys:
            lines.append(f"{section}:")
        lines += [
            _line(f"  {key}", given.get(key, default[key]), _SHOWN.get(f"{section}.{key}"))
            for key in keys
        ]
    return _HEADING + "\n".join(lines) + "\n"


def _line(key: str, value: Any, comment: str | None) -> str:
    flow = yaml.safe_dump(
        [value], default_flow_style=True, allow_unicode=True, width=float("inf")
    ).strip()[1:-1]
    text = f"{key}: {json.dumps(value) if chr(10) in flow else flow}"
    return f"{text:<27} # {comment}" if comment else text
