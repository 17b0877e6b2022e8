"""A table on disk as a list of pieces, each of which a Dask task can read."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from omtmodel.inputs import library
from omtmodel.io.table import Table

PIECE_VALUES = 2**21
"""Row groups or chunks are read together up to about this many cells."""


class Piece(NamedTuple):
    """`read(columns, rows)` gives those columns of its first rows."""

    rows: int
    read: Callable[[Sequence[int], int], Table]


@dataclass(frozen=True)
class Store:
    header: Sequence[str] | None
    width: int
    pieces: Sequence[Piece]
    decimal: str | None
    notes: tuple[str, ...]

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
        read = partial(_mapped, function, list(columns), self.decimal)
        return pieces.map_blocks(read, chunks=chunks, meta=np.empty((0, 0), dtype))


def _mapped(function: Callable[..., Any], columns: list[int], decimal: str | None, box: Any) -> Any:
    table = replace(box[0, 0].read(columns, box[0, 0].rows), decimal=decimal, is_piece=True)
    return function(table, range(len(columns)))


def rows_per_piece(width: int) -> int:
    return max(PIECE_VALUES // max(width, 1), 1)


def natural(name: object) -> list[Any]:
    """A key that sorts names with the numbers in them taken as numbers."""
    return [int(w) if k % 2 else w for k, w in enumerate(re.split("([0-9]+)", str(name)))]
