"""The one reader of tables. It finds the header, and refuses what could be read in two ways."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

from omtmodel.errors import InputError
from omtmodel.io import binary, text
from omtmodel.io.beasley import read_beasley
from omtmodel.io.numbers import is_number, is_text
from omtmodel.io.table import Dialect, Table
from omtmodel.io.text import Row


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check the path.") from None


def read_table(path: Path, dialect: Dialect) -> Table:
    if path.is_dir():
        raise InputError(
            f"{path} is a folder, and this is not distributed. Name one file. Only solve, market "
            "and assign, without --grid, read folders of Parquet files and Zarr stores."
        )
    data = read_bytes(path)
    if data.startswith(b"\x93NUMPY"):
        return binary.read_npy(path, data)
    if data.startswith(b"PAR1") and (data.endswith(b"PAR1") or b"\0" in data[:4096]):
        return binary.read_parquet(path, data, dialect)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or encrypted workbook. Save it as .xlsx or CSV.")
    notes: tuple[str, ...] = ()
    if data.startswith(b"PK\x03\x04"):
        rows, delimiter = binary.workbook_rows(path, data, dialect.sheet), "\t"
        if dialect.decimal == ",":  # Its numbers have points, whatever the spreadsheet shows.
            dialect = replace(dialect, decimal=None)
    else:
        content, notes = text.decode(path, data, dialect.encoding)
        if found := read_beasley(path, content):
            return found
        rows, delimiter = text.split(path, content, dialect.delimiter)
    header, body = _header_and_body(path, rows, dialect.header)
    if header is None and len(body) < len(rows) and delimiter == "," and not dialect.delimiter:
        _refuse_decimal_commas(path, body)
    columns = _columns(path, header, body)
    if header is not None:
        header = (header + [""] * len(columns))[: len(columns)]
    lines = [line for line, _ in body]
    return Table(path, header, columns, lines, dialect.decimal, delimiter != ";", notes)


def _header_and_body(
    path: Path, rows: list[Row], has_header: bool | None
) -> tuple[list[str] | None, list[Row]]:
    """The header is the fullest row of text above the data. Other rows above it are titles."""
    lower = [cells for _, cells in rows[min(len(rows) // 2, 30) :][:60]]
    counts = Counter(k for cells in lower for k, cell in enumerate(cells) if is_number(cell))
    texts = Counter(k for cells in lower for k, cell in enumerate(cells) if is_text(cell))
    numeric = {k for k, count in counts.items() if count >= texts[k]}
    if not numeric:
        raise InputError(f"{path} has no rows of numbers. Check the file, or pass --delimiter.")
    width = Counter(map(len, lower)).most_common(1)[0][0]

    def is_data(cells: list[str]) -> bool:
        own = [cells[k] for k in numeric if k < len(cells)]
        if 2 * len(cells) <= width and any(map(is_text, cells)):  # A title may hold a year.
            return False
        return any(map(is_number, own)) or (
            len(own) == len(numeric) and all(own) and not any(map(is_text, own))
        )

    start = next((k for k, (_, cells) in enumerate(rows) if is_data(cells)), len(rows) - 1)
    above = [(sum(map(bool, cells)), k) for k, (_, cells) in enumerate(rows[:start])]
    filled, top = max(above, default=(0, 0))
    wide = max(sum(map(bool, cells)) for cells in lower)
    if above and (filled > 1 or wide == 1 or (wide == 2 and not rows[top][1][0])):
        header = list(rows[top][1])
    elif has_header or (has_header is None and _counts_columns(path, rows[start:])):
        header, top = list(rows[start][1]), start
    else:
        return None, rows[start:]
    if has_header is False:
        return None, rows[top:]
    if header[0].startswith("#") and (header[0] != "#" or len(header) > width):  # numpy.savetxt
        header = [name, *header[1:]] if (name := header[0].lstrip("# ")) else header[1:]
    if all(len(cells) == len(header) + 1 and cells[-1] for _, cells in rows[top + 1 :][:60]):
        header.insert(0, "")  # R gives the column of row names no title.
    if top + 1 == len(rows):
        raise InputError(f"{path} has a header and no rows. Add the data.")
    return header, rows[top + 1 :]


def _counts_columns(path: Path, rows: list[Row]) -> bool:
    """Whether the first row is pandas's header for unnamed columns. Raises if it may be one."""
    line, cells = rows[0]
    if len(cells) > 1 and cells == ["", *map(str, range(len(cells) - 1))]:
        return True
    whole = any(all(cell.lstrip("-").isdecimal() for cell in row) for _, row in rows[1:60])
    counts = cells == list(map(str, range(len(cells)))) and len(rows) > 3 and not whole
    # Sites or years may be numbered too: customer, 101, 102.
    figures = [int(cell) for cell in cells[1:] if cell.isdecimal() and len(cell) < 12]
    rises = len(cells) > 2 and len(figures) == len(cells) - 1 and figures == sorted(set(figures))
    if counts or (rises and not is_number(cells[0])):
        raise InputError(
            f"{path}, row {line}: {', '.join(cells[:4])} could be data or a header. "
            "Pass --header or --no-header."
        )
    return False


def _refuse_decimal_commas(path: Path, body: list[Row]) -> None:
    """One name above rows such as 1,5 may be a single column rather than a title."""
    if all(len(cells) <= 2 and cells[-1].lstrip("-").isdecimal() for _, cells in body[:60]):
        raise InputError(
            f"{path}, row {body[0][0]}: {','.join(body[0][1])} could be one number or two. "
            "Pass --delimiter ';' for one, or --delimiter ',' for two."
        )


def _columns(path: Path, header: list[str] | None, body: list[Row]) -> list[tuple[str, ...]]:
    width = len(header) if header else Counter(len(cells) for _, cells in body).most_common(1)[0][0]
    for line, cells in body:
        if len(cells) != width:
            if any(cells[width:]):
                raise InputError(
                    f"{path}, row {line} has {len(cells)} cells where {width} are expected. "
                    "Put quotes round a cell that holds the delimiter, or pass --delimiter."
                )
            cells[:] = (cells + [""] * width)[:width]
    line, last = body[-1]
    if last[0].casefold().rstrip(":") in ("total", "totals", "sum", "grand total"):
        raise InputError(f"{path}, row {line} is a total rather than data. Remove that row.")
    columns = list(zip(*(cells for _, cells in body), strict=True))
    while not any(columns[-1]) and not (header and header[len(columns) - 1]):
        columns.pop()
    return columns
