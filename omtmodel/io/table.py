"""A table read from a file, whose errors can point at a line and a column."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from omtmodel.errors import InputError
from omtmodel.io import numbers
from omtmodel.runtime.arrays import Bools, Floats, Ints
from omtmodel.runtime.names import casefolded, printable
from omtmodel.runtime.titles import axes_among

if TYPE_CHECKING:
    import dask.array as da

TEXT = pa.string()
_MISSING = pa.array(numbers.MISSING, TEXT)

SAMPLE_ROWS = 1000
"""The number of rows, from the top, by which a column is judged."""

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
        sheet: The sheet to read from a workbook, or the layer from a file that has several.
        sheet_option: The option that chooses the sheet.
    """

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: bool | None = None
    sheet: str | None = None
    sheet_option: str = "--sheet"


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
        columns: The cells of each column: text, or of the type that the file's format stores.
        lines: The line in the file of each row, counted from 1.
        decimal: The decimal mark, if the user gave one.
        assume_decimal_point: Whether the point in a cell such as 1.234 is taken as a decimal mark
            when nothing else in the file settles it.
        notes: Remarks for the user on how the file was read.
        store: All the rows, if the table stays on disk. `columns` then holds only the first rows.
        is_piece: Whether this is one piece of a store. A piece never guesses its decimal mark,
            because another piece could guess differently.
        opening_costs: One for each column of costs, if the file's format has a place for them.
        coordinate_columns: Those that hold the coordinates, if the format says so.
        shape_column: The column of shapes that the file's format names, if any.
        system: The reference system of those places, as `systems` writes it, if it is known.
        is_indexed: Whether the format says that the first column only labels the rows.
    """

    path: Path
    header: Sequence[str] | None
    columns: Sequence[pa.Array]
    lines: Sequence[int]
    decimal: str | None = None
    assume_decimal_point: bool = True
    notes: tuple[str, ...] = ()
    store: RowsOnDisk | None = None
    is_piece: bool = False
    opening_costs: Floats | None = None
    coordinate_columns: Sequence[int] = ()
    shape_column: int | None = None
    system: str | None = None
    is_indexed: bool = False

    @property
    def has_index(self) -> bool:
        """Whether the first column only labels the rows, as one does that alone has no title."""
        return self.is_indexed or bool(self.header and not self.header[0] and any(self.header))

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

        An exact match of the name is preferred to one that ignores letter case and spaces, and that
        to another name of the same axis.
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
        for axis in axes_among([key]).keys() & (axes := axes_among(header)).keys():
            return axes[axis]
        raise InputError(
            f"{self.path} has no column {key!r}. Choose from "
            f"{self.list_titles(range(len(self.columns)))}, by name or by position."
        )

    def has_column(self, key: str) -> bool:
        """Whether `find_column` finds a column by this key."""
        with suppress(InputError):
            return self.find_column(key) >= 0
        return False

    def key_of(self, column: int) -> str:
        """What `find_column` finds this column by: its name if no other has that, or its place."""
        is_unique = self.header and self.header.count(self.header[column]) == 1
        return self.header[column] if self.header and is_unique else str(column + 1)

    def list_titles(self, columns: Sequence[int]) -> str:
        """The titles of these columns as a phrase for a message, cut short after twenty."""
        phrase = ", ".join(printable(self.title(column)) for column in columns[:20])
        return phrase + (f" and {len(columns) - 20} more" if len(columns) > 20 else "")

    def sample(self, column: int) -> list[str]:
        """The first cells of a column as text, by which it is judged."""
        return _as_texts(self.columns[column][:SAMPLE_ROWS])

    def is_numeric(self, column: int) -> bool:
        """Whether the column is meant to hold numbers: at least half of its first cells do.

        A column with a typo still counts, so that the typo is reported rather than the column
        silently left out.
        """
        cells = self.columns[column]
        if cells.type != TEXT:
            return holds_numbers(cells.type)
        sample = _filled(cells[:200]) or _filled(cells)
        return 2 * sum(map(numbers.is_quantity, sample)) >= max(len(sample), 1)

    def is_blank(self, column: int) -> bool:
        """Whether the column is text in which every cell is a missing value."""
        cells = self.columns[column]
        return bool(cells.type == TEXT and not _filled(cells[:20]) and not _filled(cells))

    def texts(self, column: int, even_uncalculated: bool = False) -> list[str]:
        """The column's cells as text. An integer keeps every digit, and a stored NaN is empty."""
        if not even_uncalculated:
            self._refuse_uncalculated(column)
        return _as_texts(self.columns[column])

    def text_cells(self, column: int, even_uncalculated: bool = False) -> pa.Array:
        """The same as an Arrow array, which is quicker to search."""
        if not even_uncalculated:
            self._refuse_uncalculated(column)
        cells = self.columns[column]
        return cells if cells.type == TEXT else pa.array(_as_texts(cells), TEXT)

    def is_missing(self, column: int) -> Bools:
        """For each cell of the column, whether it is empty or has a mark such as NA."""
        cells = self.columns[column]
        is_text = cells.type == TEXT
        return np.asarray(_is_missing(cells) if is_text else cells.is_null(nan_is_null=True))

    def numbers(self, column: int, blank: float | None = None, even_na: bool = False) -> Floats:
        """The column's cells as numbers. Raises `InputError` at the first cell that is not one.

        The numbers must be finite, unless `blank` is given. Then an empty cell has that value,
        and ±inf is allowed. With `even_na`, a mark such as NA counts as empty.
        """
        cells = self.columns[column]
        if holds_numbers(cells.type):
            values = numbers.as_floats(cells)
            is_empty = np.isnan(values)
        else:
            cells = numbers.column_with_plain_digits(self.text_cells(column))
            is_empty = np.asarray(_is_missing(cells) if even_na else pc.equal(cells, ""))
            cells = pc.if_else(is_empty, None, cells) if is_empty.any() else cells
            values = numbers.parse(cells, self.decimal or self._detect_decimal(column, cells))
            self._refuse_other_currency(column, cells)
        if blank is not None:
            values[is_empty] = blank
        invalid = ~np.isfinite(values) if blank is None else np.isnan(values)
        if invalid.any():
            row = int(invalid.argmax())
            cell = str(cells[row].as_py())
            fault = "the cell is empty" if is_empty[row] else f"{cell!r} is not a finite number"
            has_other_mark = numbers.is_number(cell) and np.isnan(values[row])
            fix = "Pass --decimal" if has_other_mark else "Correct it"
            raise InputError(f"{self.location(row, column)}: {fault}. {fix}, or remove that row.")
        return values

    def with_note(self, note: str) -> "FileTable":
        """A copy of the table with one more remark for the user."""
        return replace(self, notes=(*self.notes, note))

    def with_rows(self, rows: Ints) -> "FileTable":
        """A copy of the table with only these rows."""
        columns = [cells.take(rows) for cells in self.columns]
        return replace(self, columns=columns, lines=np.asarray(self.lines)[rows].tolist())

    def transposed(self, of_titles: int | None, columns: Sequence[int]) -> "FileTable":
        """The table with these columns as its rows, titled by the cells of column `of_titles`."""
        height, cells = len(self.lines), pa.concat_arrays([*map(self.text_cells, columns)])
        turned = [cells.take(np.arange(row, len(cells), height)) for row in range(height)]
        header = None if of_titles is None else self.texts(of_titles)
        if self.header:
            turned.insert(0, pa.array([self.header[k] for k in columns], TEXT))
            header = ["", *(header or map(str, range(1, height + 1)))]
        path, lines = Path(f"{self.path} (transposed)"), [k + 1 for k in columns]
        return FileTable(
            path, header, turned, lines, self.decimal, self.assume_decimal_point, self.notes
        )

    def location(self, row: int, column: int) -> str:
        """The file, line and column of a cell, as a message names them."""
        return f"{self.path}, row {self.lines[row]}, column {self.title(column)}"

    @property
    def evident_decimal(self) -> str | None:
        """The decimal mark, if the cells are evidence for exactly one."""
        return next(iter(self._evident_marks)) if len(self._evident_marks) == 1 else None

    def _refuse_uncalculated(self, column: int) -> None:
        """Raise `InputError` if the column has a formula without a value."""
        cells = self.columns[column]
        if cells.type == TEXT and (row := cells.index(numbers.UNCALCULATED).as_py()) >= 0:
            raise InputError(
                f"{self.location(row, column)}: the formula has never been calculated. Open the "
                "workbook in a spreadsheet program, and save it."
            )

    def _refuse_other_currency(self, column: int, cells: pa.Array) -> None:
        """Raise `InputError` if the column has another currency than the table's first."""
        if self._currency:
            others = numbers.CURRENCY.replace(self._currency, "")
            if (row := pc.match_substring_regex(cells, others).index(True).as_py()) >= 0:
                raise InputError(
                    f"{self.location(row, column)}: {cells[row].as_py()} is not in "
                    f"{self._currency}, as other cells are. Convert them to one currency."
                )

    def _detect_decimal(self, column: int, cells: pa.Array) -> str:
        """The decimal mark of a column, judged by its cells or else by the other columns.

        Raises `InputError` if the mark could equally be a separator of thousands.
        """
        rows = {mark: pc.match_substring(cells, mark).index(True).as_py() for mark in ".,"}
        point_is_safe = self.assume_decimal_point and "," not in self._evident_marks
        if rows[","] < 0 and (rows["."] < 0 or point_is_safe):
            return "."
        marks = numbers.evident_marks(cells) or self._evident_marks
        if len(marks) == 1 and not self.is_piece:
            return next(iter(marks))
        row = min(row for row in rows.values() if row >= 0)
        raise InputError(
            f"{self.location(row, column)}: in {cells[row].as_py()!r} and the cells below it, the "
            "mark could be a decimal one or set off thousands. Pass --decimal . or --decimal , to "
            "say which."
        )

    @cached_property
    def _numeric_sample(self) -> list[str]:
        """The first cells of the first columns that hold numbers as text."""
        of_text = (k for k, cells in enumerate(self.columns) if cells.type == TEXT)
        columns = islice(filter(self.is_numeric, of_text), 100)
        return [cell for k in columns for cell in self.columns[k][:200].to_pylist()]

    @cached_property
    def _evident_marks(self) -> set[str]:
        """The decimal marks for which that sample is evidence."""
        cells = pa.array(self._numeric_sample, TEXT)
        return numbers.evident_marks(numbers.column_with_plain_digits(cells))

    @cached_property
    def _currency(self) -> str | None:
        """The first sign of a currency in that sample."""
        found = re.search(numbers.CURRENCY, "".join(self._numeric_sample))
        return found[0] if found else None


def holds_numbers(arrow_type: pa.DataType) -> bool:
    """Whether an Arrow type is one of numbers."""
    tests = pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal
    return any(test(arrow_type) for test in tests)


def as_cells(values: Any) -> pa.Array:
    """Any Arrow column as a table holds it: in one piece, and with text trimmed and never null."""
    cells = values.combine_chunks() if isinstance(values, pa.ChunkedArray) else values
    cells = cells.dictionary_decode() if pa.types.is_dictionary(cells.type) else cells
    if cells.type in (TEXT, pa.large_string(), pa.string_view(), pa.null()):
        return pc.utf8_trim_whitespace(cells.cast(TEXT)).fill_null("")
    return cells


def _filled(cells: pa.Array) -> list[str]:
    """The first of some text cells that are not missing values."""
    return list(cells.filter(pc.invert(_is_missing(cells)))[:200].to_pylist())


def _is_missing(cells: pa.Array) -> pa.Array:
    """For each of some text cells, whether it is a missing value."""
    return pc.is_in(pc.ascii_lower(cells), _MISSING)


def _as_texts(cells: pa.Array) -> list[str]:
    """Cells of any type as text."""
    if cells.type == TEXT or pa.types.is_integer(cells.type):
        return list(cells.cast(TEXT).fill_null("").to_numpy(zero_copy_only=False).tolist())
    if holds_numbers(cells.type) and not pa.types.is_decimal(cells.type):
        values = numbers.as_floats(cells).tolist()
        return [repr(cell).removesuffix(".0") if cell == cell else "" for cell in values]
    try:
        return ["" if cell is None else str(cell).strip() for cell in cells.to_pylist()]
    except OverflowError, ValueError:  # Python has no date after the year 9999.
        return _as_texts(cells.cast(TEXT))
