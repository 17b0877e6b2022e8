"""Carrying the input files along into the tables: their numbers of rows, and `--keep-columns`."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from omtmodel.errors import InputError
from omtmodel.io.columns import PointFile, is_identifier
from omtmodel.io.points import LoadedFile
from omtmodel.io.table import FileTable
from omtmodel.results.tables import Tables

_ROLE_IN_TABLES = {"consumer": "source", "producer": "target", "site": "center"}


def role_in_tables(file: PointFile) -> str:
    """What the tables call a file's rows: "source", "target" or "center"."""
    return _ROLE_IN_TABLES.get(file.role, file.role)


def with_rows_of_files(tables: Tables, inputs: Sequence[LoadedFile]) -> Tables:
    """The tables, with rows counted as in the files, where some were left out as incomplete."""
    tables = dict(tables)
    for file, points in inputs:
        for name, result in tables.items():
            if points.skipped and (key := _row_key(role_in_tables(file), name)) in result:
                rows = result[key].fillna(0).to_numpy(dtype=np.int64)
                tables[name] = result.assign(
                    **{key: result[key] - rows + points.skipped.kept[rows]}
                )
    return tables


def _row_key(role: str, table: str) -> str:
    """The column of a table that would hold the rows of a role."""
    return "row" if table.startswith(role) and role != "center" else f"{role}_row"


def with_input_columns(tables: Tables, inputs: Sequence[LoadedFile]) -> Tables:
    """The tables, each followed by the columns of the points and the centers that its rows name."""
    tables = dict(tables)
    for file, points in inputs:
        role, table = role_in_tables(file), file.table
        columns = [(table.title(k), _typed(table, k)) for k in points.own_columns]
        for name, result in tables.items():
            is_own = name.startswith(role) or (role, name) == ("center", "prices")
            if (key := _row_key(role, name)) not in result:
                continue
            tables[name] = result = result.copy(deep=False)
            rows = result[key].fillna(-1).to_numpy(dtype=np.int64)
            for title, cells in columns:
                title = title if is_own else f"{file.role}_{title}"
                while title in result or title == "table":  # GeoJSON has a property of that name.
                    title = f"{file.role}_{title}"
                result[title] = cells.array.take(rows, allow_fill=True)
    return tables


def _typed(table: FileTable, column: int) -> pd.Series:
    """A column as numbers if it plainly holds quantities, and otherwise as text."""
    texts = table.texts(column, even_uncalculated=True)
    if table.is_numeric(column) and not is_identifier(table.title(column)):
        with suppress(InputError):
            numbers = table.numbers(column, blank=np.inf)
            # A float would lose the first zero of a code, or the last digits of a long number.
            if not re.search(r"(?m)^(0[0-9]|[0-9]{16,}$)", "\n".join(texts)):
                is_blank = np.array(texts, dtype=object) == ""
                return pd.Series(numbers).mask(is_blank).convert_dtypes(convert_floating=False)
    return pd.Series(texts)
