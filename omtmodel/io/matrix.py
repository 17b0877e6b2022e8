"""Reading tables of costs or utilities: a row for each point and a column for each center."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from omtmodel.errors import InputError
from omtmodel.io.beasley import OPENING_ROW
from omtmodel.io.columns import Figure, PointFile, cost_columns, name_column, refuse_row_of_sites
from omtmodel.io.points import FilePoints, read_file
from omtmodel.io.table import Converter, FileTable
from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.inputs import is_lazy
from omtmodel.runtime.names import casefolded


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
    columns = cost_columns(file)
    if (of_names := name_column(file, columns)) is not None and not file.table.store:
        refuse_row_of_sites(file, file.table.texts(of_names))
    return read_file(file, columns, partial(_read_entries, forbidden, blank_forbids), "columns")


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


def separate_rows(file: PointFile, wanted: Sequence[Figure]) -> SeparatedRows:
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
    return SeparatedRows(file, figures)


def _separate_row(file: PointFile, key: str, read: Converter) -> tuple[PointFile, Floats]:
    """The file without one row, and what `read` finds in it."""
    table = file.table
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
