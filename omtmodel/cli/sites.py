"""The options that say what the sites take, which `assign` and `place` share."""

import math
from dataclasses import dataclass
from typing import Annotated

from omtmodel.cli.options import column_option, columns_option, option
from omtmodel.errors import InputError
from omtmodel.io.columns import Figure
from omtmodel.io.points import read_fees, read_masses

Capacity = Annotated[
    float | None, option("Problem", "The most that any one site may take.", metavar="NUMBER", min=0)
]
Minimum = Annotated[
    float | None, option("Problem", "The least that each site must take.", metavar="NUMBER", min=0)
]
UnassignedCostText = Annotated[
    str | None,
    option(
        "Problem",
        "What a unit pays for going to no site. With inf, as little as possible stays out.",
        metavar="NUMBER|COL",
    ),
]
NoSplit = Annotated[bool, option("Problem", "Send each point whole to one site.", "--no-split")]
Gap = Annotated[
    float | None,
    option("Solver", "The relative gap for whole points or open sites. Default: 1e-4.", min=0),
]
Maximize = Annotated[
    bool, option("Problem", "The table holds scores. Make their total greatest.", "--maximize")
]
SiteColumns = Annotated[str | None, columns_option("Coordinates of the sites.")]
SiteNames = Annotated[str | None, column_option("Names of the sites.")]
PointWeights = Annotated[
    str | None, column_option("Masses of the sources.", "--weights", "--source-weights")
]


def at_most_one(**given: object) -> None:
    """Raise InputError if several of these options, which are named as keywords, are given."""
    if sum(value is not None for value in given.values()) > 1:
        *others, last = (f"--{name}" for name in given)
        raise InputError(f"pass only one of {', '.join(others)} and {last}.")


def site_figures(minimums: str | None, opening_costs: str | None = None) -> tuple[Figure, ...]:
    """The further columns or rows of the sites that these options name."""
    wanted = ("minimums", minimums, read_masses), ("opening costs", opening_costs, read_fees)
    return tuple(Figure(label, key, read) for label, key, read in wanted if key is not None)


@dataclass(frozen=True)
class UnassignedCost:
    """What `--unassigned-cost` says: one number for all the points, or else their column."""

    text: str | None

    @property
    def number(self) -> float | None:
        """The number, if it is one."""
        try:
            number = float(self.text or "")
        except ValueError:
            return None
        return None if math.isnan(number) else number

    @property
    def figures(self) -> tuple[Figure, ...]:
        """The column to read, if it names one."""
        if self.text is None or self.number is not None:
            return ()
        return (Figure("unassigned costs", self.text, read_fees),)
