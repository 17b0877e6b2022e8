"""Opening and reading a table of costs, wide or long, with any files of its points and sites."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from omtmodel.cli.cluster import not_distributed_error
from omtmodel.cli.options import parse_cost
from omtmodel.cli.point_files import LoadedFile, PointFileSpec
from omtmodel.costs import GreatCircle
from omtmodel.errors import InputError
from omtmodel.io.columns import PointFile
from omtmodel.io.cost_table import CostTable, joined
from omtmodel.io.header import NoNumbersError
from omtmodel.io.long_form import refuse_long_form
from omtmodel.io.matrix import leading_ids, read_wide, transposed
from omtmodel.io.pairs import pair_columns, read_pairs, refuse_doubtful_header
from omtmodel.io.points import FilePoints, read_points
from omtmodel.io.shapes import shape_columns
from omtmodel.io.table import Dialect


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
    """The options that say how to read a table of costs. Most are named after their flags."""

    pairs: Sequence[str] | None = None
    transpose: bool = False
    blank_forbids: bool = False
    maximize: bool = False
    costs: Path | None = None
    may_be_sparse: bool = True

    def load(
        self,
        points: PointFileSpec,
        sites: PointFileSpec,
        dialect: Dialect,
        cost: str = "sqeuclidean",
        has_sites: bool = False,
    ) -> Loaded:
        """The points and the sites, with either their coordinates or a table of costs.

        Unless `has_sites`, the sites have no file, and their options refer to the table of costs.
        """
        if not has_sites or self.costs or self.pairs:
            self._check_for_table(points, sites, cost, has_sites)
            return self._load_table(points, sites, dialect, has_sites)
        for flag in ["--maximize"] * self.maximize + ["--transpose"] * self.transpose:
            raise InputError(
                f"{flag} is for a table of scores or costs. Leave it out, or add --costs FILE."
            )
        files = [points.open(dialect), sites.open(dialect)]
        table, numeric = files[0].table, files[0].numeric
        are_shared = set(map(table.title, numeric)) <= set(files[1].table.header or ())
        if not (are_shared or files[0].axes(numeric) or shape_columns(table)):
            refuse_long_form(files[0], even_numbers=False)
        read = read_points(files, geographic=isinstance(parse_cost(cost), GreatCircle))
        return Loaded(list(map(LoadedFile, files, read, strict=True)), *read)

    def _check_for_table(
        self, points: PointFileSpec, sites: PointFileSpec, cost: str, has_sites: bool
    ) -> None:
        """Raise `InputError` for an option that has no meaning for this table of costs."""
        flags = {"--costs": self.costs, "--pairs": self.pairs, "--transpose": self.transpose}
        given = [flag for flag in flags if flags[flag]]
        if given and points.on_dask:
            raise not_distributed_error(given[0])
        if len(self.pairs or ()) > 1:
            raise InputError("--pairs is given twice, for one table of costs. Pass it once.")
        needless = {
            "--cost": cost != "sqeuclidean",
            "--grid": points.grid,
            "--columns": self.pairs and points.columns,
            "--site-columns": sites.columns not in (None, points.columns),
            "--site-names": sites.names and not (has_sites or given),
        }
        for flag in filter(needless.get, needless):
            if given:
                raise InputError(f"{flag} does not go with {' and '.join(given)}. Leave it out.")
            raise InputError(f"one file is a table of costs. For {flag}, add a second file.")

    def _load_table(
        self, points: PointFileSpec, sites: PointFileSpec, dialect: Dialect, has_sites: bool
    ) -> Loaded:
        """The costs, joined to whichever of the points and the sites have a file of their own."""
        own_points = _open(points._replace(columns=None), dialect) if self.costs else None
        own_sites = _open(sites._replace(columns=None), dialect) if has_sites else None
        if self.costs:
            points = PointFileSpec(
                self.costs, points.role, points.columns, weights_option="", has_sheet_option=False
            )
        file = _open(points, dialect) if self.pairs else points.open(dialect)
        if self.pairs and dialect.header is None:
            refuse_doubtful_header(file.table)
        if has_sites:
            sites = PointFileSpec(file.table.path, sites.role, weights_option="")
        of_sites = sites.with_table(file.table)
        costs = self._read(file, of_sites, (own_points, own_sites))
        swap = "Swap the first two columns of --pairs" if self.pairs else "Pass --transpose"
        swap = "Leave out --transpose" if self.transpose else swap
        for side, own in enumerate([own_points, own_sites]):
            costs = costs if own is None else joined(costs, side, own, swap)
        inputs = [LoadedFile(*members) for members in costs.sides]
        of_points = costs.as_points(self.may_be_sparse)
        if self.costs or self.pairs:
            read = replace(of_points, description=costs.description, own_columns=(), notes=())
            read = replace(read, skipped=None)
            inputs.append(LoadedFile(PointFile(file.table, "cost"), read))
        return Loaded(inputs if inputs[2:] else inputs[:1], of_points, inputs[1].points)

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


def _open(spec: PointFileSpec, dialect: Dialect) -> PointFile:
    """A file that may hold only text, such as ids. Its first row is then its header."""
    with_header = replace(dialect, header=dialect.header is not False)
    try:
        file = spec.open(dialect)
    except NoNumbersError:
        return spec.open(with_header)
    # One title above names such as "Store 1" looks like a caption above two columns.
    if not (file.table.header or dialect.delimiter or file.table.is_numeric(0)):
        with suppress(InputError):
            titled = spec.open(replace(with_header, delimiter=","))
            return titled if titled.table.size == file.table.size else file
    return file
