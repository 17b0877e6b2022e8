"""A table of costs between named points and sites, and joining it by id to their own files."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple
from unicodedata import normalize

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from omtmodel.errors import InputError
from omtmodel.io.columns import PointFile, notes_on_masses
from omtmodel.io.points import FilePoints, LoadedFile, read_file
from omtmodel.io.table import TEXT, FileTable
from omtmodel.runtime.arrays import Floats, Ints
from omtmodel.runtime.names import casefolded, listing


class CostTable(NamedTuple):
    """Costs as a file lists them, in long form or in wide.

    Attributes:
        sides: The points, and the sites.
        entries: Of shape (pairs,) in long form, and (rows, columns) in wide.
        ends: The index of each entry's point, and of its site, which broadcast against `entries`.
            They are left out if the entries are already the whole table, in its order.
        forbidden: The entry that forbids a pair. A pair that has no entry is forbidden too.
        description: A line that tells the user what was read.
    """

    sides: list[LoadedFile]
    entries: Floats
    ends: list[Ints]
    forbidden: float
    description: str

    def as_points(self, may_be_sparse: bool = True) -> FilePoints:
        """The points, with their costs as coordinates. Those are sparse if that saves memory."""
        points, sites = self.sides
        costs: Any = self.entries
        if may_be_sparse and costs.ndim == 1 and 2 * len(costs) < points.size * sites.size:
            from scipy.sparse import csr_array

            costs = csr_array((costs, (self.ends[0], self.ends[1])), (points.size, sites.size))
        elif self.ends:
            costs = np.full((points.size, sites.size), self.forbidden)
            costs[tuple(self.ends)] = self.entries
        return replace(points.points, coordinates=costs, titles=list(sites.points.names or ()))


def read_members(file: PointFile, of_ids: int | None, ignored: Sequence[int] = ()) -> LoadedFile:
    """The points or sites in a file, without coordinates. `ignored` columns are not about them."""
    table = file.table
    file = file if of_ids is None else replace(file, names=table.key_of(of_ids))
    points = read_file(file, [], lambda rows, _: np.empty((rows.size, 0)), "")
    notes = (*points.notes, *notes_on_masses(file, ignored))
    description = "; ".join(
        [f"{len(points.coordinates):,} in {table.path}", *points.description.split("; ")[2:]]
    )
    own = [k for k in points.own_columns if k not in ignored and k >= table.has_index]
    return LoadedFile(file, replace(points, description=description, own_columns=own, notes=notes))


def read_ids(table: FileTable, column: int) -> pa.Array:
    """A column of ids, as text. Raises `InputError` if one is missing."""
    ids = table.text_cells(column)
    if (row := ids.index("").as_py()) >= 0:
        raise InputError(f"{table.location(row, column)}: the id is empty. Fill it in.")
    return _composed(ids)


def loosely(name: str) -> str:
    """An id without what spreadsheets and typists change: case, spacing, zeros and a last point.

    >>> loosely("007.0"), loosely("St  Ives.")
    ('7', 'st ives')
    """
    return casefolded(normalize("NFKC", name)).lstrip("0").removesuffix(".0").rstrip(".")


def _ids_of(members: LoadedFile) -> pa.Array:
    """The names of the points or the sites, as they are compared."""
    return _composed(pa.array(members.points.names or (), TEXT))


def _composed(ids: pa.Array) -> pa.Array:
    """The ids with each accented letter as one character, however their file spells it."""
    if pc.all(pc.string_is_ascii(ids)).as_py():
        return ids
    coded = ids.dictionary_encode()
    spelled = [normalize("NFC", name) for name in coded.dictionary.to_pylist()]
    return pa.array(spelled, TEXT).take(coded.indices)


def joined(costs: CostTable, side: int, file: PointFile, swap: str) -> CostTable:
    """The table whose points (side 0) or sites (side 1) are the rows of their own file.

    `swap` is the advice for a table that turns out to run the other way.
    """
    listed, others, table = costs.sides[side], costs.sides[1 - side], file.table
    path, notes = listed.file.table.path, []
    if listed.points.names is None:
        if table.size != listed.size:
            raise InputError(
                f"{path} has {listed.size:,} {file.role}s without ids, and {table.path} has "
                f"{table.size:,}. {swap if table.size == others.size else 'Add the ids'}."
            )
        members, places = read_members(file, None), np.arange(table.size)
        notes.append(f"{path} has no ids of {file.role}s, so they are in {table.path}'s order.")
    else:
        column, places = _rows_of_ids(listed, others, file, swap)
        members = read_members(file, column)
        kept = members.points.skipped.kept if members.points.skipped else slice(None)
        if absent := np.flatnonzero(np.bincount(places, minlength=table.size)[kept] == 0).tolist():
            whom = listing(file.role, absent, members.points.names)
            notes.append(f"{path} has no costs for {whom}, whose pairs are all forbidden.")
    sides = list(costs.sides)
    sides[side] = LoadedFile(file, replace(members.points, notes=(*members.points.notes, *notes)))
    ends = list(costs.ends or np.ix_(*map(np.arange, costs.entries.shape)))
    ends[side] = places[ends[side]]
    costs = costs._replace(sides=sides, ends=ends)
    return _only(costs, side, skipped.kept) if (skipped := members.points.skipped) else costs


def _only(costs: CostTable, side: int, kept: Ints) -> CostTable:
    """The table with only these of one side's members, numbered anew."""
    is_kept, axis = np.isin(costs.ends[side], kept).ravel(), side * (costs.entries.ndim - 1)
    ends = [
        np.compress(is_kept, end, axis) if k == side or end.ndim == 1 else end
        for k, end in enumerate(costs.ends)
    ]
    ends[side] = np.searchsorted(kept, ends[side])
    return costs._replace(entries=np.compress(is_kept, costs.entries, axis), ends=ends)


def _rows_of_ids(
    listed: LoadedFile, others: LoadedFile, file: PointFile, swap: str
) -> tuple[int, Ints]:
    """The column of a file that holds the ids `listed` in the costs, and the row of each."""
    table, path, ids = file.table, listed.file.table.path, _ids_of(listed)
    column = _id_column(file, ids, listed.file)
    rows = pc.index_in(ids, _composed(table.text_cells(column)))
    if unknown := np.flatnonzero(rows.is_null()).tolist():
        raise InputError(
            f"{path} has costs for {listing(file.role, unknown, listed.points.names)}, which "
            f"{table.path} lacks. {_advice_on(unknown, listed, others, file, swap)}."
        )
    for where, cells in (path, ids), (table.path, read_ids(table, column)):
        for k in np.flatnonzero(np.asarray(pc.index_in(cells, cells)) != np.arange(len(cells))):
            raise InputError(f"{where} has the {file.role} {cells[k].as_py()!r} twice. Keep one.")
    return column, np.asarray(rows, dtype=np.int64)


def _advice_on(
    unknown: list[int], listed: LoadedFile, others: LoadedFile, file: PointFile, swap: str
) -> str:
    """What to do about those of the `listed` ids that their own file lacks."""
    wanted = loosely(_ids_of(listed)[unknown[0]].as_py())
    for column in _matches(file, _ids_of(listed)):
        for cell in (cell for cell in file.table.texts(column, True) if loosely(cell) == wanted):
            return (
                f"Its column {file.table.title(column)} has {cell!r}, but ids are compared as "
                "text. Write them alike"
            )
    fix = "Add each to that file, or remove its costs"
    if others.size in _matches(file, _ids_of(others)).values():
        return f"{swap} if the costs run the other way. {fix} if not"
    if unknown[0] == 0 and listed.file.table.header is None:
        return f"Pass --header if its first row holds titles. {fix} if not"
    return fix if file.names is None else f"{fix}, or give the ids' column to --{file.role}-names"


def _matches(file: PointFile, ids: pa.Array) -> dict[int, int]:
    """How many of the ids are in each column of the file that could hold them."""
    table, taken = file.table, file.with_other_jobs
    columns = [k for k in range(len(table.columns)) if k not in taken]
    columns = columns if file.names is None else [table.find_column(file.names)]
    return {k: pc.is_in(ids, _composed(table.text_cells(k, True))).true_count for k in columns}


def _id_column(file: PointFile, ids: pa.Array, of_costs: PointFile) -> int:
    """The column of a file that has the most of the ids in a table of costs."""
    table, matches = file.table, _matches(file, ids)
    if not matches:
        raise InputError(f"{table.path} has no column of ids. Add those of {of_costs.table.path}.")
    best = [k for k in matches if matches[k] == max(matches.values())]
    best = [k for k in best if len(table.text_cells(k, True).unique()) == table.size] or best
    best = [
        k for k in best if casefolded(table.title(k)) == casefolded(of_costs.names or "")
    ] or best
    if matches[best[0]] == len(ids) and len({tuple(table.texts(k)) for k in best}) > 1:
        raise InputError(
            f"{table.path}: the ids of {of_costs.table.path} could be those in any of the columns "
            f"{table.list_titles(best)}. Choose one with --{file.role}-names."
        )
    return best[0]
