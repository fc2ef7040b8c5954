"""Delimited text, as spreadsheets and people save it."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path

from mra_cli import limits
from mra_cli.errors import InputError
from mra_cli.readers.text.table import Table, role_of, split_units
from mra_cli.text import read_text

_HEADER_LINES = 200  # room for the notes that data centres put above a table
_DELIMITERS = ",;\t| "


def read_table(path: Path, first_column: str | None = None, by_time: bool = False) -> Table:
    """Read a table. Its header is the line that best names the coordinates, or else the times."""
    lines = read_text(path, limits.TEXT_BYTES).split("\n")
    coordinates = {"lon", "lat", "x", role_of(first_column or "x")}
    coordinates |= {"time", "year", "yy", "yyyy"} if by_time else set()
    start, delimiter, header = _find_header(path, lines, coordinates)
    rows, numbers = [], []
    try:
        for number, cells in _rows(lines[start + 1 :], delimiter):
            if not any(cells) or _is_comment(cells) or cells == header:
                continue
            numbers.append(start + 1 + number)
            if any(cells[len(header) :]):
                raise InputError(
                    f"{path}, line {numbers[-1]}: {len(cells)} cells stand under {len(header)} "
                    "names. Quote cells that hold the delimiter, such as decimal commas."
                )
            rows.append(cells[: len(header)] + [""] * (len(header) - len(cells)))
    except csv.Error as error:
        raise InputError(
            f"{path} is not a well-formed table ({error}). Check its quotes."
        ) from error
    if rows and _holds_units(rows[0]):
        return Table(path, header, rows[0], rows[1:], numbers[1:], delimiter)
    units = [split_units(title)[1] for title in header]
    return Table(path, header, units, rows, numbers, delimiter)


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith(("#", "/")) and cells[0] != "#N/A" and not any(cells[1:])


def _holds_units(cells: list[str]) -> bool:
    """ERDDAP and NDBC put the units in a row of their own."""
    is_named = re.search(r"degree|\bdeg[CT]\b|\bUTC\b", " ".join(cells))
    return bool(is_named) and not any(re.match(r"[-+.]?\d", cell) for cell in cells)


def _rows(lines: list[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    ended = (line.strip() + "\n" if delimiter == " " else line + "\n" for line in lines)
    reader = csv.reader(ended, delimiter=delimiter, skipinitialspace=True, strict=len(lines) > 1)
    for cells in reader:
        yield reader.line_num, [cell.strip() for cell in cells]


def _find_header(path: Path, lines: list[str], coordinates: set[str]) -> tuple[int, str, list[str]]:
    """Return the line, the delimiter and the cells that look most like a header."""
    best: tuple[int, str, list[str]] | None = None
    best_rank = (False, False, 0)
    for number, line in enumerate(lines[:_HEADER_LINES]):
        following = next((text for text in lines[number + 1 : number + 20] if text.strip()), "")
        for delimiter in _DELIMITERS if len(line) < 100_000 else "":
            header = _header_cells(line, delimiter)
            names = len(coordinates & set(map(role_of, header)))
            # A title may mention a coordinate too, but what follows it does not look like data.
            is_aligned = delimiter != " " or len(header) == len(following.split())
            is_data = bool(re.search(r"\d|degree", following))
            is_data &= not coordinates & set(map(role_of, following.split(delimiter)))
            if names and (is_aligned, is_data, names) > best_rank:
                best, best_rank = (number, delimiter, header), (is_aligned, is_data, names)
    if best is None:
        raise InputError(
            f"{path} is not NetCDF, HDF, GeoTIFF or Zarr, nor a table with a header that names "
            "the columns lon and lat, or x and y, or x. Add such a header, or set "
            "input.longitude and input.latitude. A station's file needs only a column of times, if "
            "you give its position with --at LON,LAT, or with `at` in its entry of input.files."
        )
    return best


def _header_cells(line: str, delimiter: str) -> list[str]:
    """SeaBASS's header lines begin with a slash."""
    cells = next(_rows([line.lstrip("#% ").removeprefix("/fields=")], delimiter), (0, []))[1]
    while cells and not cells[-1]:
        cells.pop()
    return cells
