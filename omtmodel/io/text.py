"""Turning the bytes of a delimited text file into cells."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice, tee
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa
import pyarrow.csv

from omtmodel.errors import InputError
from omtmodel.io.numbers import is_number
from omtmodel.io.table import TEXT, as_cells

DELIMITERS = ("\t", ";", "|", ",", " ")
"""The delimiters to try, in order of preference.

The comma comes late, because a file with tabs or semicolons may well have commas in its numbers.
"""

csv.field_size_limit(2**31 - 1)  # One cell may hold the whole outline of a region.

_ENCODING_BY_BYTE_ORDER_MARK = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class TextRow(NamedTuple):
    """One row of a file: its line number, counted from 1, and its cells."""

    line: int
    cells: list[str]


class _DelimiterScore(NamedTuple):
    """How well a delimiter suits a text. Scores compare field by field, and higher is better.

    Attributes:
        fits_titles: Whether it gives a table, and some row without numbers is as wide as that.
        gives_table: Whether most rows get the same number of cells, two or more, with some numbers.
        numeric_share: The share of the non-empty cells that are numbers.
        is_regular: Whether most rows get the same number of cells, for a table that is all text.
    """

    fits_titles: bool = False
    gives_table: bool = False
    numeric_share: float = 0.0
    is_regular: bool = False


def decode(path: Path, data: bytes, encoding: str | None) -> tuple[str, tuple[str, ...]]:
    """The text of a file, in the encoding of its byte order mark, the one given, or a guess.

    With a guess comes a note for the user. It is safe enough: it can change names, but not numbers.
    """
    marked = (name for mark, name in _ENCODING_BY_BYTE_ORDER_MARK.items() if data.startswith(mark))
    known_encoding = next(marked, encoding)
    if known_encoding is None and 3 * data[:512].count(0) > len(data[:512]):
        known_encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    notes: tuple[str, ...] = ()
    try:
        text = data.decode(known_encoding or "utf-8")
    except LookupError:
        raise InputError(f"--encoding is {encoding!r}. Pass a name such as cp1252.") from None
    except UnicodeError as error:
        if known_encoding:
            raise InputError(
                f"{path} is not {known_encoding} ({error}). Pass --encoding."
            ) from None
        text = data.decode("cp1252", errors="replace")
        notes = (
            f"{path} is not UTF-8 and was read as cp1252. If names look wrong, pass --encoding.",
        )
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save it as CSV or .npy.")
    for ending in "\r\r\n", "\r\n", "\r":
        text = text.replace(ending, "\n")
    return text.replace("\ufeff", ""), notes


def with_delimiter(path: Path, text: str, delimiter: str | None) -> tuple[str, str]:
    """The text without any declaration of its delimiter; and the given one, or the best fit."""
    if declaration := re.match(r'"?sep=(.)"?(?=\n)', text):  # Excel's way to name a delimiter.
        text = text[declaration.end() :]
        delimiter = delimiter or declaration[1]
    delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(delimiter or "", delimiter)
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise InputError(f"--delimiter is {delimiter!r}. Pass one character, 'tab' or 'space'.")
    head = text[: text.find("\n", 2**20) + 1 or None]
    return text, delimiter or max(DELIMITERS, key=lambda candidate: _score(path, head, candidate))


def regular_columns(text: str, delimiter: str, first: TextRow) -> list[pa.Array] | None:
    """The columns of the text from its `first` row of data on, by Arrow's parser.

    It is None unless each further line is one row of as many cells. `parse_rows` then mends the
    rows, or says what is wrong.
    """
    body = text.split("\n", first.line - 1)[-1].rstrip("\n") + "\n"
    has_spaced_quotes = ' "' in body and re.search(rf'(?m)(^|{re.escape(delimiter)}) +"', body)
    if has_spaced_quotes or not delimiter.isascii() or (delimiter == " " and "\t" in body):
        return None
    names = list(map(str, range(len(first.cells))))
    try:
        table = pyarrow.csv.read_csv(
            pa.py_buffer(body.encode("utf-8", "replace")),
            pyarrow.csv.ReadOptions(column_names=names, block_size=2**22),
            pyarrow.csv.ParseOptions(delimiter=delimiter),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, TEXT)),
        )
    except pa.ArrowInvalid:
        return None
    columns = list(map(as_cells, table.columns))
    has_gaps = delimiter == " " and any(cells.index("").as_py() >= 0 for cells in columns)
    is_open = columns[-1][-1].as_py() != table.columns[-1][-1].as_py() and '"' in body[-999:]
    return None if table.num_rows != body.count("\n") or has_gaps or is_open else columns


def parse_rows(path: Path, text: str, delimiter: str) -> Iterator[TextRow]:
    """The non-empty rows of the text, with the spaces around each cell removed."""
    lines: Iterator[str] = (line[0] for line in re.finditer(r".*\n|.+", text))
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    lines, passed = tee(lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    # A stray quotation mark would swallow the rows up to the next one, or all the rest.
    mark, spaces = re.escape(delimiter), "" if delimiter == " " else " *+"
    cell = rf'{spaces}(?:"(?:[^"]|"")*+"{spaces}|(?!")[^{mark}\n]*+)'
    well_quoted = re.compile(rf"{cell}(?:{mark}{cell})*\s*")
    line = 1
    for raw in reader:
        of_row = list(islice(passed, reader.line_num + 1 - line))
        if len(of_row) > 1 and not well_quoted.fullmatch("".join(of_row)):
            raise InputError(
                f"{path}, row {line}: a quotation mark is never closed. Correct that row."
            )
        if any(cells := [cell.strip() for cell in raw]):
            yield TextRow(line, cells)
        line = reader.line_num + 1


def _score(path: Path, text: str, delimiter: str) -> _DelimiterScore:
    """How well the delimiter suits the first rows of the text."""
    try:
        head = [row.cells for row in islice(parse_rows(path, text, delimiter), 60)]
    except InputError:
        return _DelimiterScore()
    rows = head[len(head) // 2 :]  # The upper half may hold titles and a header.
    if not rows:
        return _DelimiterScore()
    usual_width, rows_of_that_width = Counter(map(len, rows)).most_common(1)[0]
    cells = [cell for row in rows for cell in row[:200] if cell]
    numeric_share = sum(map(is_number, cells)) / max(len(cells), 1)
    is_regular = usual_width > 1 and 2 * rows_of_that_width >= len(rows)
    gives_table = is_regular and numeric_share > 0
    has_titles = any(len(row) == usual_width and not any(map(is_number, row)) for row in head[:9])
    # Spaces part the words of a name too, so only numbers show that they part cells.
    return _DelimiterScore(
        gives_table and has_titles, gives_table, numeric_share, is_regular and delimiter != " "
    )
