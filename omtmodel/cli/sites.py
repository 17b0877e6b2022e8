"""The options on sites and on what they take, which `assign`, `match` and `place` share."""

import math
from dataclasses import dataclass, replace
from typing import Annotated, ClassVar

from omtmodel.cli import options
from omtmodel.cli.options import column_option, columns_option, option
from omtmodel.cli.point_files import SourceFiles
from omtmodel.errors import InputError
from omtmodel.io.columns import Figure, PointFile
from omtmodel.io.points import FilePoints, read_fees, read_masses
from omtmodel.io.table import FileTable
from omtmodel.problems.sites import SiteArguments


@dataclass(frozen=True)
class SiteFiles(SourceFiles):
    """The options of a file of points and one of sites."""

    site_columns: Annotated[str | None, columns_option("Coordinates of the sites.")] = None
    site_names: Annotated[str | None, column_option("Names of the sites.")] = None
    site_sheet: options.SheetOfFile = None


@dataclass(frozen=True)
class Sites(SiteFiles):
    """Those options, and the ones that say what the points weigh and what the sites take.

    Attributes:
        masses, capacities, minimums, opening_costs: The column or the row that holds each.
        amounts_option: The options that messages suggest for a column of the sites' amounts.
    """

    amounts_option: ClassVar[str] = "--capacities"

    masses: str | None = None
    capacities: str | None = None
    capacity: Annotated[
        float | None,
        option("Problem", "The most that any one site may take.", metavar="NUMBER", min=0),
    ] = None
    minimums: str | None = None
    minimum: Annotated[
        float | None,
        option("Problem", "The least that each site must take.", metavar="NUMBER", min=0),
    ] = None
    opening_costs: str | None = None
    unassigned_cost: Annotated[
        str | None,
        option(
            "Problem",
            "What a unit pays for going to no site. With inf, as little as possible stays out.",
            metavar="NUMBER|COL",
        ),
    ] = None
    no_split: Annotated[
        bool, option("Problem", "Send each point whole to one site.", "--no-split")
    ] = False
    source_weights: Annotated[
        str | None, column_option("Masses of the sources.", "--weights", "--source-weights")
    ] = None
    grid: options.Grid = False

    def at_most_one(self, *names: str) -> None:
        """Raise InputError if several of these options are given."""
        if sum(getattr(self, name) is not None for name in names) > 1:
            *others, last = (f"--{name}" for name in names)
            raise InputError(f"pass only one of {', '.join(others)} and {last}.")

    def with_columns(self, table: FileTable, role: str) -> PointFile:
        """A table with the choice of its columns, including those that these options name."""
        file = super().with_columns(table, role)
        if role == "site":
            amounts = self.masses or self.capacities
            figures = site_figures(self.minimums, self.opening_costs)
            return replace(
                file, weights=amounts, weights_option=self.amounts_option, figures=figures
            )
        if self.unassigned_cost is None or _as_number(self.unassigned_cost) is not None:
            return file
        return replace(file, figures=(Figure("unassigned costs", self.unassigned_cost, read_fees),))

    def arguments(
        self, points: FilePoints, sites: FilePoints | None, unlimited: bool
    ) -> SiteArguments:
        """What the sites take. By default that is equal shares, or with `unlimited` any amount."""
        capacity = math.inf if unlimited and self.capacity is None else self.capacity
        return SiteArguments(
            masses=sites.weights if sites and self.masses else None,
            capacities=sites.weights if sites and self.capacities else capacity,
            minimums=sites.figures.get("minimums", self.minimum) if sites else self.minimum,
            unassigned_cost=points.figures.get(
                "unassigned costs", _as_number(self.unassigned_cost)
            ),
            split=not self.no_split,
            names=sites.names if sites else None,
        )


def site_figures(minimums: str | None, opening_costs: str | None) -> tuple[Figure, ...]:
    """The further columns or rows of the sites that these options name."""
    wanted = ("minimums", minimums, read_masses), ("opening costs", opening_costs, read_fees)
    return tuple(Figure(label, key, read) for label, key, read in wanted if key is not None)


def _as_number(text: str | None) -> float | None:
    """The number that an option gives, or None if it is absent or names a column."""
    try:
        number = float(text or "")
    except ValueError:
        return None
    return None if math.isnan(number) else number
