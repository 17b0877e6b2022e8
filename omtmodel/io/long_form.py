"""Recognising a long table of costs that the user did not announce.

Read as a wide table, its minutes or its ids would become sites, and the answer would be wrong
without any error. Two columns give it away: their titles say that they are the ends of a trip, or
together they tell the rows apart although each repeats. A few small costs can do that by chance,
so columns of numbers need more evidence than columns of text.
"""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from omtmodel.errors import InputError
from omtmodel.io.columns import PointFile, for_shell, is_identifier
from omtmodel.io.table import TEXT, FileTable
from omtmodel.runtime.arrays import Ints
from omtmodel.runtime.titles import title_words

_ID = r"( ?([fo]?id|name|code|no|key|index|idx|zone|node))?"
_FROM = re.compile(rf"(from|orig|origin|source|src|start|input|in|row){_ID}")
_TO = re.compile(rf"(to|dest|destination|dst|target|end|near|col|column){_ID}")
_MEASURE = re.compile(
    r"((total|travel|drive|driving|network|road|net|agg|near|unit) ?)*(cost|dist|distance|length|"
    r"time|duration|minutes|mins|seconds|hours|km|kilomet(er|re)s|met(er|re)s|miles|score|utility|"
    r"value|price|fare)( (in )?(s|m|h|km|mi|min|sec|minutes|seconds|p50|cost))?"
)

MOST_COLUMNS = 200
"""A table with more columns is taken to be wide."""

MOST_COMPARED = 8
"""How many columns that could hold ids are compared with each other."""

FEW_ROWS = 9
"""In fewer rows, small costs are often like pairs. They count only if they lead and are sorted."""


@dataclass(frozen=True)
class _Column:
    """A column that could hold the ids of a pair's point or site."""

    table: FileTable
    index: int
    is_text: bool

    @property
    def words(self) -> str:
        """The words of its title."""
        return title_words(self.table.title(self.index))

    @cached_property
    def codes(self) -> Ints:
        """A number for each row's id, in the order in which they first occur."""
        cells = self.table.columns[self.index]
        cells = self.table.text_cells(self.index, True) if self.is_text else cells
        if self.index == 0 and cells.type == TEXT:  # A workbook may merge the cells of each id.
            cells = pc.fill_null_forward(pc.if_else(pc.equal(cells, ""), None, cells))
        return np.asarray(cells.dictionary_encode("encode").indices, dtype=np.int64)

    @property
    def is_in_order(self) -> bool:
        """Whether the rows of each id are together, and any ids that are numbers rise."""
        cells = [] if self.is_text else filter(None, self.table.sample(self.index))
        numbers = [cell.zfill(30) for cell in cells]
        return bool((np.diff(self.codes) >= 0).all()) and numbers == sorted(numbers)

    @cached_property
    def count(self) -> int:
        """The number of different ids."""
        return int(self.codes.max()) + 1


class _Reading(NamedTuple):
    """A way to read a table as long: the two ends of its pairs, and its other numeric columns."""

    first: _Column
    second: _Column
    numeric: list[int]

    @property
    def measures(self) -> list[int]:
        """The columns that are titled like a cost, rather than like a site."""
        title = self.first.table.title
        return [k for k in self.numeric if _MEASURE.fullmatch(title_words(title(k)))]

    @property
    def is_titled(self) -> bool:
        """Whether the titles say that the first end is an origin, and the second a destination."""
        first, second, _ = self
        if not (_FROM.fullmatch(first.words) and _TO.fullmatch(second.words)):
            return False
        # In a wide table, the rows may be titled "from", and a site may be called "near".
        return second.is_text or bool(self.measures) or first.count < len(first.codes)

    @property
    def is_all_alike(self) -> bool:
        """Whether the other numbers are written like the ids, as in a wide table."""
        table, ends = self.first.table, [self.first.index, self.second.index]
        of_ids, others = (
            {re.sub("[0-9]", "0", cell) for k in columns for cell in table.sample(k)}
            for columns in (ends, self.numeric)
        )
        return not (self.first.is_text or self.second.is_text or self.measures) and others <= of_ids

    def is_likely(self, has_names: bool) -> bool:
        """Whether the cells bear it out. A table `has_names` if a text differs in every row."""
        first, second, numeric = self
        rows, grid = len(first.codes), first.count * second.count
        fewest, most = sorted([first.count, second.count])
        both_text = first.is_text and second.is_text
        if second.is_text and len(first.table.columns) == len(self.measures) + 2:
            return True  # Even if each point lists only one site.
        if fewest == 1 or most == rows or (has_names and not self.measures):
            return False
        pairs = len(np.unique(first.codes * second.count + second.codes))
        repeats, is_narrow = rows - pairs, len(numeric) <= 3
        is_in_order = first.is_in_order or second.is_in_order
        if self.measures or (both_text and len(numeric) == 1):
            may_repeat = first.is_text or second.is_text or is_in_order or 10 * repeats <= rows
            return pairs > most and (both_text or (2 * pairs >= rows and may_repeat))
        do_recur = most <= 0.7 * rows  # A few towns of a wide table may share a name.
        # Unrelated columns would give the same pair twice about rows² / (2 × grid) times.
        is_no_chance = rows**2 / (2 * grid) >= 8 + 20 * repeats and (do_recur or len(numeric) == 1)
        is_full = pairs == grid and 10 * repeats <= rows and (is_narrow or rows > 6)
        is_listed = not repeats and is_narrow and do_recur and (both_text or is_in_order)
        if (is_full or is_listed) and rows < FEW_ROWS and self.is_all_alike:
            cells = [*zip(*(first.table.sample(end.index) for end in (first, second)), strict=True)]
            is_sorted = cells in (sorted(cells), sorted(cells, key=lambda pair: pair[::-1]))
            is_full = is_listed = is_sorted and second.index == 1 + first.table.has_index
        return (both_text or rows > len(numeric) + 2) and (is_full or is_listed or is_no_chance)

    def advice(self, role: str) -> str:
        """How to read the table in this way."""
        first, second, table = self.first, self.second, self.first.table
        are_many = role == "source" and second.count > 2 * first.count  # Sites are usually the few.
        if are_many and not self.is_titled:
            first, second = second, first
        figures = [k for k in self.numeric if not is_identifier(table.title(k))]
        costs = sorted(  # A total comes before its parts, and the rows' numbers before the ids.
            self.measures or figures or self.numeric,
            key=lambda k: ("total" not in table.title(k).lower(), k < self.first.index),
        )
        choice = f" The costs could also be in {table.list_titles(costs[1:])}." * (len(costs) > 1)
        return (
            f"Pass --pairs {_option_value(table, [first.index, second.index, costs[0]])}: the "
            f"{first.count:,} {role}s in column {table.title(first.index)} then choose among the "
            f"{second.count:,} in column {table.title(second.index)}. Swap those two if it is the "
            f"other way round.{choice}"
        )


def refuse_long_form(
    file: PointFile, even_numbers: bool = True, is_transposed: bool = False
) -> None:
    """Raise `InputError`, naming the option that reads it, if the table has a row for each pair.

    Args:
        file: The table. If the user chose its columns, it is taken to be as they say.
        even_numbers: Whether to judge untitled numbers too. Coordinates on a grid look like pairs.
        is_transposed: Whether the user said that its rows are the sites.
    """
    table = file.table
    if file.columns is not None or len(table.columns) > MOST_COLUMNS:
        return
    # A mistaken option is for the reader to report, so only those that name a column count here.
    jobs = file.weights, *(figure.key for figure in file.figures)
    taken = {table.find_column(key) for key in jobs if key and table.has_column(key)}
    numeric = [k for k in PointFile(table, file.role).numeric if k not in taken]
    ids = _possible_ids(table, [0] * table.has_index + numeric[:3] if even_numbers else [])
    readings = [
        _Reading(first, second, others)
        for first, second in permutations(ids, 2)
        if (others := [k for k in numeric if k not in (first.index, second.index)])
    ]
    has_names = any(end.is_text and end.count == len(table.lines) for end in ids)
    titled = (reading for reading in readings if reading.is_titled)
    likely = (r for r in readings if r.first.index < r.second.index and r.is_likely(has_names))
    if found := next(titled, None) or next(likely, None):
        wide = "and the sites' names" if is_transposed else _option_value(table, numeric)
        otherwise = f" If its rows are not pairs, pass --{file.role}-columns {wide}."
        is_sure = found.is_titled or (found.measures and found.second.is_text)
        raise InputError(
            f"{table.path} seems to have a row for each pair. {found.advice(file.role)}"
            + ("" if even_numbers and is_sure else otherwise)
        )


def _possible_ids(table: FileTable, leading: list[int]) -> list[_Column]:
    """The columns of text, those titled like ids, and the `leading` ones of numbers."""
    found: list[_Column] = []
    for k in range(len(table.columns)):
        column = _Column(table, k, is_text=not table.is_numeric(k) and not table.is_blank(k))
        is_end = _FROM.fullmatch(column.words) or _TO.fullmatch(column.words)
        could_be = column.is_text or is_identifier(column.words) or k in leading
        if is_end or (
            could_be and len(found) < MOST_COMPARED and not _MEASURE.fullmatch(column.words)
        ):
            found.append(column)
    return found


def _option_value(table: FileTable, columns: list[int]) -> str:
    """These columns as the value of an option, in quotes if a shell needs them."""
    keys = (str(k + 1) if "," in table.title(k) else table.key_of(k) for k in columns)
    return for_shell(",".join(keys))
