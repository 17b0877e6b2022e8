"""Reading a long table of costs: a row for each pair, with its point, its site and its cost."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from omtmodel.errors import InputError
from omtmodel.io.columns import PointFile
from omtmodel.io.cost_table import CostTable, loosely, read_ids, read_members
from omtmodel.io.matrix import read_entries
from omtmodel.io.numbers import is_number
from omtmodel.io.points import LoadedFile, figures_of
from omtmodel.io.table import TEXT, FileTable
from omtmodel.runtime.arrays import Floats, Ints


class _End(NamedTuple):
    """The points or the sites of a long table, numbered in the order in which they first occur.

    Attributes:
        column: The column of their ids.
        of_rows: The number of each row's point or site.
        first_rows: The first row of each point or site.
    """

    column: int
    of_rows: Ints
    first_rows: Ints

    @classmethod
    def of(cls, table: FileTable, column: int) -> _End:
        """Those whose ids are in this column."""
        of_rows = np.asarray(read_ids(table, column).dictionary_encode().indices, dtype=np.int64)
        return cls(column, of_rows, np.unique(of_rows, return_index=True)[1])


def pair_columns(table: FileTable, keys: str) -> list[int]:
    """The three columns that `--pairs` names."""
    columns = list(map(table.find_column, keys.split(",")))
    if len(columns) != 3 or len(set(columns)) != 3:
        raise InputError(
            f"--pairs is {keys!r}. Name three different columns: the points', the sites' and the "
            "costs'. Give the position of one whose title has a comma."
        )
    return columns


def refuse_doubtful_header(table: FileTable) -> None:
    """Raise `InputError` if the first row was taken for a pair, and yet could be the titles.

    pandas titles the costs of a stacked table 0, so its header looks like any other row.
    """
    of_text = [c for c in table.columns if c.type == TEXT and not is_number(c[0].as_py())]
    of_text = [] if table.header else of_text
    lone = [c for c in of_text if c[1:].index(c[0]).as_py() < 0 and len(c.unique()) < len(c)]
    if len(lone) > 1:
        raise InputError(
            f"{table.path}, row {table.lines[0]} could be a pair or a header. Pass --header or "
            "--no-header."
        )


def read_pairs(
    points: PointFile, sites: PointFile, columns: list[int], forbidden: float, blank_forbids: bool
) -> CostTable:
    """The costs in a long table, whose `columns` hold the points, the sites and the costs.

    `points` and `sites` are that same table, with the columns that say something of each.
    """
    table = points.table
    start, end = _End.of(table, columns[0]), _End.of(table, columns[1])
    costs = read_entries(forbidden, blank_forbids, table, columns[2:])[:, 0]
    keys = start.of_rows * len(end.first_rows) + end.of_rows
    _, rows, pair_of_rows = np.unique(keys, return_index=True, return_inverse=True)
    if clash := _first_clash(costs, rows[pair_of_rows]):
        pair = " and ".join(repr(table.texts(k)[clash[0]]) for k in columns[:2])
        raise InputError(
            f"{table.path}, rows {table.lines[clash[0]]} and {table.lines[clash[1]]}: {pair} have "
            f"two costs, {costs[clash[0]]:g} and {costs[clash[1]]:g}. Keep one row for each pair."
        )
    return CostTable(
        sides=[_members(points, start, end, columns), _members(sites, end, start, columns)],
        entries=costs[rows],
        ends=[start.of_rows[rows], end.of_rows[rows]],
        forbidden=forbidden,
        description=f"{len(rows):,} pairs in {table.path}; columns {table.list_titles(columns)}",
    )


def _members(file: PointFile, own: _End, other: _End, columns: list[int]) -> LoadedFile:
    """The points or the sites, with the columns that are the same in all the rows of each."""
    table, firsts = file.table, own.first_rows[own.of_rows]
    for _, key, read in figures_of(file):
        values = read(table, [column := table.find_column(key)])[:, 0]
        if clash := _first_clash(values, firsts):
            fix = f"Write the {file.role}'s own figure in each of its rows"
            if not _first_clash(values, other.first_rows[other.of_rows]):
                fix += f", or if the {file.role}s are in {table.title(other.column)}, swap the "
                fix += "first two columns of --pairs"
            raise InputError(
                f"{table.location(clash[1], column)}: {table.texts(own.column)[clash[0]]!r} has "
                f"{values[clash[1]]:g} here, and {values[clash[0]]:g} in row "
                f"{table.lines[clash[0]]}. {fix}."
            )
    decimal = table.decimal or table.evident_decimal
    alone = replace(table.with_rows(own.first_rows), decimal=decimal, notes=())
    of_pairs = [
        k for k, cells in enumerate(table.columns) if k in columns or cells != cells.take(firsts)
    ]
    file, points = read_members(replace(file, table=alone), own.column, ignored=of_pairs)
    spellings: dict[str, str] = {}
    for name in points.names or ():
        if (other_name := spellings.setdefault(loosely(name), name)) != name:
            note = f"{other_name!r} and {name!r} in {table.path} are taken for different ids."
            return LoadedFile(file, replace(points, notes=(*points.notes, note)))
    return LoadedFile(file, points)


def _first_clash(values: Floats, firsts: Ints) -> tuple[int, int] | None:
    """The first two rows whose values differ but should not. Row k should be as row `firsts[k]`."""
    rows = np.flatnonzero(values != values[firsts])
    return (int(firsts[rows[0]]), int(rows[0])) if len(rows) else None
