"""Reading wide tables of costs or utilities: a row for each point and a column for each center."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from omtmodel.errors import InputError
from omtmodel.io.beasley import OPENING_ROW
from omtmodel.io.columns import (
    Figure,
    PointFile,
    cost_columns,
    is_identifier,
    name_column,
    refuse_row_of_sites,
)
from omtmodel.io.cost_table import CostTable
from omtmodel.io.numbers import is_number, is_text
from omtmodel.io.points import FilePoints, LoadedFile, figures_of, read_file
from omtmodel.io.table import Converter, FileTable
from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.inputs import is_lazy
from omtmodel.runtime.names import casefolded

_OF_ROWS = re.compile("from|origin|source|customer|client|worker|student|person|task|job|tract")
"""The titles of a column of points, which no site would have."""


def read_wide(
    points: PointFile, sites: PointFile, forbidden: float, blank_forbids: bool, are_known: bool
) -> CostTable:
    """The costs in a table with a row for each point.

    `points` and `sites` are that same table, with the columns and the rows that say something of
    each. If the sites `are_known` from their own file, no title needs to be doubted.
    """
    table = points.table
    key = points.weights or ""
    is_row = key and not key.isdecimal() and _has(table.sample(0), key)
    if is_row and not _has(table.header or (), key):
        raise _turned_error(table, key, "row")
    points, figures = separate_rows(points, figures_of(sites))
    columns = (points.chosen or points.with_blank(points.numeric)) if are_known else None
    read = read_matrix(points, forbidden, blank_forbids, columns)
    places = np.empty((read.coordinates.shape[1], 0))
    amounts, names = figures.pop("weights", None), tuple(read.titles) or None
    of_sites = FilePoints(places, amounts, names, [], "", figures=figures, are_points=False)
    sides = [LoadedFile(points, read), LoadedFile(sites, of_sites)]
    return CostTable(sides, read.coordinates, [], forbidden, read.description)


def read_matrix(
    file: PointFile, forbidden: float, blank_forbids: bool, columns: list[int] | None = None
) -> FilePoints:
    """The points of a table of costs or utilities, with its (n, m) entries as their coordinates.

    Args:
        file: The table and the user's choice of its columns.
        forbidden: The entry that forbids a pair: inf for costs, and -inf for utilities.
        blank_forbids: Whether a cell that is empty, or NA or the like, forbids its pair too.
            Otherwise it is an error.
        columns: Those of the costs, if they are known.
    """
    columns = columns or cost_columns(file)
    _refuse_words_among_costs(file, columns)
    if 0 in columns and not file.columns and _starts_with_ids(file.table):
        raise file.doubt(0, "an identifier", columns)
    if (of_names := name_column(file, columns)) is not None and not file.table.store:
        refuse_row_of_sites(file, file.table.texts(of_names))
    return read_file(file, columns, partial(read_entries, forbidden, blank_forbids), "columns")


def leading_ids(table: FileTable, across: PointFile | None) -> str | None:
    """The key of the first column of a table that is to be joined, if its numbers are ids.

    They are, unless its title is found in the file of those who are listed `across` the table.
    """
    if not table.header or not table.is_numeric(0):
        return None
    cells = map(across.table.texts, range(len(across.table.columns))) if across else ()
    is_site = table.header[0] and any(table.header[0] in column for column in cells)
    return None if is_site else table.key_of(0)


def transposed(sites: PointFile) -> FileTable:
    """The table with a row for each point, from one with a row for each site."""
    table, sites = sites.table, replace(sites, weights=None, figures=())
    columns = sites.with_blank(sites.numeric)
    costs = [k for k in columns if not is_identifier(table.title(k))]
    has_ids = sites.names is None and _starts_with_ids(table)
    of_names = 0 if has_ids else name_column(sites, costs)
    if not (columns := [k for k in columns if k != of_names]):
        raise InputError(f"{table.path} has no column of costs. Check the file.")
    _refuse_words_among_costs(sites, columns)
    return table.transposed(of_names, columns)


def _starts_with_ids(table: FileTable) -> bool:
    """Whether the numbers in the first column are ids, by their leading zeros or by the titles."""
    has_zeros = any(re.match("0[0-9]", cell) for cell in table.sample(0))
    corner, *others = table.header or [""]
    is_only_word = is_text(corner) and len(others) > 1 and all(map(str.isdecimal, others))
    return has_zeros or is_only_word or bool(_OF_ROWS.fullmatch(casefolded(corner)))


def _refuse_words_among_costs(file: PointFile, columns: list[int]) -> None:
    """Raise `InputError` if a column is left out because one word fills most of its cells."""
    table, used = file.table, {0, *columns, *file.with_other_jobs}
    for column in () if file.columns else (k for k in range(len(table.columns)) if k not in used):
        cells = table.sample(column)
        if len(words := set(filter(is_text, cells))) == 1 and any(map(is_number, cells)):
            raise InputError(
                f"{table.location(cells.index(min(words)), column)}: {min(words)!r} is not a "
                "cost. If it forbids that pair, write NA in its place and pass --blank-forbids. If "
                "the column holds no costs, remove it."
            )


def read_entries(
    forbidden: float, blank_forbids: bool, table: FileTable, columns: Sequence[int]
) -> Floats:
    """These columns as a (rows, columns) array whose entries are finite or `forbidden`."""
    entries = np.array([table.numbers(column, forbidden, even_na=True) for column in columns]).T
    for column in columns if not blank_forbids and np.isinf(entries).any() else ():
        for row in np.flatnonzero(table.is_missing(column))[:1]:
            cell = table.texts(column)[row]
            fault = f"{cell!r} is not a number" if cell else "the cell is empty"
            raise InputError(
                f"{table.location(row, column)}: {fault}. Write the cost, or pass --blank-forbids "
                "if such a cell forbids that pair."
            )
    if (wrong_sign := np.argwhere(entries == -forbidden)).size:
        row, k = wrong_sign[0]
        raise InputError(
            f"{table.location(row, columns[k])}: {-forbidden} is not allowed. "
            f"Write {forbidden} to forbid a pair."
        )
    return entries


def separate_rows(file: PointFile, wanted: Sequence[Figure]) -> tuple[PointFile, dict[str, Floats]]:
    """The file without some rows, and their figures. A key is a name, or a position from 1."""
    figures = {}
    # The last position goes first, so that the others stay as the user counted them.
    for label, key, read in sorted(wanted, key=lambda f: -int(f.key) if f.key.isdecimal() else 0):
        table = file.table
        if table.opening_costs is not None and casefolded(key) == OPENING_ROW:
            before = np.full(len(table.columns) - len(table.opening_costs), np.nan)
            figures[label] = np.append(before, table.opening_costs)[cost_columns(file)]
            file = replace(file, table=replace(table, notes=()))
        else:
            file, figures[label] = _separate_row(file, key, read)
    return file, figures


def _separate_row(file: PointFile, key: str, read: Converter) -> tuple[PointFile, Floats]:
    """The file without one row, and what `read` finds in it."""
    table = file.table
    is_column = not key.isdecimal() and _has(table.header or (), key)
    if is_column and not any(_has(table.texts(k), key) for k in range(len(table.columns))):
        raise _turned_error(table, key, "column")
    columns = cost_columns(file)
    if table.store:
        raise InputError(
            f"in {table.path} every row must be a point, so none can give {key!r}. "
            "Pass --capacity, or call assign_costs from Python."
        )
    of_names = name_column(file, columns)
    names = [] if of_names is None else [casefolded(name) for name in table.texts(of_names)]
    if casefolded(key) in names:
        row = names.index(casefolded(key))
    elif key.isdecimal() and 1 <= int(key) <= len(table.lines):
        row = int(key) - 1
    else:
        raise InputError(f"{table.path} has no row {key!r}. Give its name, or its position from 1.")
    if len(table.lines) == 1:
        raise InputError(f"{table.path} has no row but {key!r}. Add a row for each point.")
    is_alone = np.arange(len(table.lines)) == row
    alone, others = (table.with_rows(np.flatnonzero(mask)) for mask in (is_alone, ~is_alone))
    alone = replace(alone, decimal=table.decimal or table.evident_decimal)
    return replace(file, table=others), read(alone, columns)[0]


def _has(cells: Sequence[str], key: str) -> bool:
    """Whether one of the cells is this key, in any letter case."""
    return casefolded(key) in map(casefolded, cells)


def _turned_error(table: FileTable, key: str, kind: str) -> InputError:
    """The error for a key that names this kind of thing, a row or a column, and not the other."""
    return InputError(
        f"in {table.path}, {key!r} is a {kind}. The points' figures are columns, and the sites' "
        "are rows. If the table runs the other way, add or remove --transpose."
    )


def align_production(utility: FilePoints, production: FilePoints, rows: str | None) -> FilePoints:
    """The production table with a row for each producer, and its commodities in utility's order.

    `rows` says what the file's rows are, "producers" or "commodities". If it is None, the names of
    the commodities decide that, or else the table's shape.
    """
    m = utility.coordinates.shape[1]
    height, width = production.coordinates.shape
    commodities = [casefolded(title) for title in utility.titles]
    column_names = [casefolded(title) for title in production.titles]
    row_names = [casefolded(name) for name in production.names or ()]

    if rows is None and commodities:
        if sorted(commodities) == sorted(column_names):
            rows = "producers"
        elif sorted(commodities) == sorted(row_names):
            rows = "commodities"
    if rows is None and height == width == m > 1:
        raise InputError(
            "the production table is square, and no names show which way it runs. "
            "Pass --production-rows producers or --production-rows commodities."
        )
    if rows == "commodities" or (rows is None and height == m != width):
        if production.weights is not None or is_lazy(production.coordinates):
            raise InputError(
                "producers' weights, and a solve on Dask, need a production table with a row for "
                "each producer."
            )
        producers = tuple(production.titles) or None
        production = replace(
            production, coordinates=production.coordinates.T, names=producers, own_columns=()
        )
        column_names = row_names

    both_are_named = bool(commodities and column_names)
    if production.coordinates.shape[1] != m or (
        both_are_named and sorted(commodities) != sorted(column_names)
    ):
        raise InputError(
            f"the commodities do not match: utility has {', '.join(commodities) or m} and "
            f"production has {', '.join(column_names) or production.coordinates.shape[1]}. "
            "List the same in both files, or choose them with --columns."
        )
    if not both_are_named or commodities == column_names:
        return production
    if len(set(commodities)) < m:
        raise InputError(
            "two commodities have the same name. Rename one, or order both files alike."
        )
    order = [column_names.index(commodity) for commodity in commodities]
    return replace(production, coordinates=production.coordinates[:, order])
