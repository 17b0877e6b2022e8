"""A table on disk as a list of pieces, each of which one Dask task can read."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from omtmodel.io.table import Converter, FileTable
from omtmodel.runtime.extras import import_optional

if TYPE_CHECKING:
    import dask.array as da


CELLS_PER_PIECE = 2**21
"""About how many cells a piece holds. Small row groups or chunks are read together up to this."""


class StorePiece(NamedTuple):
    """Some consecutive rows of a store.

    Attributes:
        row_count: The number of rows.
        read: `read(columns, rows)` returns those columns of the piece's first `rows` rows. It is
            sent to Dask's workers, so it must be picklable.
    """

    row_count: int
    read: Callable[[Sequence[int], int], FileTable]


@dataclass(frozen=True)
class Store:
    """A table that stays on disk.

    Attributes:
        header: The title of each column, or None if the columns have none.
        width: The number of columns.
        pieces: The rows, in order.
        decimal: The decimal mark of numbers that are stored as text, if the user gave one.
        notes: Remarks for the user on how the store is read.
        is_indexed: Whether the first column only labels the rows.
    """

    header: Sequence[str] | None
    width: int
    pieces: Sequence[StorePiece]
    decimal: str | None
    notes: tuple[str, ...]
    is_indexed: bool = False

    @property
    def size(self) -> int:
        """The number of rows."""
        return sum(piece.row_count for piece in self.pieces)

    def convert(self, converter: Converter, columns: Sequence[int], dtype: type) -> "da.Array":
        """The converter's result for all the rows, as a Dask array with a chunk for each piece."""
        piece_column = np.fromiter(self.pieces, object)[:, None]
        dask_array = import_optional("dask.array", "dask", "a folder")
        pieces = dask_array.from_array(piece_column, 1, name=False)
        row_counts = tuple(piece.row_count for piece in self.pieces)
        return pieces.map_blocks(
            partial(_convert_piece, converter, list(columns), self.decimal),
            chunks=(row_counts, (len(columns),)),
            meta=np.empty((0, 0), dtype),
        )


def _convert_piece(
    converter: Converter, columns: list[int], decimal: str | None, block: NDArray[np.object_]
) -> NDArray[Any]:
    """The converter's result for one piece, which Dask passes as the entry of a 1 × 1 block."""
    piece: StorePiece = block[0, 0]
    table = replace(piece.read(columns, piece.row_count), decimal=decimal, is_piece=True)
    return converter(table, range(len(columns)))


def rows_per_piece(width: int) -> int:
    """About how many rows a piece should have, in a table with this many columns."""
    return max(CELLS_PER_PIECE // max(width, 1), 1)


def natural_sort_key(name: object) -> list[int | str]:
    """A sort key that compares the numbers in names by value, so that part9 precedes part10."""
    parts = re.split("([0-9]+)", str(name))
    return [int(part) if k % 2 else part for k, part in enumerate(parts)]
