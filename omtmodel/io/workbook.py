"""Reading a sheet of an Excel workbook as rows of text."""

import io
import re
import zipfile
from pathlib import Path
from typing import Any

from omtmodel.errors import InputError
from omtmodel.io.binary import refuse_large, refusing_damage
from omtmodel.io.numbers import UNCALCULATED
from omtmodel.io.table import Dialect
from omtmodel.io.text import TextRow
from omtmodel.runtime.extras import import_optional
from omtmodel.runtime.names import casefolded

_CODED = re.compile("_x(00[01][0-9A-Fa-f]|005[Ff]|FFF[EF])_")
"""A character that a workbook holds as its code, because XML would lose it or it starts a code."""


def workbook_rows(path: Path, data: bytes, dialect: Dialect) -> list[TextRow]:
    """The non-empty rows of the dialect's sheet, or else of the only sheet with any.

    A formula gives the value that was saved with it.
    """
    with refusing_damage(path):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if "xl/workbook.xml" not in archive.namelist():
                raise InputError(f"{path} is an archive, not a table. Unpack it, or save as .xlsx.")
            refuse_large(path, sum(entry.file_size for entry in archive.infolist()), len(data))
            # A spreadsheet program clears this flag when it saves. A library that writes sets it.
            is_unsaved = b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
            sheets = (name for name in archive.namelist() if name.startswith("xl/worksheets/"))
            has_formulas = any(b"</f>" in archive.read(name) for name in sheets)
        load = import_optional("openpyxl", "xlsx", path).load_workbook
        book = load(io.BytesIO(data), read_only=True, data_only=True)
        titles = [sheet.title for sheet in book.worksheets]
        named = [title for title in titles if casefolded(title) == casefolded(dialect.sheet or "")]
        cells = {title: _cells_of(book[title]) for title in named or titles}
        filled = [
            title for title, rows in cells.items() if any(c is not None for r in rows for c in r)
        ]
        if len(filled) > 1:
            raise InputError(
                f"{path} has the sheets {', '.join(filled)}. "
                f"Choose one with {dialect.sheet_option}."
            )
        rows = cells[filled[0]] if filled else []
        if has_formulas and rows:
            as_written = _cells_of(load(io.BytesIO(data), read_only=True)[filled[0]])
            _mark_uncalculated(rows, as_written, placeholders=(None, 0) if is_unsaved else (None,))
    texts = [TextRow(line, list(map(_cell_text, row))) for line, row in enumerate(rows, 1)]
    texts = [row for row in texts if any(row.cells)]
    margin = min((next(k for k, cell in enumerate(row.cells) if cell) for row in texts), default=0)
    return [TextRow(row.line, row.cells[margin:]) for row in texts]


def _cells_of(worksheet: Any) -> list[list[object]]:
    """The cells of an openpyxl worksheet, row by row."""
    worksheet.reset_dimensions()  # Some programs write a wrong size, which would cut the table.
    return list(map(list, worksheet.iter_rows(values_only=True)))


def _mark_uncalculated(
    rows: list[list[object]], as_written: list[list[object]], placeholders: tuple[object, ...]
) -> None:
    """Mark the formulas of each column in which all of them have only a placeholder for a value."""
    formulas: dict[int, list[int]] = {}
    for i, (row, written) in enumerate(zip(rows, as_written, strict=True)):
        for k in (k for k, cell in enumerate(written) if cell != row[k] and cell is not None):
            formulas.setdefault(k, []).append(i)
    for k, places in formulas.items():
        if all(rows[i][k] in placeholders for i in places):
            for i in places:
                rows[i][k] = UNCALCULATED


def _cell_text(cell: object) -> str:
    """A cell of any type as text.

    A float with three decimals gets a fourth, or its point could be taken to separate thousands.
    """
    text = "" if cell is None else str(cell)
    text = _CODED.sub(lambda found: chr(int(found[1], 16)), text).strip()
    has_three_decimals = isinstance(cell, float) and text[-4:-3] == "." and "e" not in text
    return text + "0" if has_three_decimals else text
