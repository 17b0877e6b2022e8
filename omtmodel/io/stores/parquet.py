"""A Parquet file, or a folder of them, as one table."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from omtmodel.errors import InputError
from omtmodel.io import binary
from omtmodel.io.stores.pieces import Piece, Store, natural, rows_per_piece
from omtmodel.io.table import Table


def is_parquet(path: Path) -> bool:
    try:
        with open(path, "rb") as file:
            return file.read(4) == b"PAR1" and b"\0" in file.read(4096)
    except OSError:
        return False


def parquet_store(path: Path, decimal: str | None) -> Store:
    listed = sorted(_files_in(path), key=natural)
    files = [own for own in listed if own.suffix in (".parquet", ".parq", ".pq") or is_parquet(own)]
    if not files:
        raise InputError(
            f"{path} is a folder, but neither of Parquet files nor a Zarr store. Name a file in it."
        )
    others = sorted(set(listed) - set(files))
    notes = [
        f"{len(others):,} files that are not Parquet are left out, such as {own}"
        for own in others[:1]
    ]
    if keys := re.findall(r"([^/\\]+)=[^/\\]*[/\\]", str(files[0].relative_to(path))):
        notes.append(f"{', '.join(keys)} in the names of {path}'s folders is not read as a column")

    schemas, sizes = zip(*map(_layout, files), strict=True)
    order, header = binary.arrow_columns(schemas[0])
    names = [schemas[0].names[k] for k in order]
    for file, schema in zip(files, schemas, strict=True):
        if odd := {name for name in set(schema.names) ^ set(names) if not binary.is_index(name)}:
            raise InputError(
                f"only one of {files[0]} and {file} has the column {min(odd)!r}. "
                "Give all the files in a folder the same columns."
            )
    numeric = {
        field.name for schema in schemas for field in schema if binary.is_numeric(field.type)
    }

    pieces = []
    for file, rows in zip(files, sizes, strict=True):
        firsts = np.cumsum([0, *rows]).tolist()
        runs = np.array(firsts[:-1]) // rows_per_piece(len(names))
        for groups in (np.flatnonzero(runs == run).tolist() for run in np.unique(runs)):
            read = partial(_read, file.absolute(), names, numeric, groups, firsts[groups[0]])
            pieces.append(Piece(firsts[groups[-1] + 1] - firsts[groups[0]], read))
    return Store(header, len(header), [own for own in pieces if own.rows], decimal, tuple(notes))


def _files_in(path: Path, above: tuple[Path, ...] = ()) -> Iterator[Path]:
    """Links are followed, and nothing that cannot be read is passed over."""
    if not path.exists() or path.resolve() in above:
        raise InputError(f"{path} is a link that leads nowhere, or in a circle. Mend or remove it.")
    if not path.is_dir():
        yield path
        return
    try:
        entries = [own for own in path.iterdir() if own.name[0] not in "._"]
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check the path.") from None
    for entry in entries:
        yield from _files_in(entry, (*above, path.resolve()))


def _layout(path: Path) -> tuple[Any, list[int]]:
    with binary.opened_parquet(path, path) as file:
        groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
        return file.schema_arrow, [group.num_rows for group in groups]


def _read(
    path: Path,
    names: list[str],
    numeric: set[str],
    groups: list[int],
    first: int,
    columns: Sequence[int],
    rows: int,
) -> Table:
    """A column that is blank in this file has no type here, and takes that of the others."""
    chosen = [names[column] for column in columns]
    with binary.opened_parquet(path, path) as file:
        present = [name for name in dict.fromkeys(chosen) if name in file.schema_arrow.names]
        found = file.read_row_groups(groups, present, use_threads=False).slice(0, rows)
        cells = [
            binary.cells(found[name])
            if name in present and found[name].null_count < rows
            else (np.full(rows, np.nan) if name in numeric else [""] * rows)
            for name in chosen
        ]
    return Table(path, chosen, cells, range(first + 1, first + rows + 1))
