"""Numbers as people write them: with a decimal point or comma, and thousands set apart."""

import re
from collections.abc import Sequence

import numpy as np

from omtmodel.arrays import Floats

MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "?"})

_GROUPING = " \u00a0\u202f\u2009'’"


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    point = re.escape(decimal)
    grouped = rf"[1-9][0-9]{{0,2}}([{thousands}{_GROUPING}])[0-9]{{3}}(?:\1[0-9]{{3}})*"
    digits = rf"(?:(?:{grouped}|[0-9]+)(?:{point}[0-9]*)?|{point}[0-9]+)(?:e[+-]?[0-9]+)?"
    return re.compile(rf"[+\-−]?(?:{digits}|inf(?:inity)?)", re.IGNORECASE)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_PLAIN = {
    ".": str.maketrans("−", "-", "," + _GROUPING),
    ",": str.maketrans("−,", "-.", "." + _GROUPING),
}


def is_number(cell: str) -> bool:
    """Whether the cell is a number with either decimal mark."""
    return any(pattern.fullmatch(cell) for pattern in _PATTERNS.values())


def is_figure(cell: str) -> bool:
    """Whether the cell is a number, perhaps dressed with a currency, a short unit or brackets."""
    return is_number(re.sub(r"^[$€£¥(]\s*|\s*[$€£¥%°)]$| [a-z]{1,3}$", "", cell))


def is_text(cell: str) -> bool:
    return cell.casefold() not in MISSING and not is_number(cell)


def parse(cells: Sequence[str], decimal: str) -> Floats:
    """The cells as numbers with this decimal mark; NaN where a cell is not one."""
    if decimal == "." and "_" not in "".join(cells):  # Python alone reads 1_2 as twelve.
        try:
            return np.array(cells, dtype=np.float64)
        except ValueError:
            pass
    matches, plain = _PATTERNS[decimal].fullmatch, _PLAIN[decimal]
    return np.array([float(cell.translate(plain)) if matches(cell) else np.nan for cell in cells])


def marks_shown(cells: Sequence[str]) -> set[str]:
    """The decimal marks that some cell needs in order to be a number. 1,234 needs neither."""
    shown = set()
    for cell in cells:
        fits = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(cell)]
        if len(fits) == 1:
            shown.add(fits[0])
    return shown
