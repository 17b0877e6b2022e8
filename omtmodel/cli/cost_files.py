"""Opening and reading a table of costs, wide or long, with any files of its points and sites."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Annotated, NamedTuple

from omtmodel.cli import options
from omtmodel.cli.options import option
from omtmodel.cli.point_files import Files, load_points
from omtmodel.errors import InputError
from omtmodel.io.columns import PointFile
from omtmodel.io.cost_table import CostTable, joined
from omtmodel.io.header import NoNumbersError
from omtmodel.io.long_form import refuse_long_form
from omtmodel.io.matrix import leading_ids, read_wide, transposed
from omtmodel.io.pairs import pair_columns, read_pairs, refuse_doubtful_header
from omtmodel.io.points import FilePoints, LoadedFile
from omtmodel.io.shapes import shape_columns
from omtmodel.io.table import FileTable


class Loaded(NamedTuple):
    """What was read for an assignment.

    Attributes:
        inputs: The files to describe to the user, of which the points' is the first.
        points: The points. With a table of costs, its entries are their coordinates.
        sites: The sites. Their `weights` are their masses or capacities.
    """

    inputs: list[LoadedFile]
    points: FilePoints
    sites: FilePoints


@dataclass(frozen=True)
class CostOptions:
    """The options that say how to read a table of costs."""

    cost: options.CostName = "sqeuclidean"
    costs: Annotated[
        Path | None,
        option("Problem", "A table of costs, joined by id to the other files.", metavar="FILE"),
    ] = None
    pairs: options.Pairs = None
    transpose: options.Transpose = False
    blank_forbids: options.BlankForbids = False
    maximize: Annotated[
        bool, option("Problem", "The table holds scores. Make their total greatest.", "--maximize")
    ] = False
    may_be_sparse: bool = True

    def load(self, files: Files, points: Path, sites: Path | None) -> Loaded:
        """The points and the sites, with either their coordinates or a table of costs.

        If the sites have no file, their options refer to the table of costs.
        """
        if sites is None or self.costs or self.pairs:
            self._check_for_table(files, has_sites=sites is not None)
            return self._load_table(files, points, sites)
        for flag in ["--maximize"] * self.maximize + ["--transpose"] * self.transpose:
            raise InputError(
                f"{flag} is for a table of scores or costs. Leave it out, or add --costs FILE."
            )
        first, second = files.open(points, "source"), files.open(sites, "site")
        are_shared = set(map(first.table.title, first.numeric)) <= set(second.table.header or ())
        if not (are_shared or first.axes(first.numeric) or shape_columns(first.table)):
            refuse_long_form(first, even_numbers=False)
        inputs = load_points([first, second], options.parse_cost(self.cost))
        return Loaded(inputs, inputs[0].points, inputs[1].points)

    def _check_for_table(self, files: Files, has_sites: bool) -> None:
        """Raise `InputError` for an option that has no meaning for this table of costs."""
        flags = {"--costs": self.costs, "--pairs": self.pairs, "--transpose": self.transpose}
        given = [flag for flag in flags if flags[flag]]
        if len(self.pairs or ()) > 1:
            raise InputError("--pairs is given twice, for one table of costs. Pass it once.")
        columns = files.chosen("source", "columns")
        needless = {
            "--cost": self.cost != "sqeuclidean",
            "--grid": files.grid,
            "--columns": self.pairs and columns,
            "--site-columns": files.chosen("site", "columns") not in (None, columns),
            "--site-names": files.chosen("site", "names") and not (has_sites or given),
        }
        for flag in filter(needless.get, needless):
            if given:
                raise InputError(f"{flag} does not go with {' and '.join(given)}. Leave it out.")
            raise InputError(f"one file is a table of costs. For {flag}, add a second file.")

    def _load_table(self, files: Files, points: Path, sites: Path | None) -> Loaded:
        """The costs, joined to whichever of the points and the sites have a file of their own."""
        own_points = _open_members(files, points, "source") if self.costs else None
        own_sites = _open_members(files, sites, "site") if sites else None
        read = partial(_table_of_ids, files) if self.pairs else files.table
        table = read(self.costs, "cost") if self.costs else read(points, "source")
        if self.pairs and files.header is None:
            refuse_doubtful_header(table)
        # The options of those who have a file of their own are not about the table of costs.
        of_points, of_sites = files.with_columns(table, "source"), files.with_columns(table, "site")
        costs = self._read(
            PointFile(table, "source", of_points.columns) if own_points else of_points,
            PointFile(table, "site") if own_sites else of_sites,
            (own_points, own_sites),
        )
        swap = "Swap the first two columns of --pairs" if self.pairs else "Pass --transpose"
        swap = "Leave out --transpose" if self.transpose else swap
        for side, own in enumerate([own_points, own_sites]):
            costs = costs if own is None else joined(costs, side, own, swap)
        inputs, with_costs = costs.sides, costs.as_points(self.may_be_sparse)
        if not (self.costs or self.pairs):
            return Loaded(inputs[:1], with_costs, inputs[1].points)
        about = FilePoints(
            with_costs.coordinates, None, None, [], costs.description, are_points=False
        )
        inputs = [*inputs, LoadedFile(PointFile(table, "cost"), about)]
        return Loaded(inputs, with_costs, inputs[1].points)

    def _read(
        self,
        points: PointFile,
        sites: PointFile,
        own: tuple[PointFile | None, PointFile | None],
    ) -> CostTable:
        """The costs in a table, given the options for its points and sites, and their own files."""
        forbidden, table = -math.inf if self.maximize else math.inf, points.table
        if self.pairs:
            first, second, of_costs = pair_columns(table, self.pairs[0])
            ends = [second, first] if self.transpose else [first, second]
            return read_pairs(points, sites, [*ends, of_costs], forbidden, self.blank_forbids)
        refuse_long_form(points, is_transposed=self.transpose)
        of_ids = leading_ids(table, own[not self.transpose]) if self.costs else None
        if self.transpose:
            table = transposed(replace(sites, names=sites.names if of_ids is None else of_ids))
            points, sites = replace(points, table=table), replace(sites, table=table)
        elif of_ids is not None:
            points = replace(points, names=of_ids)
        return read_wide(points, sites, forbidden, self.blank_forbids, own[1] is not None)


def _open_members(files: Files, path: Path, role: str) -> PointFile:
    """The own file of the points or the sites of a table of costs. It needs no coordinates."""
    return replace(files.with_columns(_table_of_ids(files, path, role), role), columns=None)


def _table_of_ids(files: Files, path: Path, role: str) -> FileTable:
    """A file that may hold only text, such as ids. Its first row is then its header."""
    with_header = replace(files, header=files.header is not False)
    try:
        table = files.table(path, role)
    except NoNumbersError:
        return with_header.table(path, role)
    # One title above names such as "Store 1" looks like a caption above two columns.
    if not (table.header or files.delimiter or table.is_numeric(0)):
        with suppress(InputError):
            titled = replace(with_header, delimiter=",").table(path, role)
            return titled if titled.size == table.size else table
    return table
