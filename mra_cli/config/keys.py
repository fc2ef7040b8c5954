"""The schema's keys, by name."""

from collections.abc import Iterator
from typing import Any, get_args

from pydantic import BaseModel

from mra_cli.config.schema import Config


def _sections(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for part in get_args(annotation):
        yield from _sections(part)


def lookup(section: type[BaseModel] | None, key: str) -> tuple[str, type[BaseModel] | None]:
    """Return a key as the schema spells it, and the section that it opens."""
    for name, field in section.model_fields.items() if section else ():
        if name.lower() == key.lower().replace("-", "_"):
            return name, next(_sections(field.annotation), None)
    return key, None


def known_keys(section: type[BaseModel] = Config, prefix: str = "") -> Iterator[str]:
    """Yield every key's dotted path."""
    for name, field in section.model_fields.items():
        yield prefix + name
        for inner in _sections(field.annotation):
            yield from known_keys(inner, f"{prefix}{name}.")
