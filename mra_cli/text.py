"""Text files, in whatever encoding they were saved."""

import codecs
import logging
from pathlib import Path

from mra_cli.errors import InputError, MraError

log = logging.getLogger(__name__)

BINARY_SUFFIXES = {".nc", ".nc4", ".cdf", ".hdf", ".h4", ".h5", ".he5", ".hdf5", ".tif", ".tiff"}
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def read_text(path: Path, limit: int, failure: type[MraError] = InputError) -> str:
    """Return a file's text, with plain line ends and no byte-order mark."""
    try:
        if path.stat().st_size > limit:
            raise failure(f"{path} is larger than the limit of {limit:,} bytes for such a file.")
        with path.open("rb") as file:
            data = file.read(limit)
    except OSError as error:
        raise failure(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
        if "\0" not in text:
            log.warning("%s is not UTF-8, so it was read as Windows-1252.", path)
    if "\0" in text:
        raise failure(f"{path} is not a text file, or is cut short. Save it again as UTF-8 text.")
    return text.replace("\ufeff", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _encoding(data: bytes) -> str:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    head = data[:400]
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.8 * len(high_bytes):
            return name
    return "utf-8"
