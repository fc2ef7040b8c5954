"""The kinds of value that keys take, read as leniently as is safe."""

import re
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainSerializer,
    ValidationInfo,
)

from mra_cli import remote


def as_word(value: Any) -> Any:
    """Take a keyword in any case. YAML reads `no` and `off` as false, which here means none."""
    if isinstance(value, bool):
        return "auto" if value else "none"
    return value.strip().lower().replace("-", "_") if isinstance(value, str) else value


def _as_switch(value: Any) -> Any:
    word = as_word(value)
    return {"none": "off", "on": "auto"}.get(word, word) if isinstance(word, str) else word


def as_list(value: Any) -> Any:
    """Take one value as a list of one."""
    return value if isinstance(value, list | tuple) else [value]


def as_words(value: Any) -> Any:
    """Take a list of keywords, or a text that lists them."""
    words = re.findall(r"[^,\s]+", value) if isinstance(value, str) else as_list(value)
    return [as_word(word) for word in words]


def _as_name(value: Any) -> Any:
    if isinstance(value, bool):
        return as_word(value)
    return (
        value.strip().lower()
        if isinstance(value, str) and value.strip().lower() in ("auto", "none")
        else value
    )


def _as_number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number, not yes or no")
    return value


def _anchored(path: Path, info: ValidationInfo) -> Path:
    folder = (info.context or {}).get("folder", Path())
    if "\0" in str(path) or path == Path():
        raise ValueError("should name a file")
    if re.match(r"[a-z][a-z0-9]+:/", path.as_posix()):
        raise ValueError("should be a file on disk, so download it first")
    return Path(folder, path.expanduser())


def _anchored_or_served(path: Path, info: ValidationInfo) -> Path:
    if not (address := remote.address_of(path)):
        return _anchored(path, info)
    if remote.holds_secret(address):
        raise ValueError(
            "has a password or a token in its address, where logs and outputs would show it. Put "
            "that in ~/.netrc or in MRA_HTTP_TOKEN, or download the file"
        )
    return path


def as_position(value: Any) -> tuple[float, float]:
    """Read a place on the Earth."""
    lon, lat = as_pair(value)
    if abs(lon) > 360 or abs(lat) > 90:
        raise ValueError("is not on the Earth. Give the longitude first, and then the latitude")
    return lon, lat


def as_pair(value: Any) -> tuple[float, float]:
    """Read a longitude and a latitude, as `[-121.7, 34.7]`, "-121.7,34.7" or "34.7N 121.7W"."""
    text = " ".join(map(str, as_list(value))).upper().replace("\u2212", "-")[:100]
    part = r"([-+]?\d+\.?\d*(?:E-\d+)?) *°? *([NSEW]?)"
    found = re.fullmatch(rf"[\[( ]*{part}[,; ]+{part}[\]) ]*", text)
    parts = [found.groups()[:2], found.groups()[2:]] if found else []
    parts = parts[::-1] if parts and parts[0][1] in ("N", "S") else parts
    if not parts or parts[0][1] not in "EW" or parts[1][1] not in "NS":
        raise ValueError("should be a longitude and a latitude, such as -121.664,34.732")
    lon, lat = (
        -abs(float(degrees)) if side in ("W", "S") else float(degrees) for degrees, side in parts
    )
    return lon, lat


def as_bytes(value: Any) -> Any:
    """Read "4GB", "500 MiB", or a bare number of gigabytes."""
    if as_word(value) == "auto":
        return None
    found = re.fullmatch(r"([\d.]+(?:e\+?\d+)?) *(?:([kmgt])(i?))?(b?)", str(value).strip().lower())
    if not found or not float(found[1]):
        raise ValueError("should be auto, or a size such as 4GB or 500MB")
    if not found[2]:
        return float(found[1]) * (1e9 if float(found[1]) < 1e5 and not found[4] else 1)
    return float(found[1]) * (1024 if found[3] else 1000) ** ("kmgt".index(found[2]) + 1)


Word, Number = BeforeValidator(as_word), BeforeValidator(_as_number)
Switch = BeforeValidator(_as_switch)
File = Annotated[Path, AfterValidator(_anchored)]
FileOrAddress = Annotated[
    Path,
    AfterValidator(_anchored_or_served),
    PlainSerializer(lambda path: remote.address_of(path) or str(path), when_used="json"),
]
Name = Annotated[str, BeforeValidator(_as_name)]
Positive = Annotated[float, Number, Field(gt=0)]
Share = Annotated[float, Number, Field(ge=0.0001, le=0.9999)]
Count = Annotated[int, Number, Field(ge=1)]
Whole = Annotated[int, Number, Field(ge=0)]
DayCount = Annotated[int, Number, Field(ge=-30, le=30)]
Span = Annotated[float, Number, Field(ge=0, le=3660)]  # days, up to ten years
