"""Tables of costs or utilities: a row for each point and a column for each center."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from omtmodel.arrays import Floats
from omtmodel.errors import InputError
from omtmodel.inputs import folded, is_lazy
from omtmodel.io.numbers import MISSING
from omtmodel.io.points import PointFile, Points, guessed, masses_in, name_column, names_in
from omtmodel.io.table import Table


def read_matrix(file: PointFile, forbidden: float, blank_forbids: bool) -> Points:
    """`forbidden` is the infinity that forbids a pair."""
    table, weights = file.table, None
    columns, named = _layout(file)
    values = table.in_full(partial(_figures, forbidden, blank_forbids), columns)
    description = f"{len(values):,} rows of {table.path}; columns {table.titles(columns)}"
    if file.weights is not None:
        weights = table.in_full(masses_in, [column := table.find(file.weights)])[:, 0]
        description += f"; weights {table.title(column)}"
    titles = [table.title(column) for column in columns] if table.header else []
    names, stored = names_in(table, named)
    return Points(values, weights, names, titles, description, stored)


def _figures(forbidden: float, blank_forbids: bool, table: Table, columns: Sequence[int]) -> Floats:
    values = np.array([table.numbers(column, blank=forbidden) for column in columns]).T
    for column in columns if not blank_forbids and np.isinf(values).any() else ():
        if "" in (cells := table.texts(column)):
            raise InputError(
                f"{table.place(cells.index(''), column)}: the cell is empty. Fill it, or pass "
                "--blank-forbids if an empty cell forbids that pair."
            )
    if (wrong := np.argwhere(values == -forbidden)).size:
        place = table.place(wrong[0, 0], columns[wrong[0, 1]])
        raise InputError(
            f"{place}: {-forbidden} is not allowed. Write {forbidden} to forbid a pair."
        )
    return values


def _layout(file: PointFile) -> tuple[list[int], int | None]:
    """The columns of figures, and the column of names."""
    table = file.table
    taken = [] if file.weights is None else [table.find(file.weights)]
    if file.columns is not None:
        columns = [table.find(key) for key in file.columns.split(",")]
    else:  # A center that nobody may use has no figure at all.
        empty = [
            k
            for k, cells in enumerate(table.columns)
            if k and not isinstance(cells, np.ndarray) and {c.casefold() for c in cells} <= MISSING
        ]
        columns = sorted(guessed(file, coordinates=False) + empty)
    return columns, name_column(table, columns + taken) if file.names is None else table.find(
        file.names
    )


def take_row(file: PointFile, key: str) -> tuple[PointFile, Floats]:
    """The file without the row of this name (or position from 1), and that row's masses."""
    table, (columns, named) = file.table, _layout(file)
    if table.store:
        raise InputError(
            f"in {table.path} every row must be a point, so none can give {key!r}. "
            "Pass --capacity, or call assign_costs from Python."
        )
    names = [] if named is None else [folded(name) for name in table.texts(named)]
    if folded(key) in names:
        row = names.index(folded(key))
    elif key.isdecimal() and 1 <= int(key) <= len(table.lines):
        row = int(key) - 1
    else:
        raise InputError(f"{table.path} has no row {key!r}. Give its name, or its position from 1.")
    if len(table.lines) == 1:
        raise InputError(f"{table.path} has no row but {key!r}. Add a row for each point.")
    alone: Table = replace(
        table,
        columns=[cells[row : row + 1] for cells in table.columns],
        lines=[table.lines[row]],
        decimal=table.decimal or table.shown_decimal,
    )
    return replace(file, table=table.without_row(row)), masses_in(alone, columns)[0]


def producers_by_commodity(utility: Points, production: Points, rows: str | None) -> Points:
    """The production table with a row for each producer, and the commodities in utility's order."""
    m, (height, width) = utility.coordinates.shape[1], production.coordinates.shape
    wanted = [folded(title) for title in utility.titles]
    across, down = (
        [folded(name) for name in names or ()] for names in (production.titles, production.names)
    )
    if rows is None and wanted and sorted(wanted) in (sorted(across), sorted(down)):
        rows = "producers" if sorted(wanted) == sorted(across) else "commodities"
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
        names = tuple(production.titles) or None
        production, across = (
            replace(production, coordinates=production.coordinates.T, names=names),
            down,
        )
    if production.coordinates.shape[1] != m or (
        wanted and across and sorted(wanted) != sorted(across)
    ):
        raise InputError(
            f"the commodities do not match: utility has {', '.join(wanted) or m} and "
            f"production has {', '.join(across) or production.coordinates.shape[1]}. "
            "Choose them with --columns."
        )
    if not wanted or not across or wanted == across:
        return production
    if len(set(wanted)) < m:
        raise InputError(
            "two commodities have the same name. Rename one, or order both files alike."
        )
    return replace(
        production, coordinates=production.coordinates[:, list(map(across.index, wanted))]
    )
