"""Which columns of a file are its coordinates or its costs, and which holds the names.

Ids, years, postcodes, masses and totals are numbers too. Taken for coordinates or costs, they would
give a wrong answer without any error. So a doubt stops the command, and names the option that
settles it. `docs/command-line.md` states the rule.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import NamedTuple

import numpy as np

from omtmodel.errors import InputError
from omtmodel.io.shapes import holds_shapes
from omtmodel.io.table import Converter, FileTable
from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.names import casefolded
from omtmodel.runtime.titles import GEOGRAPHIC, axes_among, title_words

_IDENTIFIER = re.compile(
    r"\b(id|uid|uuid|fid|geoid|objectid|sku|idx|index|key|no|nr|num|number|row|name|label|unnamed|"
    r"year|yr|jahr|month|day|date|timestamp|zip|fips|plz|postal|code)\b|(code|num|number)\b|^#$"
)
_MASS = re.compile(
    r"\b(w|weights?|mass|masses|pop|population|people|count|cnt|supply|demand|cap|capacity|amount|"
    r"capacities|quantity|qty|units|stock|tonnes|tonnage|tons|kg)\b"
)
_SUMMARY = re.compile(r"(grand |row )?(totals?|sum|mean|average|avg|min|minimum|max|maximum)")
_OF_SITES = re.compile(r"cap|capacity|capacities|supply|demand|minimums|(opening|fixed) costs?")


class Figure(NamedTuple):
    """A further number for each point: what it is, the key of its column, and what reads that."""

    label: str
    key: str
    read: Converter


@dataclass(frozen=True)
class PointFile:
    """A table with a row for each point, and the user's choice of its columns.

    A column is chosen by its name or its position from 1. None leaves the choice to the reader.

    Attributes:
        role: What a row is, such as "source" or "site". The file's options start with this word.
        columns: The columns of coordinates or costs, separated by commas.
        weights: The column of masses.
        names: The column of names.
        weights_option: The option that messages suggest for a column of masses, or "" if the
            points can have none.
        figures: Any further columns, such as the costs of opening each center.
        skip_incomplete: Whether rows that lack a figure are left out. None if that is no option.
    """

    table: FileTable
    role: str
    columns: str | None = None
    weights: str | None = None
    names: str | None = None
    weights_option: str = ""
    figures: tuple[Figure, ...] = ()
    skip_incomplete: bool | None = None

    @property
    def chosen(self) -> list[int]:
        """The columns of coordinates or costs that the user chose, if any."""
        keys = [] if self.columns is None else self.columns.split(",")
        return list(map(self.table.find_column, keys))

    @property
    def with_other_jobs(self) -> list[int]:
        """The columns that the user chose for anything else."""
        keys = self.weights, self.names, *(figure.key for figure in self.figures)
        return [self.table.find_column(key) for key in keys if key is not None]

    @property
    def numeric(self) -> list[int]:
        """The numeric columns that have no other job, and are not an index of the rows."""
        table, taken = self.table, self.with_other_jobs + [0] * self.table.has_index
        return [k for k in range(len(table.columns)) if k not in taken and table.is_numeric(k)]

    def with_blank(self, columns: Sequence[int]) -> list[int]:
        """These columns of costs, and those that have no number at all since they allow no pair."""
        blank = filter(self.table.is_blank, range(1, len(self.table.columns)))
        return sorted({*columns, *blank})

    def axes(self, columns: Sequence[int]) -> dict[str, int]:
        """Those of the columns that are named like axes, in their order, each under its axis."""
        found = axes_among([self.table.title(k) for k in columns])
        return {axis: columns[place] for axis, place in found.items()}

    def doubt(self, column: int, kind: str, data: Sequence[int]) -> InputError:
        """The error for a column that seems to be this kind of thing, beside the likely `data`."""
        table = self.table
        option = self.weights_option if kind == "a mass" else f"--{self.role}-names"
        contrast = "" if kind == "one more coordinate" else ", not data"
        titles = for_shell(",".join(table.title(k) for k in data if k != column))
        choice = f"--{self.role}-columns {titles if 0 < len(titles) < 60 else 'and the others'}"
        fix = f"Pass {choice} to leave it out, or list it there too if it belongs"
        if option and kind not in ("a total", "one more coordinate"):
            fix = f"Give it to {option}, or p{fix[1:]}"
        return InputError(
            f"{table.path}: column {table.title(column)} looks like {kind}{contrast}. {fix}."
        )


def for_shell(value: str) -> str:
    """The value of an option, in quotes if a shell needs them."""
    return f'"{value}"' if re.search(r"[^\w,.-]", value) else value


def coordinate_columns(files: Sequence[PointFile], is_geographic: bool) -> list[list[int]]:
    """For each file, its columns of coordinates, in the order of the first file's."""
    first, *others = files
    leading = first.chosen or _guessed(first, is_geographic)
    if is_geographic and (axes := first.axes(leading)).keys() == set(GEOGRAPHIC):
        leading = [axes[axis] for axis in GEOGRAPHIC] if len(leading) == 2 else leading
    columns = [leading, *(_following(first, leading, file, is_geographic) for file in others)]
    if not is_geographic:
        _refuse_open_order(files, columns)
    return columns


def _refuse_open_order(files: Sequence[PointFile], columns: list[list[int]]) -> None:
    """Raise InputError if a file goes by position, and two others differ in their order."""
    as_stored = []
    for file, own in zip(files, map(sorted, columns), strict=True):
        axes, titles = list(file.axes(own)), [casefolded(file.table.title(k)) for k in own]
        as_stored.append(axes if len(axes) == len(own) else titles)
    for i, j, k in permutations(range(len(files)), 3):
        one, other, third = files[i], files[j], files[k]
        differ = as_stored[i] != as_stored[j] and set(as_stored[i]) == set(as_stored[j])
        is_settled = (one.chosen and other.chosen) or (k and (files[0].chosen or third.chosen))
        if differ and set(as_stored[k]) != set(as_stored[i]) and not is_settled:
            raise InputError(
                f"{one.table.path} has {one.table.list_titles(sorted(columns[i]))} but "
                f"{other.table.path} has {other.table.list_titles(sorted(columns[j]))}, and "
                f"{third.table.path} does not say which order it follows. List their columns in "
                f"its order, with --{one.role}-columns and --{other.role}-columns."
            )


def _guessed(file: PointFile, is_geographic: bool) -> list[int]:
    """The columns that are named like axes or, unless there are two, all the numeric ones."""
    table, numeric = file.table, file.numeric
    axes = file.axes(table.coordinate_columns or numeric)
    is_on_earth = axes.keys() >= set(GEOGRAPHIC)
    if is_geographic and is_on_earth:
        return [axes[axis] for axis in GEOGRAPHIC]
    if is_geographic and list(axes) == ["x", "y"]:
        option = f"--{file.role}-columns"
        raise InputError(
            f"{table.path}: on maps x is usually the longitude, but latitude comes first here. "
            f"Pass {option} y,x, or {option} x,y if x is the latitude."
        )
    named = [k for axis, k in axes.items() if not is_on_earth or axis in GEOGRAPHIC]
    if len(named) < 2:
        return _all_numeric(file, judge_cells=True)
    for column in (k for k in numeric if k not in named):
        kind = _kind_beside_axes(file, column)
        lacks_masses = kind == "a mass" and file.weights is None and file.weights_option != ""
        could_belong = kind == "one more coordinate" and not (
            is_on_earth or table.coordinate_columns
        )
        if lacks_masses or could_belong:
            raise file.doubt(column, kind, named)
    return named


def _following(
    first: PointFile, leading: list[int], file: PointFile, is_geographic: bool
) -> list[int]:
    """The columns of a further file that match the first's: by title, by axis, or else in order."""
    wanted = [casefolded(first.table.title(k)) for k in leading]
    titles = [casefolded(title) for title in file.table.header or ()] if first.table.header else []
    columns, wanted_axes = file.chosen, first.axes(leading)
    offered = file.axes(columns or file.table.coordinate_columns or file.numeric)
    by_axis = len(wanted_axes) == len(leading) and wanted_axes.keys() <= offered.keys()
    # Coordinates that the format gives come before any other columns of the same titles.
    are_given = bool(file.table.coordinate_columns)
    if are_given and not columns:
        titles = [title * (k in file.table.coordinate_columns) for k, title in enumerate(titles)]
    is_shared = [title in titles for title in wanted]
    if by_axis and (are_given or first.table.coordinate_columns):
        matched = [offered[axis] for axis in wanted_axes]
    elif not columns and all(is_shared) and len(set(wanted)) == len(wanted):
        matched = [file.table.find_column(first.table.title(k)) for k in leading]
    elif by_axis and (not columns or wanted_axes.keys() == set(GEOGRAPHIC)):
        matched = [offered[axis] for axis in wanted_axes]
    else:
        matched = columns = columns or _guessed(file, is_geographic)
        is_half_shared = any(is_shared) and wanted != [titles[k] for k in columns]
        pairs = zip(wanted_axes, file.axes(columns), strict=False)
        is_crossed = any(set(pair) in ({"x", "lat"}, {"y", "lon"}) for pair in pairs)
        if not file.chosen and (is_half_shared or (is_crossed and not first.chosen)):
            raise _mismatch(first, leading, file, columns)
    # A further coordinate that only this file has is a doubt, unless the file is only of places.
    if not columns and not first.chosen and file.role not in ("center", "site"):
        columns = _guessed(file, is_geographic)
    if len(columns or matched) != len(leading):
        raise _mismatch(first, leading, file, columns)
    return matched


def _mismatch(
    first: PointFile, leading: list[int], file: PointFile, columns: list[int]
) -> InputError:
    """The error for two files whose coordinates differ in number or in their titles."""
    return InputError(
        f"the coordinates do not match: {first.table.path} has {first.table.list_titles(leading)} "
        f"and {file.table.path} has {file.table.list_titles(columns)}. Choose them with --columns, "
        f"or in matching order with --{first.role}-columns and --{file.role}-columns."
    )


def cost_columns(file: PointFile) -> list[int]:
    """The columns of a table of costs: those that the user chose, or else all the numeric ones."""
    if file.chosen:
        return file.chosen
    if file.table.coordinate_columns:
        raise InputError(
            f"{file.table.path} holds places, and is read here as a table of costs. Add the other "
            f"file of points, or list the columns of costs with --{file.role}-columns."
        )
    table, columns = file.table, _all_numeric(file, judge_cells=False)
    for column in columns:
        if _SUMMARY.fullmatch(title_words(table.title(column))):
            raise file.doubt(column, "a total", columns)
    return file.with_blank(columns)


def refuse_row_of_sites(file: PointFile, names: Sequence[str]) -> None:
    """Raise InputError if a row at either end of a table of costs seems to describe the sites."""
    for row in {*range(len(names))[:4], *range(len(names))[-4:]} if file.names is None else ():
        if any(titles.fullmatch(title_words(names[row])) for titles in (_OF_SITES, _SUMMARY)):
            use = "give it to --capacities, --masses or --minimums, " * (file.role == "source")
            raise InputError(
                f"{file.table.path}, row {file.table.lines[row]}: {names[row]!r} does not look "
                f"like a {file.role}. Remove that row, {use}or if it is one, pass "
                f"--{file.role}-names."
            )


def name_column(file: PointFile, data: Sequence[int]) -> int | None:
    """The column of the points' names, or None if there is none.

    Unless the user chose one, it is a leading column of ids, or else the first that holds text.
    If that mostly repeats itself, as a kind or a year does, it is one that tells the rows apart.
    """
    table, used = file.table, [*data, *file.with_other_jobs]
    if file.names is not None:
        return table.find_column(file.names)
    free = [k for k in range(len(table.columns)) if k not in used and not holds_shapes(table, k)]
    titles = {k: title_words(table.header[k]) if table.header else "" for k in free}
    texts = [k for k in free if not table.is_numeric(k) and not table.columns[k].type.num_fields]
    ids = [k for k in free if _IDENTIFIER.search(titles[k])]
    named = [k for k in free if "name" in titles[k].split()]
    if 0 in free and (table.has_index or not titles[0] or 0 in named):
        return 0
    if 0 not in ids and not texts:
        is_id = 0 in free and not file.chosen and _kind_beside_axes(file, 0) == "an id"
        return 0 if is_id else None
    first = 0 if 0 in ids else texts[0]
    others = [] if first in named else [*named, *texts, *ids]
    return next((k for k in (first, *others) if _tells_apart(table.sample(k))), first)


def _tells_apart(cells: list[str]) -> bool:
    """Whether the cells are mostly different. A few towns or people may share a name."""
    return len(set(cells) - {""}) > 0.75 * len(cells)


def notes_on_masses(file: PointFile, data: Sequence[int]) -> list[str]:
    """A note on a column that is named like masses, if the points could have some but do not."""
    if file.weights is not None or not file.weights_option or file.chosen:
        return []
    titles = (file.table.title(k) for k in file.numeric if k not in data)
    return [
        f"{title} in {file.table.path} is not used. Give it to {file.weights_option} to use it."
        for title in titles
        if _MASS.search(title_words(title))
    ][:1]


def is_identifier(title: str) -> bool:
    """Whether a title is that of ids, codes or dates."""
    return bool(_IDENTIFIER.search(title_words(title)))


def _all_numeric(file: PointFile, judge_cells: bool) -> list[int]:
    """All the numeric columns. Costs may look like anything, so their cells are not judged."""
    table, columns = file.table, file.numeric
    if not columns:
        raise InputError(f"{table.path} has no column of coordinates. Check --{file.role}-columns.")
    for column in columns:
        title, others = title_words(table.title(column)), [k for k in columns[:20] if k != column]
        if _MASS.fullmatch(title):
            raise file.doubt(column, "a mass", columns)
        if _IDENTIFIER.search(title) or _is_row_numbers(table, column):
            raise file.doubt(column, "an identifier or a date", columns)
        is_judged = judge_cells and not file.axes([column]) and not re.fullmatch(r"[uv]\d*", title)
        if is_judged and (kind := _kind_by_cells(table, column, others)):
            raise file.doubt(column, kind, columns)
    return columns


def _kind_beside_axes(file: PointFile, column: int) -> str:
    """What a numeric column seems to be, beside others that are named like axes."""
    table = file.table
    title, values = title_words(table.title(column)), _whole_numbers(table, column)
    if _MASS.search(title):
        return "a mass"
    is_leading_id = column == 0 and values is not None and len(set(values)) == len(values)
    return "an id" if is_leading_id or _IDENTIFIER.search(title) else "one more coordinate"


def _is_row_numbers(table: FileTable, column: int) -> bool:
    """Whether this is the first column of a table without a header, and counts from 0 or 1."""
    if column or table.header or len(table.columns) == 1:
        return False
    values = _whole_numbers(table, column)
    return values is not None and len(values) > 4 and values[0] < 2 and {*np.diff(values)} == {1}


def _kind_by_cells(table: FileTable, column: int, others: list[int]) -> str | None:
    """What a column of whole numbers seems to hold, if it stands out from the `others`."""
    if (values := _whole_numbers(table, column)) is None:
        return None
    if any(re.fullmatch("0[0-9]+", cell) for cell in table.sample(column)):
        return "a postcode"
    of_others = [_whole_numbers(table, k) for k in others]
    for kind in _kinds_of(values):
        if not all(other is not None and kind in _kinds_of(other) for other in of_others):
            return kind
    have_marks = others and all(re.search("[.,]", "".join(table.sample(k))) for k in others)
    return "an id" if have_marks and 10 <= len(values) == len(set(values)) else None


def _kinds_of(values: Floats) -> list[str]:
    """The things that these whole numbers could be, other than data."""
    is_serial = (np.diff(values) > 0).all() or (np.diff(np.sort(values)) == 1).all()
    tests = {
        "a year": values.min() >= 1800 and values.max() <= 2100,
        "a postcode or an id": (values >= 1000).mean() > 0.9 and values.max() < 100 * values.min(),
        "an id": len(values) >= 5 and is_serial,
    }
    return [kind for kind, holds in tests.items() if holds and len(values) >= 3]


def _whole_numbers(table: FileTable, column: int) -> Floats | None:
    """The top of the column, or None unless it holds only whole numbers without signs or marks."""
    cells = table.sample(column)
    are_digits = all(cell.isascii() and cell.isdecimal() and len(cell) < 30 for cell in cells)
    return np.array(cells, dtype=np.float64) if are_digits else None
