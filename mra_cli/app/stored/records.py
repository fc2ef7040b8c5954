"""The JSON files that a later release must still read."""

import json
import re
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from mra_cli import limits
from mra_cli.atomic import write_text
from mra_cli.errors import InputError
from mra_cli.text import read_text


class Record(BaseModel):
    """Something stored as JSON."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


AnyRecord = TypeVar("AnyRecord", bound=Record)


def write_json(path: Path, content: dict[str, Any], is_output: bool = True) -> None:
    """Write JSON, whole, with each list of numbers on one line."""
    text = re.sub(r"(?m)\n +(?=-?\d[^:\n]*$)", " ", json.dumps(content, indent=1))
    write_text(path, text + "\n", is_output)


def write_record(path: Path, record: Record, is_output: bool = True) -> None:
    """Write a record, whole."""
    write_json(path, record.model_dump(mode="json"), is_output)


def read_record(path: Path, kind: type[AnyRecord], newest: int, remedy: str) -> AnyRecord:
    """Read a JSON file of ours, in a format that this release knows."""
    try:
        content = json.loads(read_text(path, limits.TEXT_BYTES))
        if (version := int(content["format_version"])) > newest:
            raise InputError(
                f"{path} has format {version}, and this release reads up to {newest}. Upgrade mra."
            )
        return kind.model_validate(content)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))
        raise InputError(f"{path} is damaged at {place}: {first['msg']}. {remedy}") from error
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(f"{path} is damaged, or was not written by mra. {remedy}") from error
