"""A Parquet file, or a folder of them, as one store."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from omtmodel.errors import InputError
from omtmodel.io import binary
from omtmodel.io.stores.delta import live_files
from omtmodel.io.stores.pieces import Store, StorePiece, natural_sort_key, rows_per_piece
from omtmodel.io.table import FileTable, as_cells, holds_numbers


class _ParquetLayout(NamedTuple):
    """What a Parquet file's metadata gives: its columns, and the rows in each of its row groups."""

    path: Path
    names: list[str]
    numeric_names: set[str]
    group_sizes: list[int]
    is_indexed: bool


def is_parquet(path: Path) -> bool:
    """Whether the path is a readable file that starts as a Parquet file does."""
    try:
        with open(path, "rb") as file:
            return file.read(4) == b"PAR1" and b"\0" in file.read(4096)
    except OSError:
        return False


def parquet_store(path: Path, decimal: str | None) -> Store:
    """The store of one Parquet file, or of all those under a folder, in the order of their names.

    Every file must have the same columns, in any order.
    """
    all_files = sorted(_files_under(path), key=natural_sort_key)
    files = [
        file
        for file in all_files
        if file.suffix in (".parquet", ".parq", ".pq") or is_parquet(file)
    ]
    if not files:
        raise InputError(
            f"{path} is a folder, but neither of Parquet files nor a Zarr store. Name a file in it."
        )
    notes = []
    if others := sorted(set(all_files) - set(files)):
        notes.append(
            f"{len(others):,} files that are not Parquet are left out, such as {others[0]}"
        )
    # A partitioned data set keeps some columns only in the names of its folders, as key=value.
    if keys := re.findall(r"([^/\\]+)=[^/\\]*[/\\]", str(files[0].relative_to(path))):
        notes.append(f"{', '.join(keys)} in the names of {path}'s folders is not read as a column")

    layouts = [_read_layout(file) for file in files]
    names = layouts[0].names
    for layout in layouts:
        if unshared := set(filter(binary.title_of, set(layout.names) ^ set(names))):
            raise InputError(
                f"only one of {files[0]} and {layout.path} has the column {min(unshared)!r}. "
                "Give all the files in a folder the same columns."
            )
    numeric_names = set().union(*(layout.numeric_names for layout in layouts))
    pieces = [piece for layout in layouts for piece in _pieces_of(layout, names, numeric_names)]
    header = list(map(binary.title_of, names))
    return Store(header, len(header), pieces, decimal, tuple(notes), layouts[0].is_indexed)


def _files_under(path: Path, ancestors: tuple[Path, ...] = ()) -> Iterator[Path]:
    """The files at or under a path, except those whose names start with a dot or an underscore.

    Links are followed. Anything that cannot be read raises `InputError`, so no rows are lost
    silently.
    """
    if not path.exists() or path.resolve() in ancestors:
        raise InputError(f"{path} is a link that leads nowhere, or in a circle. Mend or remove it.")
    if not path.is_dir():
        yield path
        return
    try:
        if (entries := live_files(path)) is None:
            entries = [entry for entry in path.iterdir() if entry.name[0] not in "._"]
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check the path.") from None
    for entry in entries:
        yield from _files_under(entry, (*ancestors, path.resolve()))


def _read_layout(path: Path) -> _ParquetLayout:
    """The layout of a file, from its metadata alone."""
    with binary.open_parquet(path, path) as file:
        groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
        numeric = {field.name for field in file.schema_arrow if holds_numbers(field.type)}
        sizes, is_indexed = [group.num_rows for group in groups], bool(binary.range_index(file))
        return _ParquetLayout(path, binary.column_names(file), numeric, sizes, is_indexed)


def _pieces_of(
    layout: _ParquetLayout, names: list[str], numeric_names: set[str]
) -> Iterator[StorePiece]:
    """The non-empty pieces of one file, each made of consecutive row groups."""
    group_starts = np.cumsum([0, *layout.group_sizes]).tolist()
    piece_of_group = np.array(group_starts[:-1]) // rows_per_piece(len(names))
    for piece in np.unique(piece_of_group):
        groups = np.flatnonzero(piece_of_group == piece).tolist()
        start = group_starts[groups[0]]
        stop = group_starts[groups[-1] + 1]
        if stop > start:
            read = partial(_read_piece, layout.path.absolute(), names, numeric_names, groups, start)
            yield StorePiece(stop - start, read)


def _read_piece(
    path: Path,
    names: list[str],
    numeric_names: set[str],
    groups: list[int],
    first_row: int,
    columns: Sequence[int],
    rows: int,
) -> FileTable:
    """Some columns of the first `rows` rows of these row groups, which start at `first_row`.

    `names` are the names of all the store's columns. A column that is blank in this file has no
    type here, so `numeric_names` says whether the other files hold it as numbers.
    """
    header = [names[column] for column in columns]
    cells = []
    with binary.open_parquet(path, path) as file:
        stored = [name for name in dict.fromkeys(header) if name in file.schema_arrow.names]
        table = file.read_row_groups(groups, stored, use_threads=False).slice(0, rows)
        table = binary.with_range_index(file, table, first_row)
        for name in header:
            if name in table.schema.names and table[name].null_count < rows:
                cells.append(as_cells(table[name]))
            else:
                cells.append(
                    as_cells(pa.nulls(rows, pa.float64() if name in numeric_names else None))
                )
    return FileTable(path, header, cells, range(first_row + 1, first_row + rows + 1))
