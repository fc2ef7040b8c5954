"""A file's arrays and attributes as they are stored, whatever the format."""

import re
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

Index = tuple[int | slice, ...]


def _plain(name: str) -> str:
    return re.sub(r"[\s_]", "", name).lower()


class Attributes(Mapping[str, Any]):
    """Attributes, found whatever their case and spacing: `ValidRange` is `valid_range`."""

    def __init__(self, items: Mapping[str, Any]) -> None:
        self.original = dict(items)
        self._values = {_plain(str(name)): value for name, value in items.items()}

    def __getitem__(self, name: str) -> Any:
        return self.original[name] if name in self.original else self._values[_plain(name)]

    def __iter__(self) -> Iterator[str]:
        return iter(self.original)

    def __len__(self) -> int:
        return len(self.original)

    def text(self, *names: str) -> str:
        """Return the first of these attributes that is there, as text, or else nothing."""
        for name in names:
            if name in self:
                parts = np.ravel(self[name]).tolist()
                words = (
                    p.decode(errors="replace") if isinstance(p, bytes) else str(p) for p in parts
                )
                return " ".join(words).strip("\0 \n")
        return ""

    def numbers(self, *names: str) -> NDArray[Any]:
        """Return the first of these attributes that holds numbers, or else an empty array."""
        for name in names:
            if name not in self:
                continue
            values = np.ravel(self[name])
            if values.dtype.kind in "iuf":
                return values
            try:
                return np.array(re.split(r"[\s,]+", self.text(name).strip("[]()f")), float)
            except ValueError:
                continue
        return np.empty(0)

    def number(self, *names: str, default: float = np.nan) -> float:
        """Return one number. A single-precision 0.01 comes back as 0.01."""
        values = self.numbers(*names)
        return float(str(values[0])) if len(values) else default


@dataclass(frozen=True, eq=False)
class RawArray:
    """One raw array. A dimension that the file does not name has an empty name."""

    path: str
    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    attributes: Attributes
    read: Callable[[Index], NDArray[Any]]
    chunks: tuple[int, ...] | None = None

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]

    @property
    def group(self) -> str:
        return self.path.rpartition("/")[0]

    def read_all(self) -> NDArray[Any]:
        """Return the whole array."""
        return self.read((slice(None),) * len(self.shape))


@dataclass(frozen=True, eq=False)
class Archive:
    """An open file. `variables` holds its numeric arrays, from every group."""

    label: str  # for messages
    format: str
    attributes: Attributes
    variables: list[RawArray] = field(default_factory=list)
    version: Hashable = None  # changes with its contents
    parts: list[RawArray] = field(default_factory=list)  # of those, which can be named alone

    @property
    def planes(self) -> list[RawArray]:
        """The variables that have more than one axis."""
        return [variable for variable in self.variables if len(variable.shape) > 1]

    def named(self, name: str) -> list[RawArray]:
        """Return the variables with this path, or else this bare name, or else so in any case."""
        name = name.strip().strip("/")
        for fold in (str, str.lower):
            exact = [v for v in self.variables if fold(v.path) == fold(name)]
            exact = exact or [v for v in self.parts if fold(v.path) == fold(name)]
            tails = [v for v in self.variables if fold(v.path).endswith("/" + fold(name))]
            if exact or tails:
                return exact or tails
        return []

    def beside(self, variable: RawArray, *names: str) -> RawArray | None:
        """Return the first of these names that exists, from the group nearest to a variable."""
        for name in names:
            found = [v for v in self.variables if v.name.lower() == name.lower()] or self.named(
                name
            )
            if found:
                return max(found, key=lambda other: kinship(variable, other))
        return None


def held(name: str, values: NDArray[Any], attributes: Mapping[str, Any]) -> RawArray:
    """Return an axis or a scalar that a header implies, as if the file held it."""
    dimensions = (name,) * values.ndim
    return RawArray(
        name, dimensions, values.shape, values.dtype, Attributes(attributes), values.__getitem__
    )


def markers(
    name: str, dtype: np.dtype[Any], shape: tuple[int, ...], attributes: Mapping[str, Any]
) -> list[RawArray]:
    """Return a lone character for its attributes' sake, since GDAL's grid mapping is one."""
    is_character = dtype.kind in "SUT" and shape in ((), (1,))
    return [held(name, np.array(np.nan), attributes)] if is_character and attributes else []


def kinship(variable: RawArray, other: RawArray) -> tuple[int, int]:
    """Rank another variable by how many groups it shares with this one, then by being shallow."""
    mine, theirs = variable.group.split("/"), other.group.split("/")
    shared = 0
    while shared < min(len(mine), len(theirs)) and mine[shared] == theirs[shared]:
        shared += 1
    return shared, -other.path.count("/")
