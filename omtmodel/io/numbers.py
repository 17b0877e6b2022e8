"""Parsing numbers as people write them: either decimal mark, separated thousands, and money."""

import re
import unicodedata
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from omtmodel.runtime.arrays import Floats

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "<na>", "nan", "null", "none", "\\n", "-", "--", "–", "—", "?"}
    | {"#n/a", "#n/d", "#n/b", "#nv"}  # Excel's, in several languages.
)
"""The cells, in lower case, that stand for a missing value."""

UNCALCULATED = "#UNCALCULATED"
"""The cell of a workbook's formula whose value was never worked out."""

CURRENCY = "[$€£¥]"

_SEPARATORS = " \u00a0\u202f\u2009'’"
"""The spaces and apostrophes that may separate thousands, whichever the decimal mark is."""


def _number_pattern(decimal: str, thousands: str) -> str:
    """The pattern of a number with this decimal mark. Python's `re` and Arrow both read it."""
    point, money = f"[{decimal}]", f"(?:[ \u00a0]?{CURRENCY}[ \u00a0]?)?"
    grouped = "|".join(f"(?:[{mark}][0-9]{{3}})+" for mark in thousands + _SEPARATORS)
    whole = f"(?:[1-9][0-9]{{0,2}}(?:{grouped})|[0-9]+)"
    digits = f"(?:{whole}(?:{point}[0-9]*)?|{point}[0-9]+)(?:e[+-]?[0-9]+)?"
    amount = f"{money}(?:{digits}|inf(?:inity)?){money}"
    return rf"(?i)^(?:{money}[+\-−]?{amount}|{money}\({amount}\))$"


_PATTERNS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_MATCHERS = {mark: re.compile(pattern).match for mark, pattern in _PATTERNS.items()}

_FULL_WIDTH_SIGNS = "．，＋－ｅＥ（）＄￡￥"


def with_plain_digits(cell: str) -> str:
    """The cell with the digits of any script, and full-width signs, as the usual ones.

    >>> with_plain_digits("－１２．５"), with_plain_digits("٤٢"), with_plain_digits("10²")
    ('-12.5', '42', '10²')
    """
    if cell.isascii():
        return cell
    plain = (unicodedata.normalize("NFKC", c) if c in _FULL_WIDTH_SIGNS else c for c in cell)
    return "".join(str(unicodedata.decimal(c, c)) for c in plain)


def column_with_plain_digits(cells: pa.Array) -> pa.Array:
    """The same for a whole column."""
    others = rf"[^\P{{Nd}}0-9]|[{_FULL_WIDTH_SIGNS}]"
    is_ascii = pc.all(pc.string_is_ascii(cells)).as_py()
    if is_ascii or not pc.any(pc.match_substring_regex(cells, others)).as_py():
        return cells
    return pa.array(map(with_plain_digits, cells.to_pylist()), pa.string())


def is_number(cell: str) -> bool:
    """Whether the cell is a number with either decimal mark, or would be once it is calculated."""
    cell = with_plain_digits(cell)
    return cell == UNCALCULATED or any(matches(cell) for matches in _MATCHERS.values())


def is_quantity(cell: str) -> bool:
    """Whether the cell is a number, perhaps with a short unit."""
    return is_number(re.sub(r"\s*[%°]$| [a-z]{1,3}$", "", cell))


def is_text(cell: str) -> bool:
    """Whether the cell is neither a number nor a missing value."""
    return cell.casefold() not in MISSING and not is_number(cell)


def parse(cells: pa.Array, decimal: str) -> Floats:
    """The cells as numbers with this decimal mark, and NaN where a cell is not a number.

    An accountant's (4.00) is −4.
    """
    if decimal == ".":
        with suppress(pa.ArrowInvalid):
            return as_floats(cells)
    cells = pc.if_else(pc.match_substring_regex(cells, _PATTERNS[decimal]), cells, None)
    ignored = f"[{_SEPARATORS}{',' if decimal == '.' else '.'}]|{CURRENCY}|^\\+|\\)"
    for old, new in (ignored, ""), ("[−(]", "-"), (",", "."):
        cells = pc.replace_substring_regex(cells, old, new)
    return as_floats(cells)


def as_floats(cells: pa.Array) -> Floats:
    """Numbers, or plain text of them, as a new array. A missing one is NaN."""
    return np.array(pc.cast(cells, pa.float64(), safe=False), dtype=np.float64)


def evident_marks(cells: pa.Array) -> set[str]:
    """The decimal marks for which some cell is evidence, by being a number with that mark only.

    1,5 is evidence for the comma. 1,234 is a number with either mark, so it is no evidence.
    """
    point, comma = (pc.match_substring_regex(cells, pattern) for pattern in _PATTERNS.values())
    only = {".": pc.and_not(point, comma), ",": pc.and_not(comma, point)}
    return {mark for mark, is_evidence in only.items() if pc.any(is_evidence).as_py()}
