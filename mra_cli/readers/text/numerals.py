"""Numbers as people write them: decimal commas, thousands marks, and words for "no value"."""

import re
from collections.abc import Callable

import numpy as np

from mra_cli.arrays import Floats

_NO_VALUE = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", "?", ".", "\\n"}
_NO_VALUE |= {"mm"}  # NDBC's
_SIGNS = str.maketrans(
    {
        "\u2212": "-",
        "\u2013": "-",
        "\xa0": None,
        "\u202f": None,
        "\u2009": None,
        "'": None,
        "\u2019": None,
    }
)
_GROUPED = r"[-+]?[1-9]\d{0,2}(%s\d{3})+"


class NumeralError(ValueError):
    """The first cell of a column that cannot be read, and what to tell the user."""

    def __init__(self, row: int, complaint: str) -> None:
        self.row, self.complaint = row, complaint


def is_blank(cell: str) -> bool:
    """Say whether a cell stands for no value."""
    return len(cell) < 5 and cell.lower() in _NO_VALUE


def looks_numeric(cell: str) -> bool:
    """Say whether a cell is a number in some convention."""
    return len(cell) < 100 and bool(
        re.fullmatch(r"[-+]?[\d., ]*\d[.,]?([eE][-+]?\d+)?", cell.translate(_SIGNS))
    )


def has_decimal_comma(cell: str) -> bool:
    """Say whether a cell is a number whose comma cannot mark thousands."""
    return bool(re.fullmatch(r"-?\d+,(\d\d?|\d{4,})|-?0,\d+", cell))


def read_numbers(cells: list[str], commas_are_decimal: Callable[[], bool]) -> Floats:
    """Read a column, with NaN for blanks. The table around it settles a number such as 1,234."""
    # Joined, the column is rewritten in one pass, which a million rows need.
    joined = "\0".join("nan" if is_blank(cell) else cell for cell in cells).translate(_SIGNS)
    if "," in joined:
        joined = _with_points(joined, commas_are_decimal())
    cells = re.sub(r"(?<=\d) (?=\d{3}\b)", "", joined).split("\0") if cells else []
    try:
        values = np.array(cells, float)
    except ValueError:
        row = next(row for row, cell in enumerate(cells) if not _is_float(cell))
        raise NumeralError(row, "is not a number. Correct it, or leave it empty.") from None
    return np.where(np.isfinite(values), values, np.nan)


def _with_points(joined: str, commas_are_decimal: bool) -> str:
    """Rewrite a column that has commas, which may mark decimals or thousands."""
    cells = joined.split("\0")
    marked = [cell for cell in cells if "," in cell]
    may_group = all(re.fullmatch(_GROUPED % "," + r"(\.\d*)?", cell) for cell in marked)
    must_group = any("." in cell or cell.count(",") > 1 for cell in marked)
    if may_group and (must_group or ("." in joined and not commas_are_decimal)):
        return joined.replace(",", "")
    for row, cell in enumerate(cells):
        has_stray_point = "." in cell and not re.fullmatch(_GROUPED % r"\." + r",\d+", cell)
        if has_stray_point or ("," in cell and may_group and not commas_are_decimal):
            complaint = "could be read two ways. Use one decimal mark, and no thousands marks."
            raise NumeralError(row, complaint)
    return joined.replace(".", "").replace(",", ".")


def _is_float(cell: str) -> bool:
    try:
        float(cell)
    except ValueError:
        return False
    return True
