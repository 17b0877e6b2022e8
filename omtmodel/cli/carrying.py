"""`--keep-columns`: carrying the columns of the input files along into the tables."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from omtmodel.cli.point_files import LoadedFile
from omtmodel.errors import InputError
from omtmodel.io.columns import is_identifier
from omtmodel.io.table import FileTable
from omtmodel.results.tables import Tables

_ROLE_IN_TABLES = {"consumer": "source", "producer": "target", "site": "center"}


def with_input_columns(tables: Tables, inputs: Sequence[LoadedFile]) -> Tables:
    """The tables, each followed by the columns of the points and the centers that its rows name."""
    tables = dict(tables)
    for file, points in inputs:
        role, table = _ROLE_IN_TABLES.get(file.role, file.role), file.table
        columns = [(table.title(k), _typed(table, k)) for k in points.own_columns]
        for name, result in tables.items():
            is_own = name.startswith(role) or (role, name) == ("center", "prices")
            key = "row" if is_own and role != "center" else f"{role}_row"
            if key not in result:
                continue
            tables[name] = result = result.copy(deep=False)
            rows = result[key].fillna(-1).to_numpy(dtype=np.int64)
            for title, cells in columns:
                title = title if is_own else f"{file.role}_{title}"
                while title in result or title == "table":  # GeoJSON has a property of that name.
                    title = f"{file.role}_{title}"
                result[title] = cells.array.take(rows, allow_fill=True)
    return tables


def _typed(table: FileTable, column: int) -> "pd.Series":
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
