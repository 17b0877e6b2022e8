"""Finding the header among the first rows of a text file or a workbook."""

import re
from collections import Counter
from itertools import dropwhile
from pathlib import Path

from omtmodel.errors import InputError
from omtmodel.io.numbers import is_number, is_text
from omtmodel.io.text import TextRow
from omtmodel.runtime.titles import title_words

_CORNER = re.compile(r"|(.* )?id|from|origin|source|name|customer|site|depot")
"""What stands above a column of names, to the left of a row of numbered columns."""

HeaderAndBody = tuple[list[str] | None, list[TextRow]]
"""The titles of the columns, or None if there are none, and the rows of data."""


class NoNumbersError(InputError):
    """A file has no numbers, so nothing shows where its header is."""


def split_header(path: Path, rows: list[TextRow], has_header: bool | None) -> HeaderAndBody:
    """The header and the rows of data. `has_header` is the user's choice, if they made one.

    The header is the fullest row of text above the data. Any rows above the header are taken for
    the table's caption, and dropped.
    """
    # Rows from far enough down to be data show which columns are numeric.
    sample = [row.cells for row in rows[min(len(rows) // 2, 30) :][:60]]
    numeric_columns = _numeric_columns(sample)
    if not numeric_columns:
        if has_header is None or len(rows) <= has_header:
            raise NoNumbersError(
                f"{path} has no rows of numbers. Check the file, or pass --delimiter."
            )
        rows = list(dropwhile(lambda row: _count_filled(row.cells) < 2, rows)) or rows
        return rows[0].cells if has_header else None, rows[has_header:]
    width = Counter(map(len, sample)).most_common(1)[0][0]
    data_rows = (k for k, row in enumerate(rows) if _is_data(row.cells, numeric_columns, width))
    first_data_row = next(data_rows, len(rows) - 1)

    header_row = _header_above(rows[:first_data_row], max(map(_count_filled, sample)))
    if header_row is None:
        if has_header is None:
            has_header = _starts_with_column_numbers(path, rows[first_data_row:])
        if not has_header:
            return None, rows[first_data_row:]
        header_row = first_data_row
    if has_header is False:
        return None, rows[header_row:]

    header = list(rows[header_row].cells)
    body = rows[header_row + 1 :]
    # numpy.savetxt puts a # in front of the header.
    if header[0].startswith("#") and (header[0] != "#" or len(header) > width):
        first_title = header[0].lstrip("# ")
        header = [first_title, *header[1:]] if first_title else header[1:]
    # R gives the column of row names no title.
    if all(len(row.cells) == len(header) + 1 and row.cells[-1] for row in body[:60]):
        header.insert(0, "")
    if not body:
        raise InputError(f"{path} has a header and no rows. Add the data.")
    return header, body


def _numeric_columns(sample: list[list[str]]) -> set[int]:
    """The columns in which the sample rows have numbers, and at least as many as texts."""
    numbers = Counter(k for cells in sample for k, cell in enumerate(cells) if is_number(cell))
    texts = Counter(k for cells in sample for k, cell in enumerate(cells) if is_text(cell))
    return {k for k, count in numbers.items() if count >= texts[k]}


def _is_data(cells: list[str], numeric_columns: set[int], width: int) -> bool:
    """Whether a row is data: its numeric columns hold a number, or all hold marks such as NA."""
    # A short row with text is a caption, even if it holds a number such as a year.
    if 2 * len(cells) <= width and any(map(is_text, cells)):
        return False
    values = [cells[k] for k in numeric_columns if k < len(cells)]
    return any(map(is_number, values)) or (
        len(values) == len(numeric_columns) and all(values) and not any(map(is_text, values))
    )


def _count_filled(cells: list[str]) -> int:
    """The number of non-empty cells."""
    return sum(map(bool, cells))


def _header_above(rows: list[TextRow], data_width: int) -> int | None:
    """The index of the header among the rows above the data, or None if all are captions.

    It is the last of the fullest rows. A row with one cell is a header only if that is above the
    last column of data, as it is after untitled columns of names.
    """
    if not rows:
        return None
    fullest = max(reversed(range(len(rows))), key=lambda k: _count_filled(rows[k].cells))
    cells = rows[fullest].cells
    is_header = _count_filled(cells) > 1 or data_width == 1 or any(cells[data_width - 1 :])
    return fullest if is_header else None


def _starts_with_column_numbers(path: Path, rows: list[TextRow]) -> bool:
    """Whether the first row is the header that pandas writes for unnamed columns: ,0,1,2.

    Those of a stacked table are level_0,level_1,0, or the names of its two indices and 0.
    Raises `InputError` if the row could be either a header of numbers or data.
    """
    line, cells = rows[0]
    if len(cells) > 1 and cells == ["", *map(str, range(len(cells) - 1))]:
        return True
    if cells[-3:] == ["level_0", "level_1", "0"]:
        return True
    has_two_titles = cells[-1] == "0" and len(set(filter(is_text, cells[-3:-1]))) == 2
    is_stacked = has_two_titles and all(map(is_number, rows[-1].cells))
    has_integer_rows = any(
        all(cell.lstrip("-").isdecimal() for cell in row.cells) for row in rows[1:60]
    )
    counts_from_zero = (
        cells == list(map(str, range(len(cells)))) and len(rows) > 3 and not has_integer_rows
    )
    # Sites or years may be numbered too: customer, 101, 102.
    labels = [int(cell) for cell in cells[1:] if cell.isdecimal() and len(cell) < 12]
    labels_rise = len(cells) > 2 and len(labels) == len(cells) - 1 and labels == sorted(set(labels))
    has_corner = len(set(labels)) == len(cells) - 1 > 1 and _CORNER.fullmatch(title_words(cells[0]))
    if counts_from_zero or has_corner or is_stacked or (labels_rise and not is_number(cells[0])):
        raise InputError(
            f"{path}, row {line}: {', '.join(cells[:4])} could be data or a header. "
            "Pass --header or --no-header."
        )
    return False
