"""Reading the file that `--limits` names: a table with one limit in each row."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from omtmodel.errors import InputError
from omtmodel.io import text
from omtmodel.io.points import FilePoints
from omtmodel.io.read import is_workbook, read_bytes, table_of_rows
from omtmodel.io.table import Dialect, FileTable
from omtmodel.io.workbook import workbook_rows
from omtmodel.problems.limits import IndexSet, Limit, as_indices, as_mask
from omtmodel.runtime.names import casefolded
from omtmodel.runtime.titles import title_words

if TYPE_CHECKING:
    import dask.array as da

_FIELD_BY_TITLE = {
    **dict.fromkeys(("centers", "center", "commodities", "commodity", "sites", "site"), "centers"),
    **dict.fromkeys(("sources", "consumers", "points"), "sources"),
    **dict.fromkeys(("targets", "producers"), "targets"),
    **dict.fromkeys(("name", "limit"), "name"),
    "lower": "lower",
    "upper": "upper",
}
"""The field of `Limit` that each accepted column title stands for."""

_NEAR_TITLES = (
    "min",
    "minimum",
    "max",
    "maximum",
    "least",
    "most",
    "buyers",
    "sellers",
    "from",
    "to",
)


def read_limits(
    path: Path,
    dialect: Dialect,
    centers: IndexSet,
    sources: FilePoints,
    targets: FilePoints | None,
    of_centers: FilePoints | None = None,
) -> tuple[Limit, ...]:
    """The limits in a file.

    The names in its cells are looked up among the `centers`, `sources` and `targets`. Those of
    rows that were skipped, there or in the file `of_centers`, count for nothing.
    """
    table = _read_limit_table(path, dialect)
    columns = _columns_by_field(table)
    lowers = _read_bounds(table, columns.get("lower"), default=0.0)
    uppers = _read_bounds(table, columns.get("upper"), default=math.inf)
    limits = []
    for row, line in enumerate(table.lines):
        cells = {field: table.columns[k][row].as_py() for field, k in columns.items()}
        try:
            subset = _parse_subset(cells["centers"], centers, "centers", of_centers)
            senders = _parse_points(cells.get("sources"), sources, "sources")
            takers = _parse_points(cells.get("targets"), targets, "targets")
            if isinstance(subset, np.ndarray) and not subset.any():  # All of them were skipped.
                subset, senders, takers = slice(None), [], None
            name = cells.get("name") or f"row {line}"
            limit = Limit(
                subset, lowers[row], uppers[row], sources=senders, targets=takers, name=name
            )
        except InputError as error:
            raise InputError(f"{path}, row {line}: {error}") from None
        limits.append(limit)
    return tuple(limits)


def _read_limit_table(path: Path, dialect: Dialect) -> FileTable:
    """The cells of a file of limits.

    `read_table` finds the header by where the numbers start. These cells are mostly text, so here
    the header and the delimiter are found by looking for the known titles.
    """
    for rows, delimiter in _readings(path, dialect):
        for header_row, (_, cells) in enumerate(rows[:20]):
            header = cells[: max(k for k, cell in enumerate(cells) if cell) + 1]
            fields = [_FIELD_BY_TITLE.get(casefolded(title)) for title in header]
            if "centers" in fields and {"lower", "upper"} & set(fields):
                body = rows[header_row + 1 :]
                for row in (row for row in body if any(row.cells[len(header) :])):
                    raise InputError(
                        f"{path}, row {row.line} has too many cells. Set a list apart with |."
                    )
                table = table_of_rows(path, header, body)
                return replace(
                    table, decimal=dialect.decimal, assume_decimal_point=delimiter != ";"
                )
    raise InputError(
        f"{path} is not a table of limits. Give it the columns centers and lower or upper, and "
        "perhaps sources, targets and name."
    )


def _readings(path: Path, dialect: Dialect) -> Iterator[tuple[list[text.TextRow], str]]:
    """The rows of a workbook; or those of a text at each possible delimiter, with that."""
    if is_workbook(path, data := read_bytes(path)):
        yield workbook_rows(path, data, dialect), ""
        return
    content, _ = text.decode(path, data, dialect.encoding)
    failure = None
    for candidate in [dialect.delimiter] if dialect.delimiter else text.DELIMITERS:
        rest, delimiter = text.with_delimiter(path, content, candidate)
        try:
            yield list(text.parse_rows(path, rest, delimiter)), delimiter
        except InputError as error:  # Quotation marks pair up only at the right delimiter.
            failure = error
    if failure:
        raise failure


def _columns_by_field(table: FileTable) -> dict[str, int]:
    """The column of each field. Any other is a remark, unless it could have been meant as one."""
    columns: dict[str, int] = {}
    for k, title in enumerate(casefolded(title) for title in table.header or ()):
        field = _FIELD_BY_TITLE.get(title)
        words = [title, *title_words(title).split()]
        is_near = any(
            get_close_matches(word, [*_FIELD_BY_TITLE, *_NEAR_TITLES], 1, 0.75) for word in words
        )
        if field in columns or (not field and (is_near or table.is_numeric(k))):
            raise InputError(
                f"{table.path}: column {table.title(k)} may be meant as part of a limit. Title it "
                "centers, lower, upper, sources, targets or name, each at most once; or remove it."
            )
        columns |= {field: k} if field else {}
    return columns


def _read_bounds(table: FileTable, column: int | None, default: float) -> list[float]:
    """One bound for each row, which is `default` where the cell is empty or there is no column."""
    if column is None:
        return [default] * len(table.lines)
    return list(table.numbers(column, blank=default).tolist())


def _parse_points(
    cell: str | None, points: FilePoints | None, field: str
) -> "slice | list[int] | NDArray[np.bool_] | da.Array | None":
    """The sources or targets that a cell lists, as `Limit` takes them. None if the cell is empty.

    If the points' names stay on disk, the result is a mask that Dask computes.
    """
    if not cell:
        return None
    if points is None or points.stored_names is None or cell == "*":
        group = IndexSet(points.coordinates.shape[0], points.names) if points else IndexSet(0, None)
        return _parse_subset(cell, group, field, points)
    listed = frozenset(name.strip() for name in re.split("[|;]", cell))
    mask = points.stored_names.map_blocks(_is_listed, listed=listed, dtype=bool)
    present = points.stored_names.map_blocks(_listed_names, listed=listed, dtype=object).compute()
    if missing := listed - {"", *present}:
        raise InputError(
            f"none of the {field} is named {min(missing)!r}. Write the names as they are in the "
            "data, set apart with |."
        )
    return mask


def _listed_names(names: NDArray[np.object_], listed: frozenset[str]) -> NDArray[np.object_]:
    """The listed names that occur in one block of names, each once."""
    return np.array(list(listed.intersection(names)), dtype=object)


def _is_listed(names: NDArray[np.object_], listed: frozenset[str]) -> NDArray[np.bool_]:
    """For each name in one block, whether it is listed."""
    return np.array([name in listed for name in names], dtype=bool)


def _parse_subset(
    cell: str, group: IndexSet, field: str, read: FilePoints | None
) -> slice | list[int] | NDArray[np.bool_]:
    """The members of a group that a cell lists, as `Limit` takes them.

    The cell holds names, or indices from 0 if the group has no names, or * for all.
    """
    if cell == "*":
        return slice(None)
    skipped = read.skipped.names if read and read.skipped else []
    names = [*skipped, *(group.names or ())]
    name_by_spelling = {casefolded(str(name)): name for name in names}
    name_by_spelling |= {str(name): name for name in names}
    # A name may contain commas or spaces, so those separate items only where that is safe.
    if re.search("[|;]", cell) or casefolded(cell) in name_by_spelling:
        separator = "[|;]"
    else:
        separator = r"[,\s]" if all(map(str.isdecimal, name_by_spelling)) else ","
    items = [item.strip() for item in re.split(separator, cell) if item.strip()]
    if not items:
        raise InputError(f"the cell of {field} is empty. List them, or write * for all.")
    if name_by_spelling:
        members = [
            name_by_spelling.get(item, name_by_spelling.get(casefolded(item))) for item in items
        ]
        if None in members:
            raise InputError(
                f"none of the {field} is named {items[members.index(None)]!r}. "
                f"Use names such as {next(iter(name_by_spelling.values()))!r}."
            )
        gone = set(skipped).difference(group.names or ())
        return as_mask([name for name in members if name not in gone], group, field)
    indices = [int(item) if item.isdecimal() else item for item in items]
    return list(as_indices(indices, group, field))
