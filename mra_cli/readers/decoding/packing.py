"""From stored numbers to physical ones: signs, fill values, valid ranges and packing."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mra_cli.arrays import Booleans, Floats
from mra_cli.readers.containers.archive import Archive, Attributes, RawArray
from mra_cli.readers.options import Unpacking

# What producers write for "no value" without declaring it. The last is NetCDF's default.
UNDECLARED_FILLS = (
    -999.0,
    -999.9,
    -9999.0,
    -9999.9,
    -99999.0,
    -32767.0,
    -32768.0,
    9.969209968386869e36,
)
_ABSURD = np.float32(1e33)  # no measurement is this large, and CDO's and GDAL's fills are larger
_FILL_KEYS = ("_FillValue", "missing_value", "Fill", "bad_value_scaled", "CodeMissingValue")


@dataclass(frozen=True)
class Packing:
    """value = scale * raw + offset, or `base` to that power. Fills and limits are raw."""

    dtype: np.dtype[Any]
    fills: NDArray[Any]
    low: float
    high: float
    scale: float
    offset: float
    base: float | None = None

    @property
    def is_packed(self) -> bool:
        return (self.scale, self.offset) != (1, 0)

    def without_range(self) -> "Packing":
        """For coordinates, whose valid range is often left from another longitude convention."""
        return replace(self, low=-np.inf, high=np.inf)

    def overridden(self, given: Unpacking) -> "Packing":
        """Return the packing with the user's own numbers. Their valid range is physical."""
        packing = replace(
            self, fills=np.append(self.fills, _as_raw(np.array(given.fill), self.dtype))
        )
        if given.scale is not None or given.offset is not None:
            scale = self.scale if given.scale is None else given.scale
            packing = replace(
                packing, scale=scale, offset=self.offset if given.offset is None else given.offset
            )
        return packing if given.valid_range is None else packing.without_range()

    def __str__(self) -> str:
        rule = f"stored * {self.scale:.8g} + {self.offset:.8g}"
        return rule if self.base is None else f"{self.base:g} to the power of {rule}"

    def cast(self, stored: NDArray[Any]) -> NDArray[Any]:
        """Return stored numbers with the sign that was meant."""
        return stored.astype(self.dtype, copy=False)

    def is_missing(self, raw: NDArray[Any]) -> Booleans:
        """Mark the fill values."""
        is_float = raw.dtype.kind == "f"
        missing = ~(np.abs(raw) < _ABSURD) if is_float else np.zeros(raw.shape, bool)
        for fill in self.fills:
            missing |= raw == fill
        return missing

    def is_in_range(self, raw: NDArray[Any]) -> Booleans:
        """Mark what lies within the valid range."""
        return (raw >= self.low) & (raw <= self.high)

    def unpack(self, raw: NDArray[Any]) -> Floats:
        """Return physical values in double precision."""
        values = raw.astype(float) * self.scale + self.offset
        return values if self.base is None else self.base**values

    def pack(self, values: Floats) -> Floats:
        """Return the stored numbers of some physical values."""
        plain = values if self.base is None else np.log(values) / np.log(self.base)
        return (plain - self.offset) / self.scale

    def values(self, stored: NDArray[Any]) -> Floats:
        """Return physical values, with NaN for whatever is not valid."""
        raw = self.cast(stored)
        return self.unpack(np.where(self.is_missing(raw) | ~self.is_in_range(raw), np.nan, raw))


def packing_of(archive: Archive, variable: RawArray) -> Packing:
    """Work out how a variable is stored."""
    attributes = variable.attributes
    if variable.name == "l3m_data":  # old OB.DAAC maps keep their packing among the globals
        attributes = Attributes({**archive.attributes, **attributes})
    dtype = _meant_type(variable, attributes)
    scale, offset = _packing(archive, attributes, dtype)
    low, high = _limits(attributes, dtype, scale, offset)
    base = (
        attributes.number("Base", default=10)
        if "log" in attributes.text("Scaling").lower()
        else None
    )
    if dtype.kind == "f" and (scale, offset) == (1, 0):
        base = None  # on a map of floats, "logarithmic" is advice on how to draw it
    fills = _fills(variable, attributes, dtype)
    if archive.format == "netcdf" and "_FillValue" not in attributes and dtype.itemsize > 1:
        fills = np.append(fills, _as_raw(_never_written(variable.dtype), dtype))
    if "add_off" in attributes:  # Pathfinder 5, which does not declare it
        fills = np.append(fills, 0)
    return Packing(dtype, fills, low, high, scale, offset, base)


def _never_written(dtype: np.dtype[Any]) -> NDArray[Any]:
    """Return NetCDF's default fill, which stands wherever nothing was written."""
    if dtype.kind == "f":
        return np.array(UNDECLARED_FILLS[-1:])
    return np.array([np.iinfo(dtype).max if dtype.kind == "u" else np.iinfo(dtype).min + 1])


def decoded(archive: Archive, variable: RawArray) -> Floats:
    """Return a small variable's physical values."""
    return packing_of(archive, variable).values(variable.read_all())


def _declared_limits(attributes: Attributes) -> list[NDArray[Any]]:
    pair = attributes.numbers("valid_range")
    if len(pair) == 2:
        return [pair[:1], pair[1:]]
    return [attributes.numbers("valid_min")[:1], attributes.numbers("valid_max")[:1]]


def _meant_type(variable: RawArray, attributes: Attributes) -> np.dtype[Any]:
    dtype = variable.dtype.newbyteorder("=")
    if dtype.kind == "u" and attributes.text("_Unsigned").lower() == "false":
        return np.dtype(f"i{dtype.itemsize}")
    if dtype.kind != "i":
        return dtype
    low, high = (limit[0] if len(limit) else 0 for limit in _declared_limits(attributes))
    is_whole = np.asarray(high).dtype.kind in "iu" or "scale_factor" not in attributes
    overflows = (
        is_whole and low >= 0 and (high < 0 or np.iinfo(dtype).max < high < 256**dtype.itemsize)
    )
    # Old OB.DAAC maps use all 16 bits, though some were written with a signed type.
    is_old_map = variable.name == "l3m_data" and attributes.number("Fill", "_FillValue") != -32767
    if attributes.text("_Unsigned").lower() == "true" or overflows or is_old_map:
        return np.dtype(f"u{dtype.itemsize}")
    return dtype


def _packing(archive: Archive, attributes: Attributes, dtype: np.dtype[Any]) -> tuple[float, float]:
    if "scale_factor" not in attributes and "add_offset" not in attributes:
        scale = attributes.number("Slope", "scale", default=1)
        return scale or 1.0, attributes.number("Intercept", "Offset", default=0)
    scale = attributes.number("scale_factor", default=1) or 1.0
    offset = attributes.number("add_offset", "Offset", "add_off", default=0)
    # GDAL copies an HDF4 file's attributes as they are.
    is_copy = archive.format == "geotiff" and "calibrated_nt" in attributes
    if not (archive.format == "hdf4" or is_copy or "Slope_and_Offset_Usage" in archive.attributes):
        return scale, offset
    # HDF4 subtracts its offset first, as a count. A fraction is no count, so it is added after.
    is_added = "add_offset" not in attributes or (offset % 1 and dtype.kind != "f")
    says_so = any("scale_factor + add_offset" in attributes.text(name) for name in attributes)
    if says_so or (offset and is_added):
        return scale, offset
    if scale >= 100 and dtype.kind != "f":  # vegetation indices and TRMM give a divisor
        scale = 1 / scale
    return scale, -scale * offset


def _as_raw(values: NDArray[Any], dtype: np.dtype[Any]) -> NDArray[Any]:
    """Return attribute values as the variable's type would hold them, where it can."""
    if dtype.kind == "f":
        with np.errstate(over="ignore"):
            return values.astype(dtype)
    wide = values.astype(float)
    if dtype.kind == "i" and values.dtype.kind == "u" and values.itemsize == dtype.itemsize:
        return values.astype(dtype).astype(float)
    return np.where(wide < 0, wide + 256.0**dtype.itemsize, wide) if dtype.kind == "u" else wide


def _limits(
    attributes: Attributes, dtype: np.dtype[Any], scale: float, offset: float
) -> tuple[float, float]:
    low, high = _declared_limits(attributes)
    both = np.concatenate([limit for limit in (low, high) if len(limit)] or [np.empty(0, int)])
    if dtype.kind != "f" and both.dtype.kind == "f" and (scale, offset) != (1, 0):
        # Limits in floats are physical if they have a fraction, or fit the type once packed.
        # So -2.0 to 45.0 at a scale of 0.01 is in degrees, but 0.0 to 10000.0 is raw.
        packed = (both - offset) / scale
        span = np.iinfo(dtype)
        slack = 0.1 * (float(span.max) - span.min)
        if (both % 1).any() or ((packed >= span.min - slack) & (packed <= span.max + slack)).all():
            low, high = ((limit - offset) / scale for limit in (low, high)[:: int(np.sign(scale))])
            return max(low - 0.01, default=-np.inf), min(high + 0.01, default=np.inf)
    if dtype.kind == "u" and len(low) and len(high) and low[0] < 0 <= high[0]:
        low = low[:0]
    return max(_as_raw(low, dtype), default=-np.inf), min(_as_raw(high, dtype), default=np.inf)


def declares_fill(variable: RawArray) -> bool:
    """Say whether a variable names its code for no value, so that none is guessed."""
    return any(np.isfinite(variable.attributes.numbers(name)).any() for name in _FILL_KEYS)


def _fills(variable: RawArray, attributes: Attributes, dtype: np.dtype[Any]) -> NDArray[Any]:
    names = _FILL_KEYS
    declared = np.concatenate([_as_raw(attributes.numbers(name), dtype) for name in names])
    if dtype.kind == "f":  # a fill in single precision stands for its short decimal too
        declared = np.append(
            declared, _as_raw(np.array([attributes.number(name) for name in names]), dtype)
        )
    if np.isfinite(declared).any():
        return np.unique(declared[np.isfinite(declared)])
    if dtype.kind == "f":
        return _as_raw(np.array(UNDECLARED_FILLS), dtype)
    if dtype.kind == "u":
        return np.array(
            [np.iinfo(dtype).max] if dtype.itemsize > 1 or variable.name == "l3m_data" else []
        )
    least = np.iinfo(dtype).min
    plain = [] if "scale_factor" in attributes else [-999, -9999]
    return np.array([least, least + 1, *plain] if dtype.itemsize > 1 else [])
