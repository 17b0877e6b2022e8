"""Signs that a column of numbers is not data, from its name or from what it holds."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from omtmodel.inputs import folded
from omtmodel.io.table import Table

IDENTIFIERS = re.compile(
    r"\b(id|uid|uuid|fid|geoid|objectid|sku|idx|index|key|no|nr|num|number|row|name|label|unnamed|"
    r"year|yr|jahr|month|day|date|timestamp|zip|fips|plz|postal|code)\b|(code|num|number)\b|^#$"
)
MASSES = re.compile(
    r"^(w|weights?|mass|masses|pop|population|count|cnt|supply|demand|capacity|amount|quantity|qty|"
    r"stock|tonnes|tons|kg)$"
)
_AXES = re.compile(r"[xyzuv] ?[0-9]*|east(ing)?|north(ing)?|lat(itude)?|lon(g|gitude)?|lng")


def words(name: str) -> str:
    return folded(re.sub(r"(?<=[a-z])(?=[A-Z])|[_.:\-()]", " ", name))


def numbers_rows(table: Table, column: int) -> bool:
    """Whether a leading column without a name counts from 0 or 1."""
    whole = None if column or table.header or len(table.columns) == 1 else _whole(table, column)
    return (
        whole is not None and len(whole) >= 5 and whole[0] in (0, 1) and (np.diff(whole) == 1).all()
    )


def disguise(table: Table, column: int, others: list[int]) -> str | None:
    """What a column of whole numbers seems to be, if it stands out among the `others`."""
    whole, cells = _whole(table, column), table.columns[column]
    if whole is None or _AXES.fullmatch(words(table.title(column))):
        return None
    if not isinstance(cells, np.ndarray) and any(re.fullmatch("0[0-9]+", c) for c in cells[:1000]):
        return "a postcode"
    for kind, fits in _PATTERNS.items():
        alike = (own is not None and fits(own) for own in (_whole(table, k) for k in others))
        if len(whole) >= 3 and fits(whole) and not all(alike):
            return kind
    alone = others and all(_whole(table, k) is None and _has_fractions(table, k) for k in others)
    return "an id" if alone and len(whole) >= 10 and len(set(whole)) == len(whole) else None


def _has_fractions(table: Table, column: int) -> bool:
    return any("." in cell or "," in cell for cell in map(str, table.columns[column][:1000]))


_PATTERNS: dict[str, Callable[[Any], Any]] = {
    "a year": lambda whole: ((whole >= 1800) & (whole <= 2100)).all(),
    "a postcode or an id": lambda whole: (
        (whole >= 1000).mean() > 0.9 and np.ptp(np.log10(whole.clip(1))) < 2
    ),
    "an id": lambda whole: (
        len(whole) >= 5 and ((np.diff(whole) > 0).all() or (np.diff(np.sort(whole)) == 1).all())
    ),
}


def _whole(table: Table, column: int) -> np.ndarray | None:
    """The top of the column, if that is all whole numbers as people write ids."""
    cells = table.columns[column][:1000]
    if isinstance(cells, np.ndarray):
        return (
            cells if (np.isfinite(cells) & (cells >= 0) & (cells == cells.round())).all() else None
        )
    plain = all(cell.isascii() and cell.isdecimal() and len(cell) < 30 for cell in cells)
    return np.array(cells, dtype=np.float64) if plain else None
