"""A table read from a file, whose errors can point at a line and a column."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import NDArray

from omtmodel.errors import InputError
from omtmodel.io import numbers
from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.names import casefolded, printable

if TYPE_CHECKING:
    import dask.array as da

ColumnCells = Sequence[str] | Floats
"""The cells of one column: text, or numbers if the file's format stores them as numbers."""

Converter = Callable[["FileTable", Sequence[int]], NDArray[Any]]
"""A function that checks some columns of a table and returns them as a (rows, columns) array."""


@dataclass(frozen=True)
class Dialect:
    """The format options that the user gave. None means that the reader must detect the value.

    Attributes:
        encoding: The name of a text encoding, such as "cp1251".
        delimiter: The character between cells, or "tab" or "space".
        decimal: The decimal mark, "." or ",".
        header: Whether a row names the columns.
        sheet: The sheet to read from a workbook.
    """

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: bool | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal is {self.decimal!r}. Pass '.' or ','.")


class RowsOnDisk(Protocol):
    """All the rows of a table that stays on disk. `stores.pieces.Store` implements this."""

    @property
    def size(self) -> int:
        """The number of rows."""

    def convert(self, converter: Converter, columns: Sequence[int], dtype: type) -> "da.Array":
        """The converter's result for all the rows, as a (rows, columns) Dask array."""


@dataclass(frozen=True)
class FileTable:
    """The cells of a file, column by column, before any column has been given a meaning.

    The methods count rows and columns from 0. Messages count them from 1.

    Attributes:
        path: The file, for messages.
        header: The title of each column, or None if the file has no header.
        columns: The cells of each column.
        lines: The line in the file of each row, counted from 1.
        decimal: The decimal mark, if the user gave one.
        assume_decimal_point: Whether the point in a cell such as 1.234 is taken as a decimal mark
            when nothing else in the file settles it.
        notes: Remarks for the user on how the file was read.
        store: All the rows, if the table stays on disk. `columns` then holds only the first rows.
        is_piece: Whether this is one piece of a store. A piece never guesses its decimal mark,
            because another piece could guess differently.
        opening_costs: One for each column of costs, if the file's format has a place for them.
    """

    path: Path
    header: Sequence[str] | None
    columns: Sequence[ColumnCells]
    lines: Sequence[int]
    decimal: str | None = None
    assume_decimal_point: bool = True
    notes: tuple[str, ...] = ()
    store: RowsOnDisk | None = None
    is_piece: bool = False
    opening_costs: Floats | None = None

    @property
    def size(self) -> int:
        """The number of rows, including those that stay on disk."""
        return int(self.store.size) if self.store else len(self.lines)

    def convert(
        self, converter: Converter, columns: Sequence[int], dtype: type = np.float64
    ) -> "NDArray[Any] | da.Array":
        """The converter's (rows, columns) array for all the rows: a Dask array for a store."""
        if self.store:
            return self.store.convert(converter, columns, dtype)
        return converter(self, columns)

    def title(self, column: int) -> str:
        """The column's name, or its position from 1 if it has none."""
        return (self.header[column] if self.header else "") or str(column + 1)

    def find_column(self, key: str) -> int:
        """The index of the column with this name, or else at this position counted from 1.

        An exact match of the name is preferred to one that ignores letter case and spaces.
        """
        header = self.header or ()
        for normalize in (str, casefolded):
            matches = [k for k, name in enumerate(header) if normalize(name) == normalize(key)]
            if len(matches) > 1:
                raise InputError(
                    f"{self.path} has {len(matches)} columns named {key!r}. "
                    f"Give the position instead, such as {matches[0] + 1}."
                )
            if matches:
                return matches[0]
        if key.strip().isdecimal() and 1 <= int(key) <= len(self.columns):
            return int(key) - 1
        raise InputError(
            f"{self.path} has no column {key!r}. Choose from "
            f"{self.list_titles(range(len(self.columns)))}, by name or by position."
        )

    def list_titles(self, columns: Sequence[int]) -> str:
        """The titles of these columns as a phrase for a message, cut short after twenty."""
        phrase = ", ".join(printable(self.title(column)) for column in columns[:20])
        return phrase + (f" and {len(columns) - 20} more" if len(columns) > 20 else "")

    def is_numeric(self, column: int) -> bool:
        """Whether the column is meant to hold numbers: at least half of its first cells do.

        A column with a typo still counts, so that the typo is reported rather than the column
        silently left out.
        """
        cells = self.columns[column]
        if isinstance(cells, np.ndarray):
            return True
        filled = (cell for cell in cells if cell.casefold() not in numbers.MISSING)
        sample = list(islice(filled, 200))
        return 2 * sum(map(numbers.is_quantity, sample)) >= max(len(sample), 1)

    def texts(self, column: int) -> list[str]:
        """The column's cells as text. A stored NaN becomes an empty cell."""
        cells = self.columns[column]
        if isinstance(cells, np.ndarray):
            return [f"{cell:.17g}" if cell == cell else "" for cell in cells.tolist()]
        return list(cells)

    def numbers(self, column: int, blank: float | None = None) -> Floats:
        """The column's cells as numbers. Raises `InputError` at the first cell that is not one.

        The numbers must be finite, unless `blank` is given. Then an empty cell has that value,
        and ±inf is allowed.
        """
        cells = self.columns[column]
        if isinstance(cells, np.ndarray):
            values = cells if blank is None else np.where(np.isnan(cells), blank, cells)
        else:
            values = numbers.parse(cells, self.decimal or self._detect_decimal(column, cells))
            if blank is not None:
                values[[not cell for cell in cells]] = blank
        invalid = ~np.isfinite(values) if blank is None else np.isnan(values)
        if invalid.any():
            row = int(invalid.argmax())
            cell = str(cells[row])
            is_empty = not cell or (cell == "nan" and isinstance(cells, np.ndarray))
            fault = "the cell is empty" if is_empty else f"{cell!r} is not a finite number"
            has_other_mark = numbers.is_number(cell) and np.isnan(values[row])
            fix = "Pass --decimal" if has_other_mark else "Correct it"
            raise InputError(f"{self.location(row, column)}: {fault}. {fix}, or remove that row.")
        return values

    def without_row(self, row: int) -> "FileTable":
        """A copy of the table with one row removed."""
        columns = [
            np.delete(cells, row)
            if isinstance(cells, np.ndarray)
            else [*cells[:row], *cells[row + 1 :]]
            for cells in self.columns
        ]
        return replace(self, columns=columns, lines=[*self.lines[:row], *self.lines[row + 1 :]])

    def location(self, row: int, column: int) -> str:
        """The file, line and column of a cell, as a message names them."""
        return f"{self.path}, row {self.lines[row]}, column {self.title(column)}"

    @property
    def evident_decimal(self) -> str | None:
        """The decimal mark, if the cells are evidence for exactly one."""
        return next(iter(self._evident_marks)) if len(self._evident_marks) == 1 else None

    def _detect_decimal(self, column: int, cells: Sequence[str]) -> str:
        """The decimal mark of a column, judged by its cells or else by the other columns.

        Raises `InputError` if the mark could equally be a separator of thousands.
        """
        text = "".join(cells)
        if "," not in text and (
            "." not in text or (self.assume_decimal_point and "," not in self._evident_marks)
        ):
            return "."
        marks = numbers.evident_marks(cells) or self._evident_marks
        if len(marks) == 1 and not self.is_piece:
            return next(iter(marks))
        row = next(k for k, cell in enumerate(cells) if "," in cell or "." in cell)
        raise InputError(
            f"{self.location(row, column)}: in {cells[row]!r} and the cells below it, the mark "
            "could be a decimal one or set off thousands. Pass --decimal . or --decimal , to say "
            "which."
        )

    @cached_property
    def _evident_marks(self) -> set[str]:
        """The decimal marks for which the first rows of the numeric columns are evidence."""
        samples = (
            cells[:200]
            for column, cells in enumerate(self.columns)
            if not isinstance(cells, np.ndarray) and self.is_numeric(column)
        )
        return set().union(*map(numbers.evident_marks, samples))
