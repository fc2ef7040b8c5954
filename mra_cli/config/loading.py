"""From a file and `--set` options to a checked configuration."""

import os
import re
from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from mra_cli import limits
from mra_cli.config.document import Document
from mra_cli.config.keys import lookup
from mra_cli.config.messages import explain
from mra_cli.config.schema import Config, InputFile
from mra_cli.config.values import as_list
from mra_cli.errors import ConfigError
from mra_cli.text import BINARY_SUFFIXES, read_text


def load_config(
    path: Path | None,
    settings: Sequence[str] = (),
    overrides: Mapping[str, Any] | None = None,
    files: Sequence[Path] = (),
) -> Config:
    """Read a file, if any. Then apply `key.path=value` settings, values by path, and files."""
    document = Document("", "")
    if path is not None:
        if not path.exists():
            raise ConfigError(f"There is no configuration {path}. Write one with `mra init FILE`.")
        if path.suffix.lower() in {*BINARY_SUFFIXES, ".csv"}:
            raise ConfigError(
                f"{path} is data, and this command takes a configuration. Write one with "
                "`mra init FILE`, then run the command again without the file's name."
            )
        document = Document(read_text(path, limits.CONFIG_BYTES, ConfigError), str(path))
    values = {} if document.value is None else document.value
    if not isinstance(values, dict):
        raise ConfigError(
            f"{path} is not a mapping of keys to values. Write one with `mra init FILE`."
        )
    changes = [*map(_parse_setting, settings), *(overrides or {}).items()]
    values = _normalised(values, Config)
    for dotted, value in changes:
        _assign(values, dotted.split("."), value, Config)
    folder = (path.parent if path else Path()).absolute()
    if given := next((file for file in files if file.suffix.lower() in (".yaml", ".yml")), None):
        raise ConfigError(f"{given.name} is a configuration, and not data. Put --config before it.")
    if files:
        section = values.get("input")
        described = as_list(section.get("files") if isinstance(section, dict) else [])
        changes.append(("input.files", [_entry_of(file, described, folder) for file in files]))
        _assign(values, ["input", "files"], changes[-1][1], Config)
    try:
        return Config.model_validate(_without_nulls(values), context={"folder": folder})
    except ValidationError as error:
        raise ConfigError(explain(error, document, [dotted for dotted, _ in changes])) from error


def _entry_of(file: Path, entries: Sequence[Any], folder: Path) -> Any:
    """A file from the command line keeps what the configuration says of it, such as its sensor."""
    for entry in entries:
        if isinstance(entry, dict) and isinstance(entry.get("file"), str):
            pattern = os.path.normpath(folder / Path(entry["file"]).expanduser())
            path = os.path.normpath(file)
            if path == pattern or fnmatchcase(path, re.sub(r"\{date[^}]*\}", "*", pattern)):
                return entry | {"file": file}
    return file


def _parse_setting(setting: str) -> tuple[str, Any]:
    key, equals, text = setting.partition("=")
    if not equals or not 0 < len(key.split(".")) <= limits.CONFIG_DEPTH or not key.strip():
        raise ConfigError(
            f"--set {setting[:80]} is not of the form key.path=value, such as trend=linear."
        )
    # A glob or a date pattern would be an alias or a mapping to YAML.
    is_path = text.startswith(("*", "{date"))
    return key.strip(), text if is_path else Document(text, f"--set {key}").value


def _normalised(value: Any, section: type[BaseModel] | None) -> Any:
    if isinstance(value, list):
        return [_normalised(item, section) for item in value]
    if not isinstance(value, Mapping):
        return value
    result = {}
    for key, item in value.items():
        name, inner = lookup(section, str(key))
        if name in result:
            raise ConfigError(f"The key {name} is given twice, in different spellings. Keep one.")
        result[name] = _normalised(item, inner)
    return result


def _assign(
    values: dict[str, Any], path: list[str], value: Any, section: type[BaseModel] | None
) -> None:
    name, inner = lookup(section, path[0])
    if len(path) == 1 and not (inner and isinstance(value, Mapping)):
        values[name] = _normalised(value, inner)
        return
    if not isinstance(values.get(name), dict):
        values[name] = {}
    if len(path) > 1:
        _assign(values[name], path[1:], value, inner)
    else:  # a whole section, which keeps the keys that it does not name
        for key, item in value.items():
            _assign(values[name], [key], item, inner)


def _without_nulls(
    values: dict[str, Any], section: type[BaseModel] | None = Config
) -> dict[str, Any]:
    """A known key left empty takes its default."""
    known = section.model_fields if section else {}
    return {
        key: _without_nulls(value, lookup(section, key)[1]) if isinstance(value, dict) else value
        for key, value in values.items()
        if value is not None or key not in known
    }


def input_file(option: str, **keys: Any) -> InputFile:
    """Return the entry for a file that an option names. A fault never quotes it, nor a password."""
    try:
        return InputFile.model_validate(keys)
    except ValidationError as error:
        wish = error.errors()[0]["msg"].removeprefix("Value error, ").removeprefix("Input ")
        raise ConfigError(f"{option} {wish}.") from None
