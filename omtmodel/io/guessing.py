"""Recognising a column of numbers that is not a coordinate or a cost, by its title or its cells.

Ids, years, postcodes and masses are numbers too. Taken for coordinates, they would give a wrong
answer without any error.
"""

import re
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from omtmodel.io.table import FileTable
from omtmodel.runtime.names import casefolded

IDENTIFIER_TITLES = re.compile(
    r"\b(id|uid|uuid|fid|geoid|objectid|sku|idx|index|key|no|nr|num|number|row|name|label|unnamed|"
    r"year|yr|jahr|month|day|date|timestamp|zip|fips|plz|postal|code)\b|(code|num|number)\b|^#$"
)
MASS_TITLES = re.compile(
    r"^(w|weights?|mass|masses|pop|population|count|cnt|supply|demand|capacity|amount|quantity|qty|"
    r"stock|tonnes|tons|kg)$"
)
_AXIS_TITLES = re.compile(r"[xyzuv] ?[0-9]*|east(ing)?|north(ing)?|lat(itude)?|lon(g|gitude)?|lng")

_SAMPLE_ROWS = 1000
"""The number of rows, from the top, by which a column is judged."""


def title_words(title: str) -> str:
    """The words of a title in lower case, as the patterns above expect them.

    >>> title_words("storeId"), title_words("Pop_2020")
    ('store id', 'pop 2020')
    """
    return casefolded(re.sub(r"(?<=[a-z])(?=[A-Z])|[_.:\-()]", " ", title))


def is_row_numbers(table: FileTable, column: int) -> bool:
    """Whether this is the first column of a table without a header, and counts from 0 or 1."""
    if column or table.header or len(table.columns) == 1:
        return False
    values = _whole_numbers(table, column)
    if values is None or len(values) < 5:
        return False
    return values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def identifier_kind(table: FileTable, column: int, others: list[int]) -> str | None:
    """What a column of whole numbers seems to hold, such as "a year", or None if it seems data.

    The column must stand out from the `others`. If they all look alike, they are all data.
    """
    values = _whole_numbers(table, column)
    if values is None or _AXIS_TITLES.fullmatch(title_words(table.title(column))):
        return None
    if _has_leading_zeros(table, column):
        return "a postcode"
    for kind, looks_like in _TESTS_BY_KIND.items():
        other_values = (_whole_numbers(table, k) for k in others)
        others_alike = (other is not None and looks_like(other) for other in other_values)
        if len(values) >= 3 and looks_like(values) and not all(others_alike):
            return kind
    others_are_fractional = bool(others) and all(
        _whole_numbers(table, k) is None and _has_fractions(table, k) for k in others
    )
    if others_are_fractional and len(values) >= 10 and len(set(values)) == len(values):
        return "an id"
    return None


def _look_like_years(values: NDArray[np.float64]) -> bool:
    """Whether all the values lie between 1800 and 2100."""
    return bool(((values >= 1800) & (values <= 2100)).all())


def _look_like_codes(values: NDArray[np.float64]) -> bool:
    """Whether nearly all the values have four digits or more, and all are of similar length."""
    return bool((values >= 1000).mean() > 0.9 and np.ptp(np.log10(values.clip(1))) < 2)


def _look_like_serial_numbers(values: NDArray[np.float64]) -> bool:
    """Whether there are five values or more, which rise or are consecutive in some order."""
    return len(values) >= 5 and bool(
        (np.diff(values) > 0).all() or (np.diff(np.sort(values)) == 1).all()
    )


_TESTS_BY_KIND: dict[str, Callable[[NDArray[np.float64]], bool]] = {
    "a year": _look_like_years,
    "a postcode or an id": _look_like_codes,
    "an id": _look_like_serial_numbers,
}


def _has_leading_zeros(table: FileTable, column: int) -> bool:
    """Whether some cell near the top is written like 02139."""
    cells = table.columns[column][:_SAMPLE_ROWS]
    if isinstance(cells, np.ndarray):
        return False
    return any(re.fullmatch("0[0-9]+", cell) for cell in cells)


def _has_fractions(table: FileTable, column: int) -> bool:
    """Whether some cell near the top has a decimal mark."""
    cells = table.columns[column][:_SAMPLE_ROWS]
    return any("." in cell or "," in cell for cell in map(str, cells))


def _whole_numbers(table: FileTable, column: int) -> NDArray[np.float64] | None:
    """The top of the column, or None unless it holds only whole numbers without signs or marks."""
    cells = table.columns[column][:_SAMPLE_ROWS]
    if isinstance(cells, np.ndarray):
        is_whole = np.isfinite(cells) & (cells >= 0) & (cells == cells.round())
        return cells if is_whole.all() else None
    only_digits = all(cell.isascii() and cell.isdecimal() and len(cell) < 30 for cell in cells)
    return np.array(cells, dtype=np.float64) if only_digits else None
