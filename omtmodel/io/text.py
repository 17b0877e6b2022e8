"""From the bytes of a delimited text file to rows of cells."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from omtmodel.errors import InputError
from omtmodel.io.numbers import is_number

Row = tuple[int, list[str]]
"""A line number, and the cells."""

DELIMITERS = ("\t", ";", "|", ",", " ")
"""In order of preference: a file with tabs or semicolons may well have commas in its numbers."""

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(path: Path, data: bytes, encoding: str | None) -> tuple[str, tuple[str, ...]]:
    """The text, and a note if its encoding was a guess. A guess can change names, not numbers."""
    known = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    if known is None and 3 * data[:512].count(0) > len(data[:512]):
        known = "utf-16-be" if data[0] == 0 else "utf-16-le"
    notes: tuple[str, ...] = ()
    try:
        text = data.decode(known or "utf-8")
    except LookupError:
        raise InputError(f"--encoding is {encoding!r}. Pass a name such as cp1252.") from None
    except UnicodeError as error:
        if known:
            raise InputError(f"{path} is not {known} ({error}). Pass --encoding.") from None
        text = data.decode("cp1252", errors="replace")
        notes = (
            f"{path} is not UTF-8 and was read as cp1252. If names look wrong, pass --encoding.",
        )
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save it as CSV or .npy.")
    return text.replace("\r\r\n", "\n").replace("\ufeff", ""), notes


def split(path: Path, text: str, delimiter: str | None) -> tuple[list[Row], str]:
    """The rows that hold anything, and the delimiter."""
    if declared := re.match(r'"?sep=(.)"?(?=[\r\n])', text):  # Excel's own hint.
        text, delimiter = text[declared.end() :], delimiter or declared[1]
    delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(delimiter or "", delimiter)
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise InputError(f"--delimiter is {delimiter!r}. Pass one character, 'tab' or 'space'.")
    head = text[: 2**20]
    delimiter = delimiter or max(DELIMITERS, key=lambda candidate: _fit(path, head, candidate))
    return list(_rows(path, text, delimiter)), delimiter


def _rows(path: Path, text: str, delimiter: str) -> Iterator[Row]:
    lines: Iterator[str] = io.StringIO(text, newline=None)
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for raw in reader:
            if reader.line_num > line + 20 or (reader.line_num > line and raw[-1].endswith("\n")):
                raise csv.Error("a quotation mark is never closed")
            if any(cells := [cell.strip() for cell in raw]):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, row {line}: {error}. Correct that row.") from None


def _fit(path: Path, text: str, delimiter: str) -> tuple[bool, float]:
    """Whether the delimiter cuts most rows alike, and the share of cells that are then numbers."""
    try:
        rows = [cells for _, cells in islice(_rows(path, text, delimiter), 60)]
    except InputError:
        return False, 0.0
    rows = rows[len(rows) // 2 :]
    if not rows:
        return False, 0.0
    width, count = Counter(map(len, rows)).most_common(1)[0]
    cells = [cell for row in rows for cell in row[:200] if cell]
    share = sum(map(is_number, cells)) / max(len(cells), 1)
    return width > 1 and 2 * count >= len(rows) and share > 0, share
