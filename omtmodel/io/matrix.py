"""Reading tables of costs or utilities: a row for each point and a column for each center."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from omtmodel.errors import InputError
from omtmodel.io.beasley import OPENING_ROW
from omtmodel.io.numbers import MISSING
from omtmodel.io.points import (
    Figure,
    FilePoints,
    PointFile,
    find_name_column,
    guess_columns,
    read_masses,
    read_names,
)
from omtmodel.io.table import Converter, FileTable
from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.inputs import is_lazy
from omtmodel.runtime.names import casefolded


class _MatrixColumns(NamedTuple):
    """Which columns of a table hold the costs, and which one, if any, the points' names."""

    costs: list[int]
    names: int | None


class SeparatedRows(NamedTuple):
    """A table of costs without the rows that describe the sites, and each of those by its label."""

    file: PointFile
    figures: dict[str, Floats]


def read_matrix(file: PointFile, forbidden: float, blank_forbids: bool) -> FilePoints:
    """The points of a table of costs or utilities, with its (n, m) entries as their coordinates.

    Args:
        file: The table and the user's choice of its columns.
        forbidden: The entry that forbids a pair: inf for costs, and -inf for utilities.
        blank_forbids: Whether an empty cell forbids its pair too. Otherwise it is an error.
    """
    table = file.table
    columns = _choose_columns(file)
    entries = table.convert(partial(_read_entries, forbidden, blank_forbids), columns.costs)
    description = (
        f"{len(entries):,} rows of {table.path}; columns {table.list_titles(columns.costs)}"
    )
    weights = None
    if file.weights is not None:
        weight_column = table.find_column(file.weights)
        weights = table.convert(read_masses, [weight_column])[:, 0]
        description += f"; weights {table.title(weight_column)}"
    figures = {}
    for label, key, read in file.figures:
        figures[label] = table.convert(read, [table.find_column(key)])[:, 0]
        description += f"; {label} {table.title(table.find_column(key))}"
    titles = [table.title(column) for column in columns.costs] if table.header else []
    names = read_names(table, columns.names)
    return FilePoints(entries, weights, names.in_memory, titles, description, names.stored, figures)


def _read_entries(
    forbidden: float, blank_forbids: bool, table: FileTable, columns: Sequence[int]
) -> Floats:
    """These columns as a (rows, columns) array whose entries are finite or `forbidden`."""
    entries = np.array([table.numbers(column, blank=forbidden) for column in columns]).T
    if not blank_forbids and np.isinf(entries).any():
        for column in columns:
            if "" in (cells := table.texts(column)):
                raise InputError(
                    f"{table.location(cells.index(''), column)}: the cell is empty. Fill it, or "
                    "pass --blank-forbids if an empty cell forbids that pair."
                )
    if (wrong_sign := np.argwhere(entries == -forbidden)).size:
        row, k = wrong_sign[0]
        raise InputError(
            f"{table.location(row, columns[k])}: {-forbidden} is not allowed. "
            f"Write {forbidden} to forbid a pair."
        )
    return entries


def _choose_columns(file: PointFile) -> _MatrixColumns:
    """The columns of costs and of names, as the user chose them or else by guessing."""
    table = file.table
    keys = file.weights, *(figure.key for figure in file.figures)
    other_columns = [table.find_column(key) for key in keys if key is not None]
    if file.columns is not None:
        costs = [table.find_column(key) for key in file.columns.split(",")]
    else:
        # The column of a center that no point may use has no number at all, yet must be kept.
        empty_columns = [
            k
            for k, cells in enumerate(table.columns)
            if k > 0
            and not isinstance(cells, np.ndarray)
            and {cell.casefold() for cell in cells} <= MISSING
        ]
        costs = sorted(guess_columns(file, check_cells=False) + empty_columns)
    return _MatrixColumns(costs, find_name_column(file, costs + other_columns))


def separate_rows(file: PointFile, wanted: Sequence[Figure]) -> SeparatedRows:
    """The file without some rows, and their figures. A key is a name, or a position from 1."""
    figures = {}
    # The last position goes first, so that the others stay as the user counted them.
    for label, key, read in sorted(wanted, key=lambda f: -int(f.key) if f.key.isdecimal() else 0):
        table = file.table
        if table.opening_costs is not None and casefolded(key) == OPENING_ROW:
            before = np.full(len(table.columns) - len(table.opening_costs), np.nan)
            figures[label] = np.append(before, table.opening_costs)[_choose_columns(file).costs]
            file = replace(file, table=replace(table, notes=()))
        else:
            file, figures[label] = _separate_row(file, key, read)
    return SeparatedRows(file, figures)


def _separate_row(file: PointFile, key: str, read: Converter) -> tuple[PointFile, Floats]:
    """The file without one row, and what `read` finds in it."""
    table = file.table
    columns = _choose_columns(file)
    if table.store:
        raise InputError(
            f"in {table.path} every row must be a point, so none can give {key!r}. "
            "Pass --capacity, or call assign_costs from Python."
        )
    names = (
        [] if columns.names is None else [casefolded(name) for name in table.texts(columns.names)]
    )
    if casefolded(key) in names:
        row = names.index(casefolded(key))
    elif key.isdecimal() and 1 <= int(key) <= len(table.lines):
        row = int(key) - 1
    else:
        raise InputError(f"{table.path} has no row {key!r}. Give its name, or its position from 1.")
    if len(table.lines) == 1:
        raise InputError(f"{table.path} has no row but {key!r}. Add a row for each point.")
    alone = replace(
        table,
        columns=[cells[row : row + 1] for cells in table.columns],
        lines=[table.lines[row]],
        decimal=table.decimal or table.evident_decimal,
    )
    remainder = replace(file, table=table.without_row(row))
    return remainder, read(alone, columns.costs)[0]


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
        production = replace(production, coordinates=production.coordinates.T, names=producers)
        column_names = row_names

    both_are_named = bool(commodities and column_names)
    if production.coordinates.shape[1] != m or (
        both_are_named and sorted(commodities) != sorted(column_names)
    ):
        raise InputError(
            f"the commodities do not match: utility has {', '.join(commodities) or m} and "
            f"production has {', '.join(column_names) or production.coordinates.shape[1]}. "
            "Choose them with --columns."
        )
    if not both_are_named or commodities == column_names:
        return production
    if len(set(commodities)) < m:
        raise InputError(
            "two commodities have the same name. Rename one, or order both files alike."
        )
    order = [column_names.index(commodity) for commodity in commodities]
    return replace(production, coordinates=production.coordinates[:, order])
