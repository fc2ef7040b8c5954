"""From pydantic's complaints to one sentence, with the line and the remedy."""

import difflib

from pydantic import BaseModel, ValidationError

from mra_cli.config.document import Document, Key
from mra_cli.config.keys import known_keys, lookup
from mra_cli.config.schema import Config


def explain(error: ValidationError, document: Document, changed: list[str]) -> str:
    """Describe the most telling fault. `changed` lists the keys that were set outside the file."""
    # An unknown key explains a missing one, and the deepest complaint about a union is the aptest.
    problems = sorted(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
    first, keys = problems[0], list(known_keys())
    path = _key_path(first["loc"], first["type"] == "extra_forbidden")
    dotted = ".".join(part for part in path if isinstance(part, str))
    if dotted == "input.files.file" and first["type"] != "missing":  # most are bare paths
        dotted = "input.files"
    where = _place(path, dotted, document, changed)
    if first["type"] == "extra_forbidden":
        return f"{where}unknown key {dotted}. The nearest known key is {_nearest(dotted, keys)}."
    if first["type"] == "missing" and dotted in ("input", "input.files"):
        return (
            f"{where}input.files is required. Name the files to read, such as `files: data/*.nc`."
        )
    if dotted in ("input.region", "time.window") and first["type"] != "value_error":
        form = (
            "[west, east, south, north]"
            if "region" in dotted
            else "[days before, days after], at most 30 each"
        )
        return f"{where}{dotted} should be {form}."
    same = [p for p in problems if _key_path(p["loc"], False)[: len(path)] == path]
    deepest = max(same, key=lambda p: len(_key_path(p["loc"], False)))
    if deepest["type"] == "missing":
        return f"{where}{'.'.join(map(str, _key_path(deepest['loc'], False)))} is required."
    wishes = [
        p["msg"].removeprefix("Value error, ").removeprefix("Input ")
        for p in same
        if p["type"] != "model_type"
    ]
    wish = " or ".join(dict.fromkeys(wishes)) or "should hold keys, indented beneath it"
    given = "" if first["type"] == "value_error" else f", but is {str(first['input'])[:60]!r}"
    return f"{where}{dotted} {wish.replace(' or should be', ' or')}{given}."


def _key_path(location: Key, ends_unknown: bool) -> Key:
    """Drop the labels that pydantic gives to a union's members."""
    path: list[str | int] = []
    section: type[BaseModel] | None = Config
    for part in location[: -1 if ends_unknown else None]:
        if isinstance(part, int):
            path.append(part)
        elif section and part in section.model_fields:
            path.append(part)
            section = lookup(section, part)[1]
    return (*path, location[-1]) if ends_unknown else tuple(path)


def _place(path: Key, dotted: str, document: Document, changed: list[str]) -> str:
    if (
        any(f"{key.lower()}.".startswith(f"{dotted.lower()}.") for key in changed)
        and dotted != "input"
    ):
        return ""
    lines = {tuple(str(part).lower() for part in key): line for key, line in document.lines.items()}
    for length in range(len(path), 0, -1):
        if line := lines.get(tuple(str(part).lower() for part in path[:length])):
            return f"{document.label}, line {line}: "
    return f"{document.label}: " if document.label else ""


def _nearest(dotted: str, keys: list[str]) -> str:
    """Prefer the same word in another section, which a slip of indentation gives."""
    section, _, word = dotted.rpartition(".")

    def likeness(key: str) -> float:
        key_section, _, key_word = key.rpartition(".")
        ratio = difflib.SequenceMatcher(None, word.lower(), key_word.lower()).ratio()
        return ratio + 0.15 * (key_section == section)

    return max(keys, key=likeness)
