"""A table read from a file, whose errors can point at a line and a column."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from omtmodel.arrays import Floats
from omtmodel.errors import InputError
from omtmodel.inputs import folded, printable
from omtmodel.io import numbers


@dataclass(frozen=True)
class Dialect:
    """What the user says of their files. None means that it is to be found out."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: bool | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal is {self.decimal!r}. Pass '.' or ','.")


@dataclass(frozen=True)
class Table:
    """`columns` holds text cells, or numbers where the format has them. `lines` count from 1.

    `decimal` is the decimal mark, if the user gave one. `points_likely` says whether a cell such
    as 1.234 can be taken at face value when nothing else in the file tells. With a `store`, these
    are only the first rows of a table that stays on disk. A piece of one guesses nothing for
    itself, since another piece could guess otherwise.
    """

    path: Path
    header: Sequence[str] | None
    columns: Sequence[Sequence[str] | Floats]
    lines: Sequence[int]
    decimal: str | None = None
    points_likely: bool = True
    notes: tuple[str, ...] = ()
    store: Any = None
    is_piece: bool = False

    @property
    def size(self) -> int:
        return int(self.store.size) if self.store else len(self.lines)

    def in_full(
        self,
        function: Callable[["Table", Sequence[int]], Any],
        columns: Sequence[int],
        dtype: type = np.float64,
    ) -> Any:
        """The (rows, columns) array that the function makes, of all the rows: lazy for a store."""
        return (
            self.store.mapped(function, columns, dtype) if self.store else function(self, columns)
        )

    def title(self, column: int) -> str:
        """The column's name, or its position if it has none."""
        return (self.header[column] if self.header else "") or str(column + 1)

    def find(self, key: str) -> int:
        """The column with this name, or else at this position, counted from 1."""
        header = self.header or ()
        for same in (str, folded):
            found = [k for k, name in enumerate(header) if same(name) == same(key)]
            if len(found) > 1:
                raise InputError(
                    f"{self.path} has {len(found)} columns named {key!r}. "
                    f"Give the position instead, such as {found[0] + 1}."
                )
            if found:
                return found[0]
        if key.strip().isdecimal() and 1 <= int(key) <= len(self.columns):
            return int(key) - 1
        raise InputError(
            f"{self.path} has no column {key!r}. Choose from "
            f"{self.titles(range(len(self.columns)))}, by name or by position."
        )

    def titles(self, columns: Sequence[int]) -> str:
        shown = ", ".join(printable(self.title(column)) for column in columns[:20])
        return shown + (f" and {len(columns) - 20} more" if len(columns) > 20 else "")

    def is_numeric(self, column: int) -> bool:
        """Whether the column is meant as numbers, so that a typo does not make it be left out."""
        cells = self.columns[column]
        if isinstance(cells, np.ndarray):
            return True
        filled = list(islice((c for c in cells if c.casefold() not in numbers.MISSING), 200))
        return 2 * sum(map(numbers.is_figure, filled)) >= max(len(filled), 1)

    def texts(self, column: int) -> list[str]:
        cells = self.columns[column]
        if isinstance(cells, np.ndarray):
            return [f"{cell:.17g}" if cell == cell else "" for cell in cells.tolist()]
        return list(cells)

    def numbers(self, column: int, blank: float | None = None) -> Floats:
        """A column of finite numbers. With `blank`, an empty cell is that and ±inf is allowed."""
        cells = self.columns[column]
        if isinstance(cells, np.ndarray):
            values = cells if blank is None else np.where(np.isnan(cells), blank, cells)
        else:
            values = numbers.parse(cells, self.decimal or self._decimal_of(column, cells))
            if blank is not None:
                values[[not cell for cell in cells]] = blank
        bad = ~np.isfinite(values) if blank is None else np.isnan(values)
        if bad.any():
            cell = str(cells[row := int(bad.argmax())])
            empty = not cell or (cell == "nan" and isinstance(cells, np.ndarray))
            fault = "the cell is empty" if empty else f"{cell!r} is not a finite number"
            fix = (
                "Pass --decimal"
                if numbers.is_number(cell) and np.isnan(values[row])
                else "Correct it"
            )
            raise InputError(f"{self.place(row, column)}: {fault}. {fix}, or remove that row.")
        return values

    def without_row(self, row: int) -> "Table":
        columns = [
            np.delete(c, row) if isinstance(c, np.ndarray) else [*c[:row], *c[row + 1 :]]
            for c in self.columns
        ]
        return replace(self, columns=columns, lines=[*self.lines[:row], *self.lines[row + 1 :]])

    def place(self, row: int, column: int) -> str:
        return f"{self.path}, row {self.lines[row]}, column {self.title(column)}"

    def _decimal_of(self, column: int, cells: Sequence[str]) -> str:
        text = "".join(cells)
        if "," not in text and ("." not in text or (self.points_likely and "," not in self._marks)):
            return "."
        marks = numbers.marks_shown(cells) or self._marks
        if len(marks) == 1 and not self.is_piece:
            return next(iter(marks))
        row = next(k for k, cell in enumerate(cells) if "," in cell or "." in cell)
        raise InputError(
            f"{self.place(row, column)}: in {cells[row]!r} and the cells below it, the mark could "
            "be a decimal one or set off thousands. Pass --decimal . or --decimal , to say which."
        )

    @property
    def shown_decimal(self) -> str | None:
        """The decimal mark, if the table shows one and only one."""
        return next(iter(self._marks)) if len(self._marks) == 1 else None

    @cached_property
    def _marks(self) -> set[str]:
        """The decimal marks that the top of the table shows."""
        tops = (
            cells[:200]
            for column, cells in enumerate(self.columns)
            if not isinstance(cells, np.ndarray) and self.is_numeric(column)
        )
        return set().union(*map(numbers.marks_shown, tops))
