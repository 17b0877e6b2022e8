"""Tables that stay on disk: folders of Parquet files, and Zarr stores.

Columns are chosen from the first rows, as in any table. Each piece is then read as a `Table` of its
own, so its cells get the same checks and messages.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from omtmodel.errors import InputError
from omtmodel.inputs import MOST_CENTERS, as_numbers, library
from omtmodel.io import binary
from omtmodel.io.table import Dialect, Table

HEAD_ROWS = 1000
PIECE_VALUES = 2**21
"""Row groups or chunks are read together up to about this many cells."""


class Piece(NamedTuple):
    """`read(columns, rows)` gives those columns of its first rows."""

    rows: int
    read: Callable[[Sequence[int], int], Table]


@dataclass(frozen=True)
class Store:
    pieces: Sequence[Piece]

    @property
    def size(self) -> int:
        return sum(piece.rows for piece in self.pieces)

    def mapped(
        self, function: Callable[[Table, Sequence[int]], Any], columns: Sequence[int], dtype: type
    ) -> Any:
        """A Dask array with the function's (rows, columns) array for each piece."""
        listed = np.fromiter(self.pieces, object)[:, None]
        pieces = library("dask.array", "dask", "a folder").from_array(listed, 1, name=False)
        chunks = tuple(piece.rows for piece in self.pieces), (len(columns),)
        read = partial(_mapped, function, list(columns))
        return pieces.map_blocks(read, chunks=chunks, meta=np.empty((0, 0), dtype))


def _mapped(function: Callable[..., Any], columns: list[int], box: Any) -> Any:
    piece = box[0, 0]
    return function(piece.read(columns, piece.rows), range(len(columns)))


def is_parquet(path: Path) -> bool:
    try:
        with open(path, "rb") as file:
            return file.read(4) == b"PAR1" and b"\0" in file.read(4096)
    except OSError:
        return False


def open_store(path: Path, dialect: Dialect, whole: bool = False) -> Table:
    """The first rows, with the `store` of all. Or else the `whole` table, as for centers."""
    if any((path / name).exists() for name in ("zarr.json", ".zarray", ".zgroup")):
        header, width, pieces = _zarr_pieces(path)
    else:
        header, width, pieces = _parquet_pieces(path, dialect)
    store = Store([piece for piece in pieces if piece.rows])
    if not store.size or not width:
        raise InputError(f"{path} has no rows. Add the data.")
    if whole and store.size > MOST_CENTERS:
        raise InputError(
            f"{path} has {store.size:,} rows, and there can be at most {MOST_CENTERS:,} centers. "
            "Check the order of the arguments."
        )
    wanted = left = store.size if whole else min(store.size, HEAD_ROWS)
    tops = []
    for piece in store.pieces:
        tops.append(piece.read(range(width), rows := min(left, piece.rows)))
        if not (left := left - rows):
            break
    columns = [_chained(tops, column) for column in range(width)]
    lines = range(1, wanted + 1)
    return Table(path, header, columns, lines, dialect.decimal, store=None if whole else store)


def _chained(tables: list[Table], column: int) -> Any:
    if all(isinstance(table.columns[column], np.ndarray) for table in tables):
        return np.concatenate([table.columns[column] for table in tables])
    return [cell for table in tables for cell in table.texts(column)]


Found = tuple[Sequence[str] | None, int, list[Piece]]


def _parquet_pieces(path: Path, dialect: Dialect) -> Found:
    """The files come in the order of their names, with numbers in them taken as numbers."""
    listed = [
        own
        for own in (path.rglob("*") if path.is_dir() else ())
        if own.is_file() and not any(part[0] in "._" for part in own.relative_to(path).parts)
    ]
    files = [path] if path.is_file() else sorted(listed, key=_natural)
    files = [own for own in files if own.suffix in (".parquet", ".parq", ".pq") or is_parquet(own)]
    if not files:
        raise InputError(
            f"{path} is a folder, but neither of Parquet files nor a Zarr store. Name a file in it."
        )
    pieces: list[Piece] = []
    for file in files:
        with binary.opened_parquet(file, file) as opened:
            schema, facts = opened.schema_arrow, opened.metadata
        if file == files[0]:
            order, header = binary.arrow_columns(schema)
            names = [schema.names[k] for k in order]
        if odd := {name for name in set(schema.names) ^ set(names) if not binary.is_index(name)}:
            raise InputError(
                f"only one of {files[0]} and {file} has the column {min(odd)!r}. "
                "Give all the files in a folder the same columns."
            )
        sizes = [facts.row_group(group).num_rows for group in range(facts.num_row_groups)]
        firsts = np.cumsum([0, *sizes]).tolist()
        step = max(PIECE_VALUES // max(len(names), 1), 1)
        runs = np.array(firsts[:-1]) // step
        for groups in (np.flatnonzero(runs == run).tolist() for run in np.unique(runs)):
            read = partial(
                _read_parquet, file.absolute(), names, groups, firsts[groups[0]], dialect
            )
            pieces.append(Piece(firsts[groups[-1] + 1] - firsts[groups[0]], read))
    return header, len(header), pieces


def _natural(path: Path) -> list[Any]:
    return [int(w) if k % 2 else w for k, w in enumerate(re.split("([0-9]+)", str(path)))]


def _read_parquet(
    path: Path,
    names: list[str],
    groups: list[int],
    first: int,
    dialect: Dialect,
    columns: Sequence[int],
    rows: int,
) -> Table:
    chosen = [names[column] for column in columns]
    with binary.opened_parquet(path, path) as file:
        present = [name for name in dict.fromkeys(chosen) if name in file.schema_arrow.names]
        found = file.read_row_groups(groups, present, use_threads=False).slice(0, rows)
        cells = [binary.cells(found[name]) if name in present else [""] * rows for name in chosen]
    return Table(path, chosen, cells, range(first + 1, first + rows + 1), dialect.decimal)


def _zarr_pieces(path: Path) -> Found:
    """An array has a row for each point. A group's arrays are columns, in order of their names."""
    zarr = library("zarr", "dask", path)
    try:
        node = zarr.open(path.absolute(), mode="r")
        arrays = dict(sorted(node.arrays())) if isinstance(node, zarr.Group) else {"": node}
    except Exception as error:  # Zarr raises many kinds for damaged metadata.
        raise binary.damaged(path, error) from None
    shapes = {name: array.shape for name, array in arrays.items()}
    if len({shape[:1] for shape in shapes.values()}) != 1 or any(
        len(shape) not in (1, 2) or np.prod(shape[1:]) > MOST_CENTERS for shape in shapes.values()
    ):
        held = ", ".join(f"{name} {shape}".strip() for name, shape in shapes.items())
        raise InputError(
            f"{path} holds {held or 'no arrays'}. Name one array, or a group of arrays of equal "
            "length, with a row for each point."
        )
    # Each column is its array, its place in it, and its title.
    columns = [
        (array, k, name if array.ndim == 1 else f"{name}{k + 1}")
        for name, array in arrays.items()
        for k in range(int(np.prod(array.shape[1:])))
    ]
    size, chunk = (
        columns[0][0].shape[0] if columns else 0,
        max(a.chunks[0] for a in arrays.values()),
    )
    step = chunk * max(PIECE_VALUES // max(chunk * len(columns), 1), 1)
    pieces = [
        Piece(min(step, size - first), partial(_read_zarr, path.absolute(), columns, first))
        for first in range(0, size, step)
    ]
    return None if "" in arrays else [title for *_, title in columns], len(columns), pieces


def _read_zarr(
    path: Path, listed: list[Any], first: int, columns: Sequence[int], rows: int
) -> Table:
    if not path.is_dir():  # Zarr would take its chunks for empty, and fill them in.
        raise binary.unseen(path)
    chosen = [listed[column] for column in columns]
    try:
        arrays = {id(array): array for array, *_ in chosen}
        blocks = {key: own[first : first + rows].reshape(rows, -1) for key, own in arrays.items()}
    except Exception as error:  # Its codecs raise many kinds for damaged bytes.
        raise binary.damaged(path, error) from None
    cells = [blocks[id(array)][:, k] for array, k, _ in chosen]
    cells = [c.tolist() if c.dtype.kind in "UTO" else as_numbers(c, str(path)) for c in cells]
    return Table(path, [title for *_, title in chosen], cells, range(first + 1, first + rows + 1))
