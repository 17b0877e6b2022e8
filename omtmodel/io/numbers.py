"""Parsing numbers as people write them: a decimal point or comma, and separated thousands."""

import re
from collections.abc import Sequence

import numpy as np

from omtmodel.runtime.arrays import Floats

MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "?"})
"""The cells, in lower case, that stand for a missing value."""

_SEPARATORS = " \u00a0\u202f\u2009'’"
"""The spaces and apostrophes that may separate thousands, whichever the decimal mark is."""


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    """The regular expression for a number with this decimal mark and separator of thousands."""
    point = re.escape(decimal)
    grouped = rf"[1-9][0-9]{{0,2}}([{thousands}{_SEPARATORS}])[0-9]{{3}}(?:\1[0-9]{{3}})*"
    digits = rf"(?:(?:{grouped}|[0-9]+)(?:{point}[0-9]*)?|{point}[0-9]+)(?:e[+-]?[0-9]+)?"
    return re.compile(rf"[+\-−]?(?:{digits}|inf(?:inity)?)", re.IGNORECASE)


_PATTERNS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
"""For each decimal mark, the pattern of a number."""

_TO_PYTHON = {
    ".": str.maketrans("−", "-", "," + _SEPARATORS),
    ",": str.maketrans("−,", "-.", "." + _SEPARATORS),
}
"""For each decimal mark, the translation of a number into the form that `float` reads."""


def is_number(cell: str) -> bool:
    """Whether the cell is a number with either decimal mark."""
    return any(pattern.fullmatch(cell) for pattern in _PATTERNS.values())


def is_quantity(cell: str) -> bool:
    """Whether the cell is a number, perhaps with a currency sign, a short unit or brackets."""
    return is_number(re.sub(r"^[$€£¥(]\s*|\s*[$€£¥%°)]$| [a-z]{1,3}$", "", cell))


def is_text(cell: str) -> bool:
    """Whether the cell is neither a number nor a missing value."""
    return cell.casefold() not in MISSING and not is_number(cell)


def parse(cells: Sequence[str], decimal: str) -> Floats:
    """The cells as numbers with this decimal mark, and NaN where a cell is not a number."""
    # NumPy's parser is the fast path, but like Python's it would read 1_2 as twelve.
    if decimal == "." and "_" not in "".join(cells):
        try:
            return np.array(cells, dtype=np.float64)
        except ValueError:
            pass
    matches = _PATTERNS[decimal].fullmatch
    to_python = _TO_PYTHON[decimal]
    return np.array(
        [float(cell.translate(to_python)) if matches(cell) else np.nan for cell in cells]
    )


def evident_marks(cells: Sequence[str]) -> set[str]:
    """The decimal marks for which some cell is evidence, by being a number with that mark only.

    1,5 is evidence for the comma. 1,234 is a number with either mark, so it is no evidence.
    """
    evident = set()
    for cell in cells:
        possible = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(cell)]
        if len(possible) == 1:
            evident.add(possible[0])
    return evident
