"""Limits from a table, one to a row."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from omtmodel.errors import InputError
from omtmodel.inputs import folded
from omtmodel.io import text
from omtmodel.io.points import Points
from omtmodel.io.read import read_bytes
from omtmodel.io.table import Dialect, Table
from omtmodel.limits import Group, Limit, as_mask, as_positions

_FIELDS = {
    **dict.fromkeys(("centers", "center", "commodities", "commodity", "sites", "site"), "centers"),
    **dict.fromkeys(("sources", "consumers", "points"), "sources"),
    **dict.fromkeys(("targets", "producers"), "targets"),
    **dict.fromkeys(("name", "limit"), "name"),
    "lower": "lower",
    "upper": "upper",
}


def read_limits(
    path: Path | None, dialect: Dialect, centers: Group, sources: Points, targets: Points | None
) -> list[Limit]:
    if path is None:
        return []
    table = _table(path, dialect)
    fields = {_FIELDS[folded(title)]: k for k, title in enumerate(table.header or ())}
    bounds = [
        table.numbers(fields[name], blank).tolist()
        if name in fields
        else [blank] * len(table.lines)
        for name, blank in (("lower", 0.0), ("upper", math.inf))
    ]
    limits = []
    for row, (lower, upper) in enumerate(zip(*bounds, strict=True)):
        cells = {field: str(table.columns[k][row]) for field, k in fields.items()}
        try:
            subsets = {"centers": _subset(cells["centers"], centers, "centers")}
            for field, points in ("sources", sources), ("targets", targets):
                if cell := cells.get(field):
                    subsets[field] = _some_points(cell, points, field)
            name = cells.get("name") or f"row {table.lines[row]}"
            limits.append(Limit(lower=lower, upper=upper, name=name, **subsets))
        except InputError as error:
            raise InputError(f"{path}, row {table.lines[row]}: {error}") from None
    return limits


def _table(path: Path, dialect: Dialect) -> Table:
    """Its cells are mostly text, so its header is found by name rather than by the numbers."""
    content, _ = text.decode(path, read_bytes(path), dialect.encoding)
    for delimiter in [dialect.delimiter] if dialect.delimiter else text.DELIMITERS:
        rows, used = text.split(path, content, delimiter)
        for top, (_, cells) in enumerate(rows[:20]):
            header = cells[: max(k for k, cell in enumerate(cells) if cell) + 1]
            fields = [_FIELDS.get(folded(title)) for title in header]
            if "centers" not in fields or not {"lower", "upper"} & set(fields):
                continue
            if None in fields or len(set(fields)) < len(fields):
                break
            body, width = rows[top + 1 :], len(header)
            if long := [line for line, cells in body if any(cells[width:])]:
                raise InputError(
                    f"{path}, row {long[0]} has too many cells. Set a list apart with |."
                )
            columns = [
                [cells[k] if k < len(cells) else "" for _, cells in body] for k in range(width)
            ]
            return Table(
                path, header, columns, [line for line, _ in body], dialect.decimal, used != ";"
            )
    raise InputError(
        f"{path} is not a table of limits. Give it the columns centers and lower or upper, and "
        "besides those only sources, targets and name."
    )


def _some_points(cell: str, points: Points | None, field: str) -> Any:
    if points is None or points.stored_names is None or cell == "*":
        return _subset(cell, points.group if points else (0, None), field)
    names, items = points.stored_names, [item.strip() for item in re.split("[|;]", cell)]
    mask = names.map_blocks(_among, wanted=frozenset(items), dtype=bool)
    found = names.map_blocks(_distinct, wanted=frozenset(items), dtype=object).compute()
    if missing := set(items) - {"", *found}:
        raise InputError(
            f"none of the {field} is named {min(missing)!r}. Write the names as they are in the "
            "data, set apart with |."
        )
    return mask


def _distinct(names: Any, wanted: frozenset[str]) -> Any:
    return np.array(list(wanted.intersection(names)), dtype=object)


def _among(names: Any, wanted: frozenset[str]) -> Any:
    return np.array([name in wanted for name in names], dtype=bool)


def _subset(cell: str, group: Group, field: str) -> Any:
    """Names, or indices from 0 where the rows have no names; * for all."""
    if cell == "*":
        return slice(None)
    known = {folded(str(name)): name for name in group[1] or ()}
    known |= {str(name): name for name in group[1] or ()}
    separator = (
        "[|;]" if re.search("[|;]", cell) or folded(cell) in known else "," if known else r"[,\s]"
    )
    items = [item.strip() for item in re.split(separator, cell) if item.strip()]
    if not items:
        raise InputError(f"the cell of {field} is empty. List them, or write * for all.")
    if known:
        chosen = [known.get(item, known.get(folded(item))) for item in items]
        if None in chosen:
            raise InputError(
                f"none of the {field} is named {items[chosen.index(None)]!r}. "
                f"Use names such as {next(iter(known.values()))!r}."
            )
        return as_mask(chosen, group, field)
    return as_positions([int(item) if item.isdecimal() else item for item in items], group, field)
