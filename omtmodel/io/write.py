"""Writing tables as CSV files or as a workbook, so that a failure leaves any earlier file whole."""

import csv
import io
import math
import os
import re
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from omtmodel.errors import InputError
from omtmodel.io.numbers import is_number
from omtmodel.io.table import TEXT
from omtmodel.runtime.extras import import_optional
from omtmodel.runtime.files import replacing, unwritable

if TYPE_CHECKING:
    import pandas as pd

MAX_SHEET_ROWS = 2**20 - 1
"""The most rows below a sheet's header. A longer table goes on in further sheets."""

MAX_CELL_LENGTH = 2**15 - 1
"""The most characters in a sheet's cell."""

_NOT_IN_SHEETS = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
"""What a workbook holds as a code like _x000D_: what XML loses, and the start of such a code."""


def check_outputs(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Raise `InputError` if an output could not be written, or would overwrite an input.

    It creates nothing, so it can be called before the work starts.
    """
    existing_inputs = [path for path in inputs if path.exists()]
    for output in outputs:
        for path in existing_inputs:
            if output.resolve().is_relative_to(path.resolve()) and path.is_dir():
                raise InputError(f"cannot write into {path}: it is an input. Choose another place.")
        nearest_parent = next(path for path in output.absolute().parents if os.path.lexists(path))
        try:
            tempfile.TemporaryFile(dir=nearest_parent).close()
            is_taken = output.exists() and (
                not output.is_file() or any(map(output.samefile, existing_inputs))
            )
        except OSError as error:
            raise unwritable(output, error) from None
        if is_taken:
            kind = "one of the inputs" if output.is_file() else "not a plain file"
            raise InputError(f"cannot write to {output}: it is {kind}. Choose another place.")


def write_csv(folder: Path, tables: Mapping[str, "pd.DataFrame"]) -> None:
    """Write each table to the CSV file of its name in the folder.

    All the files are written in full before the first one replaces an earlier file.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder, prefix=".writing-") as scratch:
            for name, table in tables.items():
                _write_table(Path(scratch, name), table)
            for name in tables:
                os.replace(Path(scratch, name), folder / f"{name}.csv")
    except OSError as error:
        raise unwritable(folder, error) from None


def _write_table(path: Path, table: "pd.DataFrame") -> None:
    """Write one table, with quotes only if some cell needs them."""
    columns = [_csv_cells(pa.array(cells, from_pandas=True)) for _, cells in table.items()]
    needs_quotes = any(
        cells.type == TEXT and pc.any(pc.match_substring_regex(cells, '[,"\r\n]')).as_py()
        for cells in columns
    )
    csv.writer(header := io.StringIO(), lineterminator="\n").writerow(map(_escaped, table.columns))
    options = pyarrow.csv.WriteOptions(
        include_header=False, batch_size=2**16, quoting_style="needed" if needs_quotes else "none"
    )
    with open(path, "wb") as file:
        file.write(header.getvalue().encode())
        pyarrow.csv.write_csv(pa.table(columns, names=list(table.columns)), file, options)


def _csv_cells(cells: pa.Array) -> pa.Array:
    """A column as it is to be written: no text as a formula, and no reals as integers."""
    if pa.types.is_floating(cells.type) and pc.all(pc.equal(cells, pc.floor(cells))).as_py():
        return pc.replace_substring_regex(cells.cast(TEXT), "^-?[0-9]+$", r"\0.0")
    if not pa.types.is_string(cells.type) and not pa.types.is_large_string(cells.type):
        return cells
    if pc.any(pc.match_substring_regex(cells, r"^\s*[=+@-]")).as_py():
        return pa.array((cell and _escaped(cell) for cell in cells.to_pylist()), TEXT)
    return cells.cast(TEXT)


def _escaped(text: str) -> str:
    """The text, with an apostrophe in front if a spreadsheet would run it as a formula."""
    return "'" + text if text.lstrip().startswith(tuple("=+-@")) and not is_number(text) else text


def write_workbook(
    path: Path, tables: Mapping[str, "pd.DataFrame"], summary: Sequence[tuple[str, str]]
) -> None:
    """Write a workbook with a sheet for each table, and a last one for the summary."""
    openpyxl = import_optional("openpyxl", "xlsx", path)
    for title, cells in (column for table in tables.values() for column in table.items()):
        if any(isinstance(cell, str) and len(cell) > MAX_CELL_LENGTH for cell in cells):
            raise InputError(
                f"cannot write {path}: column {title} has a text of over {MAX_CELL_LENGTH:,} "
                "characters, the most in a workbook's cell. Give --out a folder, for CSV files."
            )
    book = openpyxl.Workbook(write_only=True)

    def cell_of(sheet: Any, value: object) -> object:
        if not isinstance(value, str):
            is_endless = isinstance(value, float) and math.isinf(value)
            return str(value) if is_endless else value
        text = _NOT_IN_SHEETS.sub(lambda found: f"_x{ord(found[0]):04X}_", value)
        cell = openpyxl.cell.WriteOnlyCell(sheet, text)
        cell.data_type = "s"  # Or a name that starts with = would be a formula.
        return cell

    for name, table in tables.items():
        for part, start in enumerate(range(0, max(len(table), 1), MAX_SHEET_ROWS)):
            sheet = book.create_sheet(f"{name} {part + 1}" if part else name)
            rows = table[start : start + MAX_SHEET_ROWS].astype(object)
            for k, (title, cells) in enumerate(rows[:100].items(), 1):
                width = max(len(cell) if isinstance(cell, str) else 10 for cell in [title, *cells])
                letter = openpyxl.utils.get_column_letter(k)
                sheet.column_dimensions[letter].width = min(width + 4, 40)
            sheet.freeze_panes, sheet.auto_filter.ref = "A2", f"A1:{letter}{len(rows) + 1}"
            for row in [rows.columns, *rows.where(rows.notna(), None).itertuples(index=False)]:
                sheet.append([cell_of(sheet, value) for value in row])
    sheet = book.create_sheet("summary")
    sheet.column_dimensions["A"].width = 12
    for fact in summary:
        sheet.append([cell_of(sheet, text) for text in fact])
    with replacing(path) as file:
        book.save(file)
